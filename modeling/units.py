"""Units as Modelica spells them, and conversions between them.

The grammar is read here, so that nothing is evaluated. Only single symbols are looked up in pint.
"""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from ..foundation.errors import InputError
from .unit_symbols import BASE_UNITS, look_up

__all__ = ["BASE_UNITS", "Unit", "conversion", "parse_unit", "quantity_in"]

_LONGEST_NAME = 200
_LARGEST_POWER = 64
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−·⋅×", "0123456789-+-...")
_SYMBOL = re.compile(r"[A-Za-z]*H2O|°[CFKR]?|[%‰]|[^\W\d]+")
_POWER = re.compile(r"(?:\^|\*\*)?(?:([+-]?\d+(?:\.\d+)?)|\(([+-]?\d+(?:/[1-9]\d*|\.\d+)?)\))")
_OPERATOR = re.compile(r"\s*([./*])\s*|\s+")
_QUANTITY = re.compile(r"([+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|inf\b))\s*(.*)", re.DOTALL)


@dataclass(frozen=True)
class Unit:
    """A unit as FMI defines it: the value in SI is `factor * value + offset`.

    `exponents` follow `BASE_UNITS` (kg, m, s, A, K, mol, cd, rad). They are None if the unit is not known.
    """

    name: str
    exponents: tuple[int, ...] | None = None
    factor: float = 1.0
    offset: float = 0.0

    def __str__(self) -> str:
        return self.name


@lru_cache(maxsize=4096)
def parse_unit(name: str) -> Unit:
    """The unit called `name`, such as "kg/(m.s)". An empty or unknown name gives one with no exponents."""
    text = name.strip().translate(_SUPERSCRIPTS)
    if not text or len(text) > _LONGEST_NAME:
        return Unit(name)
    try:
        reader = _Reader(text)
        term = reader.product()
    except (_UnreadableError, OverflowError, ZeroDivisionError):
        return Unit(name)
    whole = all(exponent.denominator == 1 for exponent in term.exponents)
    if reader.position < len(text) or not whole or not 0 < term.factor < math.inf:
        return Unit(name)
    return Unit(name, tuple(int(exponent) for exponent in term.exponents), term.factor, term.offset)


def conversion(source: Unit, target: Unit, *, relative: bool = False) -> tuple[float, float]:
    """The `(factor, offset)` that turn a value in `source` into `factor * value + offset` in `target`.

    A value passes unchanged if either unit is unknown. A `relative` quantity, such as a difference in
    temperature, takes no offsets. Units of different dimension raise `InputError`.
    """
    if source.exponents is None or target.exponents is None:
        return 1.0, 0.0
    # An angle is a plain number, but rad/s is not Hz: taking one for the other would be wrong by 2 pi.
    both_plain = not any(source.exponents[:-1]) and not any(target.exponents[:-1])
    if source.exponents != target.exponents and not both_plain:
        raise InputError(
            f"'{source.name}' cannot be converted to '{target.name}': "
            f"in SI base units they are {_spelled(source.exponents)} and {_spelled(target.exponents)}."
        )
    offset = 0.0 if relative else (source.offset - target.offset) / target.factor
    return source.factor / target.factor, offset


def quantity_in(text: str, unit: Unit | str, *, relative: bool = False) -> float:
    """The value in `unit` of a quantity such as "60 psig". A bare number is taken to be in `unit`."""
    target = parse_unit(unit) if isinstance(unit, str) else unit
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if match is None:
        raise InputError(f"{text!r} is not a quantity. Write a number and a unit, such as '2.5 bar'.")
    value, name = float(match[1]), match[2]
    if math.isinf(value) and "inf" not in match[1]:
        raise InputError(f"{text!r} is too large a number.")
    if not name or name == target.name:
        return value
    if name.startswith(","):
        raise InputError(f"{text!r} has a comma in its number. Use a decimal point and no other separator.")
    source = parse_unit(name)
    if source.exponents is None:
        example = f"'{target.name}'" if target.name else "'m3/s' or 'kg/(m.s)'"
        raise InputError(f"{text!r} has the unknown unit {name!r}. Spell units like {example}.")
    if target.exponents is None:
        if target.name or any(source.exponents):
            reason = f"its unit '{target.name}' is not known" if target.name else "it declares no unit"
            raise InputError(f"{text!r} cannot be converted for this variable: {reason}. Give a bare number.")
        target = parse_unit("1")
    factor, offset = conversion(source, target, relative=relative)
    if math.isinf(factor * value) and math.isfinite(value):
        raise InputError(f"{text!r} is too large a number.")
    return factor * value + offset


def _spelled(exponents: tuple[int, ...]) -> str:
    pairs = zip(BASE_UNITS, exponents, strict=True)
    return ".".join(f"{base}{'' if power == 1 else power}" for base, power in pairs if power) or "1"


class _UnreadableError(Exception):
    pass


@dataclass(frozen=True)
class _Term:
    """Part of a unit. The offset survives only in a lone symbol: degC/s is K/s."""

    exponents: tuple[Fraction, ...] = (Fraction(0),) * len(BASE_UNITS)
    factor: float = 1.0
    offset: float = 0.0

    def times(self, other: "_Term", power: Fraction) -> "_Term":
        exponents = tuple(a + b * power for a, b in zip(self.exponents, other.exponents, strict=True))
        scale = other.factor ** float(abs(power))
        return _Term(exponents, self.factor * scale if power > 0 else self.factor / scale)


class _Reader:
    def __init__(self, text: str) -> None:
        self._text = text
        self.position = 0

    def product(self) -> _Term:
        term = self._powered()
        dividing = False
        while operator := self._take(_OPERATOR):
            if dividing and operator[1] != "/":
                raise _UnreadableError  # people mean J/(kg.K) by J/kg.K, but arithmetic says otherwise
            dividing = operator[1] == "/"
            term = term.times(self._powered(), Fraction(-1 if dividing else 1))
        return term

    def _powered(self) -> _Term:
        if self._skip("1"):
            return _Term()
        if self._skip("("):
            term = self.product()
            if not self._skip(")"):
                raise _UnreadableError
        else:
            term = self._symbol()
        written = self._take(_POWER)
        if written is None:
            return term
        power = Fraction(written[1] or written[2])
        if abs(power) > _LARGEST_POWER:
            raise _UnreadableError
        return _Term().times(term, power)

    def _symbol(self) -> _Term:
        if self._text.startswith(("Nm3", "Nm^3"), self.position):
            raise _UnreadableError  # a normal cubic metre, whose reference conditions vary
        written = self._take(_SYMBOL)
        symbol = look_up(written[0]) if written else None
        if symbol is None:
            raise _UnreadableError
        return _Term(tuple(map(Fraction, symbol.exponents)), symbol.factor, symbol.offset)

    def _skip(self, literal: str) -> bool:
        found = self._text.startswith(literal, self.position)
        self.position += len(literal) * found
        return found

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self._text, self.position)
        if match:
            self.position = match.end()
        return match
