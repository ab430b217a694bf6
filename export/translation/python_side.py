"""What runs in Python at export, and which variables its results then depend on."""

from __future__ import annotations

import ast
import copy
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from enum import Enum
from functools import cached_property
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from ...modeling.component import Component
from ...modeling.model import Model
from ...modeling.variables import Block, Declaration
from .sources import function_node, outer_names

_LIBRARIES = frozenset(["numpy", "scipy", "casadi", "pandas", *sys.stdlib_module_names])
_BOOKKEEPING = ("given", "declarations", "_warnings", "_wake_time")


class StartTime:
    """Stands in for the start time, which is not known at export. Computing with it raises `TypeError`."""

    def __bool__(self) -> bool:
        raise TypeError("the start time is not known at export")

    __eq__ = __bool__  # type: ignore[assignment]


def pristine_copy(component: Component) -> Component:
    """The component as it was made, sharing no variables with the original."""
    twin = copy.copy(component)
    copies: dict[int, Any] = {id(component): twin}
    for name, value in vars(component).items():
        if isinstance(getattr(type(component), name, None), cached_property):
            del vars(twin)[name]
        elif isinstance(value, dict | list | tuple | deque | np.ndarray) or _is_helper(value):
            with suppress(Exception):  # what cannot be copied, such as a solver, has no translation either
                vars(twin)[name] = copy.deepcopy(value, copies)
    twin._wake_time = float("inf")
    twin._reset()
    return twin


def undeclared_attributes(component: Component) -> tuple[dict[str, Any], dict[int, str]]:
    """Its plain data and that of the helper objects that it holds, under names such as "filter.state".

    The second result gives what comes before the names of each object's attributes, by the object's `id`.
    """
    hidden = (*_BOOKKEEPING, *component.declarations)
    found = {name: value for name, value in _data_of(component).items() if name not in hidden}
    paths = {id(component): ""}
    # An object of the class, rather than of the instance, would be shared with other instances.
    pending = [(name, value) for name, value in found.items() if name in vars(component)]
    for name, value in pending:
        if isinstance(value, list | tuple):
            pending += [(f"{name}[{place}]", item) for place, item in enumerate(value)]
        elif type(value) is dict:
            pending += [(f"{name}[{key!r}]", item) for key, item in value.items()]
        elif _is_helper(value) and id(value) not in paths:
            paths[id(value)] = f"{name}."
            found |= {f"{name}.{key}": item for key, item in _data_of(value).items()}
            pending += [(f"{name}.{key}", item) for key, item in vars(value).items()]
    return found, paths


def is_library(module: str) -> bool:
    """Whether a module belongs to a library whose Python, if it has any, is not meant for translation."""
    return module.partition(".")[0] in _LIBRARIES


def _is_helper(value: Any) -> bool:
    """An object of the user's whose attributes are ordinary ones."""
    cls = type(value)
    return cls is SimpleNamespace or (
        hasattr(value, "__dict__")
        and not isinstance(value, type | Enum | Model)
        and not is_library(cls.__module__)
        and (cls.__setattr__, cls.__getattribute__) == (object.__setattr__, object.__getattribute__)
    )


def _data_of(owner: object) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for cls in reversed(type(owner).__mro__[:-1]):
        for name, value in vars(cls).items():
            if hasattr(value, "__get__") or isinstance(value, Declaration) or name.endswith("__"):
                found.pop(name, None)
            else:
                found[name] = value
    return found | vars(owner)


@contextmanager
def watching(component: Component) -> Iterator[set[str]]:
    """The names of the attributes that are read meanwhile."""
    read: set[str] = set()
    original = type(component)

    def get_attribute(self: Component, name: str) -> Any:
        read.add(name)
        return original.__getattribute__(self, name)

    def value_of(self: Component, name: str) -> Any:
        read.add(name)
        return original.value_of(self, name)

    members = {"__getattribute__": get_attribute, "value_of": value_of}
    component.__class__ = type(original.__name__, (original,), members)
    try:
        yield read
    finally:
        component.__class__ = original


def shaping_parameters(component: Component) -> set[str]:
    """The variables that the sizes of its arrays come from."""
    with watching(component) as read:
        for declaration in component.declarations.values():
            for size in declaration.shape or ():
                component._size(size)
    return read & component.declarations.keys()


def constructor_dependencies(component: Component) -> dict[str, set[str]]:
    """For each attribute that `__init__` or `check` sets, the variables that they mention.

    They have already run, so this is read from their source, and errs on the side of too many.
    """
    classes = [cls for cls in type(component).__mro__[:-1] if cls not in (Component, Block)]
    dependencies: dict[str, set[str]] = {}
    for start in ("__init__", "check"):
        mentioned, assigned, pending = set(), set(), {start}
        while pending:
            name = pending.pop()
            mentioned.add(name)
            for node in _nodes_of(name, classes):
                if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                    assigned.add(node.attr)
                word = next(
                    (getattr(node, key) for key in ("attr", "id", "value") if hasattr(node, key)), None
                )
                if isinstance(word, str) and word not in mentioned:
                    pending.add(word)
        for name in assigned:
            dependencies.setdefault(name, set()).update(mentioned & component.declarations.keys())
    return dependencies


def run_statements(
    function: FunctionType, statements: Sequence[ast.stmt], component: Component
) -> dict[str, Any]:
    """Run the first statements of `initialize` on the component, and give its local variables."""
    node = function_node(function)
    assert node is not None
    own_name, time_name = (argument.arg for argument in (*node.args.posonlyargs, *node.args.args)[:2])
    names = {**outer_names(function), own_name: component, time_name: StartTime()}
    if "__class__" in names:
        owner = names["__class__"]
        names["super"] = lambda *arguments: super(*(arguments or (owner, component)))
    before = dict(names)
    exec(compile(ast.Module(list(statements), []), function.__code__.co_filename, "exec"), names)
    return {name: value for name, value in names.items() if name not in before or before[name] is not value}


def _nodes_of(name: str, classes: list[type]) -> Iterator[ast.AST]:
    for cls in classes:
        member = vars(cls).get(name)
        function = next(
            (getattr(member, key) for key in ("fget", "func", "__func__") if hasattr(member, key)), member
        )
        node = function_node(function) if isinstance(function, FunctionType) else None
        if node is not None:
            yield from ast.walk(node)
