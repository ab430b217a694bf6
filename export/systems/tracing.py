"""An unclocked component's `step` as expressions, so that it can stand among a plant's equations.

The method runs in Python on symbols, once for each way through its conditions.
"""

from __future__ import annotations

import builtins
import math
import operator
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from types import FunctionType, SimpleNamespace
from typing import Any, NoReturn

import numpy as np

from ...foundation.errors import InputError
from ...modeling.component import Component
from ...modeling.expressions import TIME, Expression, apply, as_expression, walk
from ...modeling.operations import CONDITIONS, NUMPY_NAMES
from ...modeling.temporal import no_event
from ...modeling.variables import Output, Variable

_MOST_PATHS = 256
_MATH = "sqrt exp log sin cos tan asin acos atan atan2 sinh cosh tanh floor ceil pow"


class _NotAFunction(Exception):
    """The method does something that equations cannot."""


class _Paths:
    """Answers each condition, so that successive runs go through every combination."""

    def __init__(self) -> None:
        self.forced: list[bool] = []
        self.taken: list[tuple[Expression, bool]] = []

    def decide(self, condition: Expression) -> bool:
        if len(self.taken) > _MOST_PATHS:
            raise _NotAFunction("it loops on a value that varies")
        answer = self.forced[len(self.taken)] if len(self.taken) < len(self.forced) else True
        self.taken.append((condition, answer))
        return answer


def _operator(op: str, *, reflected: bool = False) -> Callable[..., Any]:
    return lambda self, *others: self.combine(op, *((*others, self) if reflected else (self, *others)))


