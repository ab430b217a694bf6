"""Measured data as a case uses it."""

import re
from dataclasses import replace

import numpy as np

from ..foundation.errors import InputError
from ..modeling.units import Unit, conversion, parse_unit
from ..participants.description import VariableInfo
from ..signals import MeasuredData, read_measured
from .paths import existing_file
from .schema import ReadingKeys
from .source import Keys

_WITH_CAPITALS = {symbol.lower(): symbol for symbol in ("Pa", "kPa", "W", "kW", "degC", "degF")}
# Any other M may stand for milli or for mega.
_CERTAIN_WITH_M = ("m", "mm", "min", "mbar")


def column_for(target: str, variable: VariableInfo, column: MeasuredData, warnings: list[str]) -> np.ndarray:
    """The one column of `column`, in the unit of the variable that it feeds or is compared with."""
    (name,) = column.names
    written, own = parse_unit(column.unit(name)), variable.unit or parse_unit("")
    is_si = written.exponents is not None and (written.factor, written.offset) == (1, 0)
    if written.name in ("", own.name) or (is_si and not own.name):
        return column[name]
    meant = _in_usual_case(written)
    if own.exponents is not None and written.exponents != own.exponents == meant.exponents:
        warnings.append(f"{column.source}: '{name}' is in {written}, which is read as {meant}.")
        written = meant
    if written.exponents is None or own.exponents is None:
        unknown = written if written.exponents is None else own
        doubt = f"the unit {unknown} is not known" if own.name else f"{target} declares no unit"
        warnings.append(
            f"{column.source}: '{name}' is in {written}, but {doubt}, so its numbers are taken as they are."
        )
    factor, offset = conversion(written, own, relative=variable.relative)
    return factor * column[name] + offset


def _in_usual_case(unit: Unit) -> Unit:
    """Historians write M3/H, which to the letter is molar cubed per henry."""

    def respelled(match: re.Match[str]) -> str:
        symbol = match[0].lower()
        is_ambiguous = symbol.startswith("m") and symbol not in _CERTAIN_WITH_M
        return match[0] if is_ambiguous else _WITH_CAPITALS.get(symbol, symbol)

    return parse_unit(re.sub("[A-Za-z]+", respelled, unit.name))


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
