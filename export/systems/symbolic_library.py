"""A copy of a component's class whose methods find a `math`, a NumPy and built-ins that take symbols."""

from __future__ import annotations

import builtins
import math
from collections.abc import Callable
from functools import reduce
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ...modeling.expressions import apply
from ...modeling.operations import NUMPY_NAMES
from ...modeling.temporal import no_event
from ..translation.python_side import is_library
from .symbols import Symbol

_MATH = "sqrt exp sin cos tan asin acos atan atan2 sinh cosh tanh floor ceil pow"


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


def _unlocated(condition: Symbol) -> Symbol:
    return Symbol(no_event(condition.expression), condition.paths)


_COMPOSED: dict[Any, Any] = {
    math.copysign: _with_sign_of,
    math.hypot: lambda *sides: sum(side * side for side in sides) ** 0.5,
    math.fmod: lambda x, y: x - y * math.trunc(x / y),
    math.isfinite: lambda x: _unlocated(abs(x) < math.inf),
    math.isnan: lambda x: x != x,
    math.isinf: lambda x: abs(x) == math.inf,
    math.expm1: lambda x: x.combine("exp", x) - 1,
    math.log: lambda x, base=math.e: np.log(x) / np.log(base),
    math.log1p: lambda x: x.combine("log", 1 + x),
    math.log10: lambda x: x.combine("log", x) / math.log(10),
    math.log2: lambda x: x.combine("log", x) / math.log(2),
    math.radians: lambda x: x * (math.pi / 180),
    math.degrees: lambda x: x * (180 / math.pi),
}
"""Functions of `math` that equations lack, in terms of those that they have."""


def _or_composed(original: Callable[..., Any], formula: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: (formula if any(isinstance(v, Symbol) for v in values) else original)(*values)


def _on_arrays_of_symbols(ufunc: np.ufunc) -> Callable[..., Any]:
    """NumPy does not ask the elements of an array how to apply its functions."""

    def function(*operands: Any, **options: Any) -> Any:
        items = (item for operand in operands for item in np.array(operand, dtype=object).flat)
        symbol = next((item for item in items if isinstance(item, Symbol)), None)
        if symbol is None:
            return ufunc(*operands, **options)
        arrays = (np.array(one, dtype=object) if isinstance(one, list | tuple) else one for one in operands)
        return symbol.__array_ufunc__(ufunc, "__call__", *arrays, **options)

    return function


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{getattr(math, name): _on_symbols(name, getattr(math, name)) for name in _MATH.split()},
    math.fabs: _on_symbols("abs", math.fabs),
    **{function: _or_composed(function, formula) for function, formula in _COMPOSED.items()},
    **{getattr(np, name): _on_arrays_of_symbols(getattr(np, name)) for name in NUMPY_NAMES},
}
_BUILTINS = vars(builtins) | {
    "min": _on_symbols("minimum", min, folds=True),
    "max": _on_symbols("maximum", max, folds=True),
    "float": _or_composed(float, lambda value: value),
    "int": _or_composed(int, math.trunc),
}


class _Module:
    def __init__(self, module: ModuleType, adapt: Callable[[Any], Any]) -> None:
        self.__module, self.__adapt = module, adapt

    def __getattr__(self, name: str) -> Any:
        return self.__adapt(getattr(self.__module, name))


def with_symbolic_library(cls: type) -> type:
    """Each class that it inherits from gets a twin that stands before them all, so that `super()` works."""
    twins = {base: type(base.__name__, (), {}) for base in cls.__mro__[:-1]}
    copies: dict[FunctionType, FunctionType] = {}

    def adapted(value: Any) -> Any:
        if isinstance(value, property):
            return property(adapted(value.fget), adapted(value.fset))
        if isinstance(value, staticmethod):
            return staticmethod(adapted(value.__func__))
        if isinstance(value, ModuleType) and (value in (math, np) or not is_library(value.__name__)):
            return _Module(value, adapted)
        if not isinstance(value, FunctionType) or is_library(value.__globals__.get("__name__", "")):
            return next((new for old, new in _FUNCTIONS.items() if old is value), value)
        if value not in copies:
            code, names = value.__code__, {**value.__globals__, "__builtins__": _BUILTINS}
            cells = tuple(
                CellType(twins.get(cell.cell_contents, cell.cell_contents)) if name == "__class__" else cell
                for name, cell in zip(code.co_freevars, value.__closure__ or (), strict=True)
            )
            copies[value] = FunctionType(code, names, None, value.__defaults__, cells)
            copies[value].__kwdefaults__ = value.__kwdefaults__
            names |= {name: adapted(names[name]) for name in _names_in(code) if name in names}
        return copies[value]

    in_force = {name: value for base in reversed(twins) for name, value in vars(base).items()}
    for base, twin in twins.items():
        for name, value in vars(base).items():
            if all(
                isinstance(one, FunctionType | property | staticmethod) for one in (value, in_force[name])
            ):
                setattr(twin, name, adapted(value))
    return type(cls.__name__, (*twins.values(), cls), {})


def _names_in(code: CodeType) -> set[str]:
    """With those of its comprehensions and inner functions."""
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*map(_names_in, inner))
