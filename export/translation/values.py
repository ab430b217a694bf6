"""What a Python expression stands for while it is being translated.

Whatever is known at export stays a Python object. Only numbers and arrays of numbers reach the C.
"""

from __future__ import annotations

import ast
import math
import sys
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from enum import IntEnum
from functools import cache, cached_property
from typing import Any

import numpy as np

_MADE_BY_DATACLASS = frozenset(
    ["init", "repr", "eq", "hash", "setattr", "delattr", "getstate", "setstate", "replace", "annotate_func"]
)


class Kind(IntEnum):
    """The type of a run-time value. Among numbers, each kind holds the ones before it."""

    BOOL = 0
    INT = 1
    FLOAT = 2
    SYMBOL = 3
    """One of a few texts or Enum members, held as its position in a table."""

    @property
    def c_type(self) -> str:
        return "double" if self is Kind.FLOAT else "wt_int"

    @property
    def python_type(self) -> type:
        return (bool, int, float, str)[self]

    @classmethod
    def of_dtype(cls, dtype: np.dtype) -> Kind | None:
        return {"bool": cls.BOOL, "int64": cls.INT, "float64": cls.FLOAT}.get(dtype.name)


class Value:
    """The base of everything that an expression can stand for."""

    noun = "this value"


@dataclass(frozen=True, eq=False)
class Known(Value):
    value: Any

    @property
    def noun(self) -> str:  # type: ignore[override]
        return "None" if self.value is None else f"a value of type {type(self.value).__name__}"


@dataclass(frozen=True)
class Scalar(Value):
    """A C expression with no side effects, whose value no later statement changes."""

    code: str
    kind: Kind
    numpy: bool | None = False
    """NumPy's scalars divide, round and negate by other rules than Python's. None: it may be either."""

    @property
    def noun(self) -> str:  # type: ignore[override]
        return "a text" if self.kind is Kind.SYMBOL else f"a {self.kind.python_type.__name__}"


@dataclass(frozen=True)
class Array(Value):
    """A view of memory, shared with other views exactly where NumPy's would be. Elements are doubles."""

    pointer: str
    kind: Kind
    shape: tuple[int, ...]
    strides: tuple[int | str, ...]
    roots: frozenset[str]
    """The places whose memory it may be a view of."""
    maybe_list: bool = False
    """A declared array that is also assigned lists, on which Python's operators mean something else."""
    noun = "an array"

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True)
class Span(Value):
    """A vector whose length is only known at run time: a slice, a selection, or what is computed from one."""

    vector: Array
    """The elements from its first on. Its shape is the most that there can be."""
    length: Scalar
    noun = "a slice of varying length"


@dataclass(frozen=True)
class Items(Value):
    """A tuple, a record with named fields, or what a list or deque holds at one point of the code."""

    items: tuple[Value, ...]
    container: type = tuple
    roots: frozenset[str] = frozenset()
    """For a list or deque, the places where it may have been made."""
    is_joined: bool = False
    """It comes from several paths, so another value with one of its roots may be the same list."""
    longest: int | None = None
    """A deque's `maxlen`."""

    @property
    def noun(self) -> str:  # type: ignore[override]
        return f"a {self.container.__name__}"


@dataclass(frozen=True)
class Table(Value):
    """A dictionary whose keys are constants. It is never changed."""

    pairs: tuple[tuple[Any, Value], ...]
    noun = "a dictionary"


@dataclass(frozen=True)
class Maybe(Value):
    """A value that on some paths is None, or was never assigned."""

    value: Value
    present: Scalar
    otherwise: Value


@dataclass(frozen=True)
class Unusable(Value):
    """What a name holds after paths that gave it values with no common C type. Reading it is refused."""

    reason: str


@dataclass(frozen=True)
class Series(Value):
    """Something to loop over whose items can be had by position: a range, a zip, the rows of an array."""

    length: Value
    item: Callable[[Value], Value]
    unroll: bool = False
    """Its items may differ in type."""
    one_shot: bool = False
    noun = "a range or iterator"


@dataclass(frozen=True)
class Frame:
    """The names that one call can see."""

    number: int
    file: str
    local_names: frozenset[str]
    outer_names: dict[str, Any]
    """The globals and closed-over variables of a function that exists in Python."""
    parent: Frame | None = None
    """The call that a nested function or a comprehension was written in."""
    owner: str = ""
    """The class whose name is put before private names."""
    receiver: Value | None = None


@dataclass(frozen=True)
class Generator(Value):
    node: ast.GeneratorExp | ast.ListComp
    frame: Frame
    noun = "a generator"


