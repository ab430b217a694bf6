"""The check of units: the terms of a sum, and the sides of an equation or a comparison, must agree."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

from ...foundation.errors import InputError
from ..expressions import TIME, Expression, symbol, symbols_in, walk
from ..flat import FlatModel, Origin
from ..operations import CONDITIONS
from ..printing import text_of
from ..units import BASE_UNITS, parse_unit

_SAME_UNIT = frozenset({"add", "sub", "minimum", "maximum", "lt", "le", "eq", "ne"})
_UNIT_OF_FIRST = frozenset({"neg", "abs", "floor", "ceil", "pre", "change", "no_event", "delay"})
_OF_PLAIN_NUMBERS = frozenset({"exp", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"})
_NAMED_UNITS = ("Pa", "N", "W", "J", "V", "m3/s", "kg/s", "m/s", "kg/m3")


@dataclass(frozen=True)
class _Dimension:
    exponents: tuple[float, ...]
    factor: float = 1.0

    def times(self, other: _Dimension, power: float = 1.0) -> _Dimension:
        exponents = tuple(
            round(a + power * b, 9) for a, b in zip(self.exponents, other.exponents, strict=True)
        )
        return _Dimension(exponents, self.factor * other.factor**power)

    def matches(self, other: _Dimension) -> bool:
        return self.exponents == other.exponents and math.isclose(self.factor, other.factor, rel_tol=1e-9)

    def __str__(self) -> str:
        named = [
            name for name in _NAMED_UNITS if (known := _dimension(name)) and known.exponents == self.exponents
        ]
        pairs = zip(BASE_UNITS, self.exponents, strict=False)
        spelled = ".".join(f"{base}{'' if power == 1 else f'{power:g}'}" for base, power in pairs if power)
        text = named[0] if named else spelled or "1"
        return text if math.isclose(self.factor, 1) else f"{self.factor:g} {text}".removesuffix(" 1")


@cache
def _dimension(unit: str) -> _Dimension | None:
    parsed = parse_unit(unit)
    # The last exponent is the radian's, which in an equation is a plain number.
    return (
        None
        if parsed.exponents is None
        else _Dimension(tuple(map(float, parsed.exponents[:-1])), parsed.factor)
    )


_PLAIN = _Dimension((0.0,) * (len(BASE_UNITS) - 1))
_SECOND = _Dimension(tuple(float(base == "s") for base in BASE_UNITS[:-1]))
# What sin, exp and the like give: plain as a factor, but alone it may stand for any unit, as a number may.
_FUNCTION_VALUE = _Dimension(_PLAIN.exponents)


def check_units(flat: FlatModel) -> None:
    """Raise `InputError` for the first mismatch. What has no unit, or a bare number as a factor, passes."""
    units = {name: variable.unit for variable in flat.variables for name in variable.elements}
    checker = _Checker(units)
    for equation in (*flat.equations, *flat.initial_equations):
        checker.check(Expression("eq", (equation.left, equation.right)), equation.origin)
    for event in flat.events:
        checker.check(event.when.condition, event.origin)
        for action in (*event.when.assignments, *event.when.reinits):
            checker.check(Expression("eq", (symbol(action.target), action.value)), event.origin)
    for assertion in flat.assertions:
        checker.check(assertion.condition, assertion.origin)
    parts = {part.path: part for part in flat.parts}
    for name, value in (*flat.bindings.items(), *flat.starts.items()):
        checker.check(Expression("eq", (symbol(name), value)), _giver(parts, name, value))


def _giver(parts: dict[str, Origin], name: str, value: Expression) -> Origin:
    """The innermost model that can see both a variable and what it is given."""
    sources = symbols_in(value)
    while name := name.rpartition(".")[0]:
        if name in parts and all(source.startswith(f"{name}.") for source in sources):
            break
    return parts[name]


class _Checker:
    def __init__(self, units: dict[str, str]) -> None:
        self._units = units
        self._found: dict[Expression, _Dimension | None] = {TIME: _SECOND}

    def check(self, root: Expression, origin: Origin) -> None:
        if origin.check_units:
            for found in walk([root], self._found):
                self._found[found] = self._dimension_of(found, origin)

    def _dimension_of(self, found: Expression, origin: Origin) -> _Dimension | None:
        op = found.op
        if op in ("symbol", "unit"):
            return _dimension(self._units.get(found.value, "") if op == "symbol" else found.value)
        if op in ("number", "plug_flow"):
            return None
        if op == "leaving":
            return self._found[found.args[0].args[1 + found.value]]
        if op in _SAME_UNIT or op == "if_else":
            common = self._common(found.args[-2], found.args[-1], origin)
            if op not in ("add", "sub"):
                self._check_zeros(found.args[-2], found.args[-1], origin)
            return _FUNCTION_VALUE if op in CONDITIONS else common
        first, last = self._found[found.args[0]], self._found[found.args[-1]]
        if op in ("delay", "sample"):
            for duration in found.args[1:2] if op == "delay" else found.args:
                self._common(duration, TIME, origin)
        if op in _OF_PLAIN_NUMBERS and first and not any(first.exponents) and not first.matches(_PLAIN):
            raise self._mismatch(
                f"{op}() needs a plain number or radians, but {self._said(found.args[0], origin)}", origin
            )
        if op in _UNIT_OF_FIRST:
            return first
        if op in ("mul", "div"):
            if first is None or last is None or first is last is _FUNCTION_VALUE:
                return first and last
            return first.times(last, 1 if op == "mul" else -1)
        if op in ("der", "sqrt", "pow"):
            if first is None or first is _FUNCTION_VALUE or (op == "pow" and found.args[1].op != "number"):
                return None
            if op == "der":
                return first.times(_SECOND, -1)
            return _PLAIN.times(first, 0.5 if op == "sqrt" else found.args[1].value)
        return _FUNCTION_VALUE

    def _common(self, left: Expression, right: Expression, origin: Origin) -> _Dimension | None:
        a, b = self._found[left], self._found[right]
        if a is None or a is _FUNCTION_VALUE:
            return b or a
        if b is None or b is _FUNCTION_VALUE or a.matches(b):
            return a
        raise self._mismatch(f"{self._said(left, origin)}, but {self._said(right, origin)}", origin)

    def _check_zeros(self, left: Expression, right: Expression, origin: Origin) -> None:
        """Celsius and kelvin differ only in their zero. In a sum, either may be a difference."""
        if left.op == right.op == "symbol" and self._found[left] and self._found[right]:
            ours, theirs = (parse_unit(self._units[side.value]).offset for side in (left, right))
            if not math.isclose(ours, theirs):
                raise self._mismatch(f"{self._said(left, origin)}, but {self._said(right, origin)}", origin)

    def _said(self, found: Expression, origin: Origin) -> str:
        unit = self._units[found.value] if found.op == "symbol" else self._found[found]
        return f"'{text_of(found, origin.path)}' is in {unit}"

    def _mismatch(self, finding: str, origin: Origin) -> InputError:
        place = f" at {origin.place}" if origin.place else ""
        return InputError(
            f"{origin.label}{place}: the units do not agree. {finding}. Declare both in one unit, correct "
            f"the equation, or set check_units = False in {origin.kind}."
        )
