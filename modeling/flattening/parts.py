"""Finds the sub-models and ports among a model's attributes, alone or in lists and dictionaries."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from ...foundation.errors import InputError
from ..component import Component
from ..connectors import Connector
from ..model import Model
from ..variables import Declaration

_PART = Model | Connector | Component
_BOOKKEEPING = frozenset({"_default_parts", "_nested_values", "_bound_values", "given", "declarations"})


def named_parts(model: Model) -> list[tuple[str, Any]]:
    found: list[tuple[str, Any]] = []
    for name, value in _attributes(model):
        _mapped(name, value, lambda *pair: found.append(pair))
    return found


def replace_parts(model: Model, replacement: Callable[[str, Any], Any]) -> None:
    """Put `replacement(name, part)` in the place of each part."""
    for name, value in _attributes(model):
        if isinstance(value, Declaration):
            raise InputError(
                f"'{name}' is declared outside the body of {type(model).__name__}. Move it there, and "
                "give it a shape if its size depends on a parameter."
            )
        if members := list(_members(value)):
            if len(set(map(id, members))) < len(members):
                raise InputError(f"'{name}' holds the same object twice. Write [Part() for _ in range(n)].")
            vars(model)[name] = _mapped(name, value, replacement)


def _attributes(model: Model) -> list[tuple[str, Any]]:
    of_class = {name: value for base in reversed(type(model).__mro__) for name, value in vars(base).items()}
    return [
        (name, value)
        for name, value in {**of_class, **vars(model)}.items()
        if name not in _BOOKKEEPING and name not in model.declarations and not name.startswith("__")
    ]


def _members(value: Any) -> Iterator[Any]:
    if isinstance(value, _PART):
        yield value
    elif isinstance(value, dict | list | tuple):
        for member in value.values() if isinstance(value, dict) else value:
            yield from _members(member)


def _mapped(name: str, value: Any, function: Callable[[str, Any], Any]) -> Any:
    if isinstance(value, _PART):
        return function(name, value)
    if next(_members(value), None) is None:
        return value
    if isinstance(value, dict):
        return {key: _mapped(_member_name(name, key), member, function) for key, member in value.items()}
    return [_mapped(_member_name(name, index), member, function) for index, member in enumerate(value)]


def _member_name(name: str, key: Any) -> str:
    """As FMI's structured names have it: "grid[1,2]" and "valves.bypass"."""
    indices = key if isinstance(key, tuple) else (key,)
    if all(isinstance(index, int) and index >= 0 for index in indices):
        written = ",".join(map(str, indices))
        return f"{name[:-1]},{written}]" if name.endswith("]") else f"{name}[{written}]"
    if isinstance(key, str) and key.isidentifier():
        return f"{name}.{key}"
    raise InputError(
        f"The key {key!r} of '{name}' cannot name a part. Use a whole number, or letters, digits and _."
    )