@dataclass(frozen=True)
class Closure(Value):
    node: ast.FunctionDef | ast.Lambda
    frame: Frame
    defaults: tuple[tuple[str, Value], ...]
    noun = "a nested function"


@dataclass(frozen=True)
class Method(Value):
    function: Value
    receiver: Value
    noun = "a method"


@dataclass(frozen=True)
class Choice(Value):
    """One of several functions or methods."""

    chosen: Scalar
    """Its position in `Code.callables`."""
    options: frozenset[int]
    noun = "a function that is chosen at run time"


@dataclass(frozen=True)
class Super(Value):
    after: type
    receiver: Value


@dataclass(frozen=True)
class Stream(Value):
    """A noise generator, as a pointer to its two words of state."""

    pointer: str
    noun = "a noise generator"


@dataclass(frozen=True)
class Message(Value):
    """A text with numbers in it, as a format for printf."""

    format: str
    arguments: tuple[str, ...] = ()
    noun = "a formatted text"


NONE = Known(None)
UNBOUND = Known(object())
CONSTANT = "constant"
"""The root of arrays that are baked into the C."""


def wrap(value: Any) -> Value:
    """What a Python object stands for."""
    if isinstance(value, tuple | list | deque) and value is not sys.float_info:
        roots = frozenset([] if isinstance(value, tuple) else [CONSTANT])
        return Items(tuple(map(wrap, value)), type(value), roots, longest=getattr(value, "maxlen", None))
    cls: type = type(value)
    if names := field_names(cls):
        return Items(tuple(wrap(getattr(value, name)) for name in names), cls)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return Known(value[()])
    return NONE if value is None else Known(value)


@cache
def field_names(cls: type) -> tuple[str, ...]:
    """Of a named tuple, or of a frozen dataclass that is no more than its fields. Otherwise none."""
    if issubclass(cls, tuple):
        return getattr(cls, "_fields", ())
    if not is_dataclass(cls) or not cls.__dataclass_params__.frozen:  # type: ignore[attr-defined]
        return ()
    members = [member for base in cls.__mro__[:-1] for member in vars(base).items()]
    if any(
        isinstance(member, cached_property)
        or (callable(member) and name.startswith("__") and name.strip("_") not in _MADE_BY_DATACLASS)
        for name, member in members
    ) or not all(field.init and field.compare for field in fields(cls)):
        return ()
    return tuple(field.name for field in fields(cls))


def is_list(value: Value) -> bool:
    return isinstance(value, Items) and value.container in (list, deque)


def is_fixed_callable(value: Value) -> bool:
    """A function or method that means the same in every call."""
    if isinstance(value, Method):
        return isinstance(value.function, Known) and isinstance(value.receiver, Known)
    return isinstance(value, Known) and callable(value.value)


def is_known(value: Value) -> bool:
    if isinstance(value, Items):
        return all(is_known(item) for item in value.items)
    return isinstance(value, Known)


def unwrap(value: Value) -> Any:
    """The Python object behind a value for which `is_known` holds."""
    if isinstance(value, Items):
        items = [unwrap(item) for item in value.items]
        if names := field_names(value.container):
            return value.container(**dict(zip(names, items, strict=True)))
        return deque(items, value.longest) if value.container is deque else value.container(items)
    assert isinstance(value, Known)
    return value.value


def same(first: Value, second: Value) -> bool:
    """Whether two values are interchangeable. 1, 1.0 and True are not, nor are 0.0 and -0.0."""
    if isinstance(first, Known) and isinstance(second, Known):
        a, b = first.value, second.value
        return a is b or (type(a) is type(b) and isinstance(a, int | float | str) and repr(a) == repr(b))
    if isinstance(first, Method) and isinstance(second, Method):
        return same(first.function, second.function) and same(first.receiver, second.receiver)
    if is_list(first) and first.roots != {CONSTANT}:  # type: ignore[attr-defined]
        return first is second
    if isinstance(first, Items) and isinstance(second, Items):
        alike = (first.container, first.roots) == (second.container, second.roots)
        return alike and len(first.items) == len(second.items) and all(map(same, first.items, second.items))
    return first == second


def number_kind(value: Value) -> Kind | None:
    """The kind of a single number, and None for anything else."""
    if isinstance(value, Scalar):
        return None if value.kind is Kind.SYMBOL else value.kind
    if not isinstance(value, Known):
        return None
    if isinstance(value.value, np.generic):
        return Kind.of_dtype(value.value.dtype)
    return next((kind for kind in list(Kind)[:3] if isinstance(value.value, kind.python_type)), None)


def is_array(value: Value) -> bool:
    return isinstance(value, Array) or (isinstance(value, Known) and isinstance(value.value, np.ndarray))


def row_major(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))
