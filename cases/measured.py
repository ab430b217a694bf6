"""Measured data as a case uses it."""

import re
from dataclasses import replace

import numpy as np

from ..foundation.errors import InputError
from ..modeling.units import Unit, conversion, parse_unit
from ..signals import MeasuredData, read_measured
from .paths import existing_file
from .schema import ReadingKeys
from .source import Keys


def to_unit(
    values: np.ndarray, written_unit: str, unit: Unit | None, *, relative: bool = False
) -> np.ndarray:
    """`values` converted. They pass unchanged where either side names no unit that is known."""
    factor, offset = conversion(parse_unit(written_unit), unit or parse_unit(""), relative=relative)
    return factor * np.asarray(values, dtype=float) + offset


def read_entry(file: str, entry: ReadingKeys, keys: Keys) -> MeasuredData:
    """The file of a `[[data]]` table or a check, which stands at `keys` of the case."""

    def for_a_case(text: str) -> str:
        # The reader names the flags of `identify`, which `run` does not have.
        return re.sub(
            r"(\w+) \(--[a-z-]+\)",
            lambda found: f"{found[1]} (--set {keys[0]}.{keys[1]}.{found[1]}=...)",
            text,
        )

    try:
        data = read_measured(existing_file(file), **entry.reading_options())
    except InputError as error:
        raise InputError(for_a_case(str(error))) from None
    return replace(data, warnings=tuple(map(for_a_case, data.warnings)))
