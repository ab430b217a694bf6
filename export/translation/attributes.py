"""What a dot finds: on the component, on arrays and named tuples, and on objects known at export."""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ...foundation.errors import suggest
from ...modeling.component import Component
from ...modeling.noise import NoiseStream
from .arrays import has_elements
from .code import Code, is_symbol
from .indexing import as_table, choose
from .library import ARRAY_METHODS, TABLE_METHODS
from .lists import CHANGING_METHODS
from .memory import Memory
from .values import (
    Array,
    Items,
    Kind,
    Known,
    Method,
    Scalar,
    Span,
    Stream,
    Super,
    Value,
    field_names,
    is_list,
    number_kind,
    wrap,
)

_ARRAY_PROPERTIES = {
    "shape": np.shape,
    "ndim": np.ndim,
    "size": np.size,
    "T": np.transpose,
    "flat": np.flatiter,
}
_MISSING = object()


@dataclass(frozen=True)
class Property(Value):
    """An attribute whose value comes from calling this method."""

    getter: Method


def attribute(code: Code, memory: Memory, owner: Value, name: str) -> Value:
    owner = code.certain(owner)
    if isinstance(owner, Super):
        classes = _class_of(owner.receiver).__mro__
        return _from_classes(code, memory, owner.receiver, classes[classes.index(owner.after) + 1 :], name)
    if isinstance(owner, Items) and name in field_names(owner.container):
        return owner.items[field_names(owner.container).index(name)]
    if isinstance(owner, Stream) or (isinstance(owner, Items) and field_names(owner.container)):
        return _from_classes(code, memory, owner, _class_of(owner).__mro__, name)
    if isinstance(owner, Items) and is_list(owner) and hasattr(owner.container, name):
        if name == "maxlen":
            return wrap(owner.longest)
        if name in CHANGING_METHODS or name in ("copy", "sort", "index", "count"):
            return Method(Known(getattr(owner.container, name)), owner)
    if name in TABLE_METHODS and (table := as_table(owner)):
        return Method(Known(TABLE_METHODS[name]), table)
    if isinstance(owner, Scalar) and is_symbol(owner):
        members = [symbol for symbol in code.symbols if isinstance(symbol, Enum) and hasattr(symbol, name)]
        if members and name in ("value", "name"):
            pairs: list[tuple[Value, Value]] = [(Known(m), wrap(getattr(m, name))) for m in members]
            return choose(code, owner, pairs, f"AttributeError: it has no `{name}`")
    if isinstance(owner, Scalar) and owner.kind is Kind.INT and owner.numpy is False and name == "value":
        return owner  # the member of an IntEnum is held as its value
    if isinstance(owner, Array) and owner.maybe_list:
        code.refuse("this is an array at first and a list later, which differ here. Use np.array(...)")
    is_numpy_scalar = number_kind(owner) is not None and getattr(code.scalar(owner), "numpy", False)
    if has_elements(owner) or is_numpy_scalar:
        return _of_array(code, owner, name)
    if not isinstance(owner, Known):
        advice = ". Use a NumPy array of fixed size" if isinstance(owner, Items) else ""
        code.refuse(f"`{name}` of {owner.noun} has no translation{advice}")
    target = owner.value
    if (path := memory.path_of(target)) is not None:
        return memory.read(path + name) or _from_classes(code, memory, owner, type(target).__mro__, name)
    if isinstance(target, Component | NoiseStream):
        code.refuse(f"{owner.noun} that is not part of the component has no memory in C")
    if not isinstance(target, type | ModuleType) and name not in getattr(target, "__dict__", ()):
        found = inspect.getattr_static(type(target), name, None)
        if isinstance(found, property | FunctionType):
            return _from_classes(code, memory, owner, type(target).__mro__, name)
    if not hasattr(target, name):
        code.refuse(f"{owner.noun} has no attribute '{name}'. {suggest(name, dir(target)).rstrip('.')}")
    found = getattr(target, name)
    return (
        Method(Known(found.__func__), wrap(found.__self__)) if isinstance(found, MethodType) else wrap(found)
    )


def setter(owner: Value, name: str) -> Method | None:
    """The method that an assignment to a property calls."""
    found = inspect.getattr_static(_class_of(owner), name, None) if isinstance(owner, Known) else None
    return Method(Known(found.fset), owner) if isinstance(found, property) and found.fset else None


def _class_of(value: Value) -> type:
    if isinstance(value, Known):
        return value.value if isinstance(value.value, type) else type(value.value)
    return value.container if isinstance(value, Items) else NoiseStream


def _from_classes(code: Code, memory: Memory, receiver: Value, classes: tuple[type, ...], name: str) -> Value:
    found: Any = next((vars(cls)[name] for cls in classes if name in vars(cls)), _MISSING)
    if found is _MISSING:
        known = [known for known in dir(_class_of(receiver)) if not known.startswith("_")]
        code.refuse(f"'{name}' has no value here. {suggest(name, known).rstrip('.')}")
    if isinstance(found, cached_property) and isinstance(receiver, Known):
        if receiver.value is not memory.component:
            code.refuse("only the component's own cached properties translate")
        return memory.computed_at_export(name)
    if isinstance(found, property):
        return Property(Method(Known(found.fget), receiver))
    if isinstance(found, staticmethod):
        return Known(found.__func__)
    if isinstance(found, classmethod):
        return Method(Known(found.__func__), Known(_class_of(receiver)))
    if isinstance(found, FunctionType):
        return Method(Known(found), receiver)
    if hasattr(found, "__get__"):
        code.refuse(f"'{name}' is a kind of attribute that has no translation")
    return wrap(found)


def _of_array(code: Code, owner: Value, name: str) -> Value:
    if name in _ARRAY_PROPERTIES:
        return Property(Method(Known(_ARRAY_PROPERTIES[name]), owner))
    if name in ARRAY_METHODS:
        return Method(Known(ARRAY_METHODS[name]), owner)
    if name != "dtype":
        code.refuse(f"`{name}` of an array has no translation")
    if isinstance(owner, Known):
        return Known(owner.value.dtype)
    source = (
        owner.vector if isinstance(owner, Span) else owner if isinstance(owner, Array) else code.scalar(owner)
    )
    return Known(np.dtype(source.kind.python_type))
