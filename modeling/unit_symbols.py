"""What one unit symbol, such as "kPa" or "psig", is in SI.

pint knows the symbols but takes half a second to load, so each answer is kept in the cache.
"""

import json
import math
from dataclasses import asdict, dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from ..foundation.cache import cached_entry, content_key
from ..foundation.errors import InputError

BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
ATMOSPHERE = 101325.0
"""The pressure in Pa from which gauge pressures are counted."""

_PINT_BASE_UNITS = ("kilogram", "meter", "second", "ampere", "kelvin", "mole", "candela", "radian")
_CACHE_FORMAT = "1"
_PRESSURES = ("psi", "bar", "mbar", "kPa", "MPa")
_GAUGE = {f"{name}g": name for name in _PRESSURES}
_PINT_SPELLING = {f"{name}a": name for name in _PRESSURES} | {
    "%": "percent",
    "‰": "permille",
    "°": "degree",
    "°C": "degC",
    "°F": "degF",
    "°K": "K",
    "°R": "degR",
    "degRk": "degR",
    "Ohm": "ohm",
    "kOhm": "kiloohm",
    "Nm": "J",  # to pint it is a yarn count
    "gpm": "gallon/minute",
    "lpm": "liter/minute",
    "gsm": "gram/meter**2",
    "lbm": "pound",
}
_MISREAD_BY_PINT = frozenset({"pH", "pu"})  # picohenry, and a millionth of a millionth of an atomic mass


@dataclass(frozen=True)
class Symbol:
    exponents: tuple[int, ...]
    factor: float = 1.0
    offset: float = 0.0


@lru_cache(maxsize=4096)
def look_up(symbol: str) -> Symbol | None:
    """The meaning of `symbol`, or None if it has none that is linear in SI."""
    if symbol in BASE_UNITS:
        return Symbol(tuple(int(base == symbol) for base in BASE_UNITS))
    if symbol in _MISREAD_BY_PINT:
        return None
    if symbol in _GAUGE:
        absolute = look_up(_GAUGE[symbol])
        return absolute and replace(absolute, offset=ATMOSPHERE)
    return _remembered(_PINT_SPELLING.get(symbol, symbol))


def _remembered(spelling: str) -> Symbol | None:
    def build(folder: Path) -> None:
        symbol = _ask_pint(spelling)
        (folder / "symbol.json").write_text(json.dumps(symbol and asdict(symbol)), encoding="ascii")

    try:
        entry = cached_entry("units", content_key(_CACHE_FORMAT, spelling), build)
        stored = json.loads((entry / "symbol.json").read_bytes())
    except (InputError, OSError):  # without a usable cache, units are only slower
        return _ask_pint(spelling)
    return stored and Symbol(tuple(stored["exponents"]), stored["factor"], stored["offset"])


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _ask_pint(spelling: str) -> Symbol | None:
    import pint

    registry = _registry()
    try:
        zero, one, two = (registry.Quantity(x, spelling).to_base_units() for x in (0.0, 1.0, 2.0))
    except (pint.PintError, ValueError, TypeError, AssertionError, ArithmeticError):
        return None
    powers = dict(one.unit_items())
    exponents = [powers.pop(base, 0) for base in _PINT_BASE_UNITS]
    factor, offset = one.magnitude - zero.magnitude, zero.magnitude
    linear = math.isclose(two.magnitude - one.magnitude, factor, rel_tol=1e-9)  # decibels are not
    if powers or not linear or any(exponent != int(exponent) for exponent in exponents):
        return None
    if offset:  # the subtraction above lost digits
        factor = registry.get_base_units(spelling, check_nonmult=False)[0]
    # pint's chains of factors leave noise in the last digit: a litre would be 0.0010000000000000002.
    return Symbol(tuple(map(int, exponents)), _without_noise(factor), _without_noise(offset))


def _without_noise(value: float) -> float:
    short = float(f"{value:.13g}")
    return short if math.isclose(short, value, rel_tol=1e-15) else float(value)
