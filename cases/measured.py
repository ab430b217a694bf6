"""Measured values in a variable's own unit."""

import numpy as np

from ..modeling.units import Unit, conversion, parse_unit


def to_unit(
    values: np.ndarray, written_unit: str, unit: Unit | None, *, relative: bool = False
) -> np.ndarray:
    """`values` converted. They pass unchanged where either side names no unit that is known."""
    factor, offset = conversion(parse_unit(written_unit), unit or parse_unit(""), relative=relative)
    return factor * np.asarray(values, dtype=float) + offset
