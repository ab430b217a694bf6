"""Stand-ins for numbers, on which a Python method computes an expression."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, NoReturn

import numpy as np

from ...modeling.expressions import Expression, apply
from ...modeling.operations import CONDITIONS, NUMPY_NAMES
from ...modeling.temporal import no_event

MOST_PATHS = 256
_COMPOSED_UFUNCS: dict[np.ufunc, Callable[..., Any]] = {
    np.square: lambda x: x * x,
    np.hypot: lambda x, y: (x * x + y * y) ** 0.5,
    np.rint: round,
    np.mod: operator.mod,
    np.floor_divide: operator.floordiv,
}


class NotAFunction(Exception):
    """The method does something that equations cannot."""


class Paths:
    """Answers each condition, so that successive runs go through every combination."""

    def __init__(self) -> None:
        self.forced: list[bool] = []
        self.taken: list[tuple[Expression, bool]] = []

    def decide(self, condition: Expression) -> bool:
        if len(self.taken) > MOST_PATHS:
            raise NotAFunction("it loops on a value that varies")
        answer = self.forced[len(self.taken)] if len(self.taken) < len(self.forced) else True
        self.taken.append((condition, answer))
        return answer


def _boxed(operand: Any) -> np.ndarray:
    return np.array(operand, dtype=object)


def _operator(op: str, *, reflected: bool = False) -> Callable[..., Any]:
    return lambda self, *others: self.combine(op, *((*others, self) if reflected else (self, *others)))


class Symbol:
    """An expression that Python may also branch on."""

    def __init__(self, expression: Any, paths: Paths) -> None:
        self.expression = expression
        self.paths = paths

    def combine(self, op: str, *operands: Any) -> Any:
        if any(isinstance(operand, np.ndarray) for operand in operands):
            boxed = map(_boxed, operands)
            return np.frompyfunc(lambda *items: self.combine(op, *items), len(operands), 1)(*boxed)
        result = apply(op, *map(expression_of, operands))
        return Symbol(result, self.paths) if isinstance(result, Expression) else result

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", reflected=True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", reflected=True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", reflected=True)
    __pow__, __rpow__ = _operator("pow"), _operator("pow", reflected=True)
    __lt__, __le__, __gt__, __ge__ = (_operator(op) for op in ("lt", "le", "gt", "ge"))
    __eq__, __ne__ = _operator("eq"), _operator("ne")
    __neg__, __abs__ = _operator("neg"), _operator("abs")

    __floor__, __ceil__ = _operator("floor"), _operator("ceil")

    def __pos__(self) -> Symbol:
        return self

    def __floordiv__(self, other: Any) -> Any:
        return self.combine("floor", self / other)

    def __rfloordiv__(self, other: Any) -> Any:
        return self.combine("floor", other / self)

    def __mod__(self, other: Any) -> Any:
        return self - other * (self // other)

    def __rmod__(self, other: Any) -> Any:
        return other - self * (other // self)

    def __divmod__(self, other: Any) -> Any:
        return self // other, self % other

    def __trunc__(self) -> Any:
        is_negative = Symbol(no_event(apply("lt", self.expression, 0)), self.paths)  # both sides give 0 there
        return self.combine("if_else", is_negative, self.__ceil__(), self.__floor__())

    def __round__(self, digits: int | None = None) -> Any:
        """A tie goes to the even neighbour."""
        if digits:
            return round(self * 10.0**digits) / 10.0**digits
        nearest = self.combine("floor", self + 0.5)
        even = Symbol(2 * no_event(apply("floor", nearest.expression / 2)), self.paths)
        return self.combine("if_else", nearest - self == 0.5, even, nearest)

    def __and__(self, other: Any) -> Any:
        return self._logical("and", other)

    def __or__(self, other: Any) -> Any:
        return self._logical("or", other)

    __rand__, __ror__ = __and__, __or__

    def _logical(self, op: str, other: Any) -> Any:
        for side in map(expression_of, (self, other)):
            if not isinstance(side, bool | np.bool_) and getattr(side, "op", None) not in CONDITIONS:
                raise NotAFunction("equations lack operations on bits")
        return self.combine(op, self, other)

    def __format__(self, specification: str) -> str:
        """In the text of an exception or a warning."""
        return str(self.expression)

    def __bool__(self) -> bool:
        expression = self.expression
        return self.paths.decide(expression if expression.op in CONDITIONS else apply("ne", expression, 0))

    def __float__(self) -> NoReturn:
        raise NotAFunction("it calls a function that equations lack")

    __index__ = __int__ = __float__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method == "__call__" and not options and ufunc in _COMPOSED_UFUNCS:
            return np.frompyfunc(_COMPOSED_UFUNCS[ufunc], ufunc.nin, 1)(*map(_boxed, operands))
        if method != "__call__" or options or ufunc.__name__ not in NUMPY_NAMES:
            raise NotAFunction(f"equations lack numpy.{ufunc.__name__}")
        return self.combine(NUMPY_NAMES[ufunc.__name__], *operands)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.clip and len(arguments) == 3:
            return self.combine("minimum", self.combine("maximum", *arguments[:2]), arguments[2])
        if function in (np.round, np.around) and not options:
            return round(*arguments)
        if function is np.polyval and not options:
            return reduce(lambda total, term: total * arguments[1] + term, arguments[0], 0.0)
        if function is np.where:
            return self.combine("if_else", *arguments)
        if function is not np.interp or options or len(arguments) != 3:
            raise NotAFunction(f"equations lack numpy.{function.__name__}")
        x, points, values = arguments
        slopes = [(values[i + 1] - values[i]) / (points[i + 1] - points[i]) for i in range(len(points) - 1)]
        pieces = (
            slope * (np.clip(x, points[i], points[i + 1]) - points[i]) for i, slope in enumerate(slopes)
        )
        return sum(pieces, values[0])


class Table(np.ndarray):
    """A vector that can also be indexed by a symbol."""

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, Symbol):
            return np.asarray(self)[index]

        def choose(low: int, high: int) -> Any:
            middle = (low + high) // 2
            if high - low == 1:
                return self[low]
            below = Symbol(no_event(apply("lt", index.expression, middle - 0.5)), index.paths)
            return index.combine("if_else", below, choose(low, middle), choose(middle, high))

        return choose(0, len(self))


@dataclass(frozen=True)
class Unknown:
    """Stands for what a function of time and inputs must not use."""

    problem: str

    def refuse(self, *_: Any) -> NoReturn:
        raise NotAFunction(self.problem)

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = refuse
    __lt__ = __le__ = __gt__ = __ge__ = __bool__ = __float__ = __neg__ = __abs__ = refuse


def expression_of(value: Any) -> Any:
    if isinstance(value, Unknown):
        value.refuse()
    return value.expression if isinstance(value, Symbol) else value