class Symbol:
    """An expression that Python may also branch on."""

    def __init__(self, expression: Any, paths: _Paths) -> None:
        self.expression = expression
        self.paths = paths

    def combine(self, op: str, *operands: Any) -> Any:
        if any(isinstance(operand, np.ndarray) for operand in operands):
            boxed = [np.array(operand, dtype=object) for operand in operands]
            return np.frompyfunc(lambda *items: self.combine(op, *items), len(operands), 1)(*boxed)
        result = apply(op, *map(_expression, operands))
        return Symbol(result, self.paths) if isinstance(result, Expression) else result

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", reflected=True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", reflected=True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", reflected=True)
    __pow__, __rpow__ = _operator("pow"), _operator("pow", reflected=True)
    __lt__, __le__, __gt__, __ge__ = (_operator(op) for op in ("lt", "le", "gt", "ge"))
    __eq__, __ne__ = _operator("eq"), _operator("ne")
    __neg__, __abs__ = _operator("neg"), _operator("abs")

    def __floordiv__(self, other: Any) -> Any:
        return self.combine("floor", self / other)

    def __mod__(self, other: Any) -> Any:
        return self - other * (self // other)

    def __bool__(self) -> bool:
        expression = self.expression
        return self.paths.decide(expression if expression.op in CONDITIONS else apply("ne", expression, 0))

    def __float__(self) -> NoReturn:
        raise _NotAFunction("it calls a function that equations lack")

    __index__ = __int__ = __round__ = __float__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.__name__ not in NUMPY_NAMES:
            raise _NotAFunction(f"equations lack numpy.{ufunc.__name__}")
        return self.combine(NUMPY_NAMES[ufunc.__name__], *operands)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.clip and len(arguments) == 3:
            return self.combine("minimum", self.combine("maximum", *arguments[:2]), arguments[2])
        if function is np.where:
            return self.combine("if_else", *arguments)
        if function is not np.interp or options or len(arguments) != 3:
            raise _NotAFunction(f"equations lack numpy.{function.__name__}")
        x, points, values = arguments
        slopes = [(values[i + 1] - values[i]) / (points[i + 1] - points[i]) for i in range(len(points) - 1)]
        pieces = (
            slope * (np.clip(x, points[i], points[i + 1]) - points[i]) for i, slope in enumerate(slopes)
        )
        return sum(pieces, values[0])


class _Table(np.ndarray):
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
class _Unknown:
    """Stands for what a function of time and inputs must not use."""

    problem: str

    def refuse(self, *_: Any) -> NoReturn:
        raise _NotAFunction(self.problem)

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = refuse
    __lt__ = __le__ = __gt__ = __ge__ = __bool__ = __float__ = __neg__ = __abs__ = refuse


def trace_step(
    label: str, component: Component, symbols: Mapping[str, Any], held: set[str]
) -> dict[str, Any]:
    """Its outputs and inner variables, from `symbols` for some of the others.

    `held` names the symbols that only change at events, whose comparisons need none of their own.
    """
    results = [name for name, kind in component.declarations.items() if isinstance(kind, Output | Variable)]
    paths = _Paths()
    count = 0

    def explore(forced: list[bool]) -> dict[str, Any]:
        nonlocal count
        if (count := count + 1) > _MOST_PATHS:
            raise _NotAFunction(f"there are more than {_MOST_PATHS} ways through it")
        paths.forced, paths.taken = forced, []
        merged = _run(component, symbols, results, paths)
        taken = paths.taken
        for depth in reversed(range(len(forced), len(taken))):
            other = explore([*(answer for _, answer in taken[:depth]), False])
            condition = taken[depth][0]
            varies = any(
                n.op == "time" or (n.op == "symbol" and n.value not in held) for n in walk([condition])
            )
            condition = condition if varies else no_event(condition)
            merged = {name: apply("if_else", condition, merged[name], other[name]) for name in results}
        return merged

    try:
        return explore([])
    except Exception as error:
        own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
        place = f" ({own[0].filename}, line {own[0].lineno})" if own else ""
        reason = error if isinstance(error, _NotAFunction) else f"{type(error).__name__}: {error}"
        raise InputError(
            f"'{label}' has no sample time, so in one FMU it must become equations, but {reason}{place}. "
            "Give it a sample_time, or write it as a Model."
        ) from None


def _run(
    component: Component, symbols: Mapping[str, Any], results: list[str], paths: _Paths
) -> dict[str, Any]:
    twin: Any = object.__new__(_with_symbolic_library(type(component)))
    vars(twin).update(vars(component))
    for name in component.declarations:
        value = symbols.get(name, getattr(component, name))
        if isinstance(value, np.ndarray):
            box = np.frompyfunc(
                lambda item: Symbol(item, paths) if isinstance(item, Expression) else item, 1, 1
            )
            value = box(np.asarray(value, dtype=object)).view(_Table)
        if name in results:
            remembered = _Unknown(f"it does not compute '{name}' afresh on every path")
            value = np.full(value.shape, remembered) if isinstance(value, np.ndarray) else remembered
        setattr(twin, name, Symbol(value, paths) if isinstance(value, Expression) else value)
    before = {name: _leaves(getattr(twin, name)) for name in component.declarations if name not in results}
    wake_time = twin._wake_time
    twin.step(Symbol(TIME, paths), _Unknown("it uses dt"))
    for name, leaves in before.items():
        if not all(map(operator.is_, leaves, _leaves(getattr(twin, name)))):
            raise _NotAFunction(f"its step changes '{name}'")
    if twin._wake_time is not wake_time or vars(twin).keys() - vars(component).keys():
        raise _NotAFunction("its step remembers something")
    return {name: _unboxed(getattr(twin, name)) for name in results}


def _leaves(value: Any) -> list[Any]:
    return list(np.asarray(value, dtype=object).flat) if isinstance(value, np.ndarray) else [value]


def _unboxed(value: Any) -> Any:
    if isinstance(value, np.ndarray | list | tuple):
        return [_unboxed(item) for item in value]
    return as_expression(_expression(value))


def _expression(value: Any) -> Any:
    if isinstance(value, _Unknown):
        value.refuse()
    return value.expression if isinstance(value, Symbol) else value


def _on_symbols(op: str, original: Callable[..., Any], *, folds: bool = False) -> Callable[..., Any]:
    def function(*arguments: Any, **options: Any) -> Any:
        items = list(arguments[0]) if folds and len(arguments) == 1 else arguments
        symbol = next((item for item in items if isinstance(item, Symbol)), None)
        if symbol is None or options:
            return original(items, **options) if folds else original(*arguments, **options)
        return reduce(lambda a, b: symbol.combine(op, a, b), items) if folds else symbol.combine(op, *items)

    return function


def _with_sign_of(size: Any, sign: Any) -> Any:
    if not isinstance(sign, Symbol):
        return math.copysign(1.0, sign) * abs(size)
    is_negative = Symbol(apply("lt", sign.expression, 0), sign.paths)
    return sign.combine("if_else", is_negative, -abs(size), abs(size))


_COMPOSED: dict[Any, Any] = {
    math.copysign: _with_sign_of,
    math.hypot: lambda *sides: sum(side * side for side in sides) ** 0.5,
    math.log10: lambda x: x.combine("log", x) / math.log(10),
    math.log2: lambda x: x.combine("log", x) / math.log(2),
    math.radians: lambda x: x * (math.pi / 180),
    math.degrees: lambda x: x * (180 / math.pi),
}
"""Functions of `math` that equations lack, in terms of those that they have."""


def _or_composed(original: Callable[..., Any], formula: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: (formula if any(isinstance(v, Symbol) for v in values) else original)(*values)


def _with_symbolic_library(cls: type) -> type:
    """A subclass whose methods, and the functions that they call, find a `math` that takes symbols."""
    library = {getattr(math, name): _on_symbols(name, getattr(math, name)) for name in _MATH.split()}
    library[math.fabs] = _on_symbols("abs", math.fabs)
    library |= {function: _or_composed(function, formula) for function, formula in _COMPOSED.items()}
    symbolic_math = SimpleNamespace(
        **{n: library.get(v, v) if callable(v) else v for n, v in vars(math).items()}
    )
    symbolic_builtins = vars(builtins) | {
        "min": _on_symbols("minimum", min, folds=True),
        "max": _on_symbols("maximum", max, folds=True),
        "float": lambda value: value if isinstance(value, Symbol) else float(value),
    }
    copies: dict[FunctionType, FunctionType] = {}

    def adapted(value: Any) -> Any:
        if isinstance(value, property):
            return property(adapted(value.fget), adapted(value.fset))
        if isinstance(value, staticmethod):
            return staticmethod(adapted(value.__func__))
        if not isinstance(value, FunctionType):
            return (
                symbolic_math
                if value is math
                else next((new for old, new in library.items() if old is value), value)
            )
        if value not in copies:
            names = {**value.__globals__, "__builtins__": symbolic_builtins}
            copies[value] = FunctionType(value.__code__, names, None, value.__defaults__, value.__closure__)
            copies[value].__kwdefaults__ = value.__kwdefaults__
            names |= {name: adapted(names[name]) for name in value.__code__.co_names if name in names}
        return copies[value]

    members = {name: value for base in reversed(cls.__mro__[:-1]) for name, value in vars(base).items()}
    methods = {
        n: adapted(v) for n, v in members.items() if isinstance(v, FunctionType | property | staticmethod)
    }
    return type(cls.__name__, (cls,), methods)
