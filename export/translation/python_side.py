"""What runs in Python at export, and which variables its results then depend on."""

from __future__ import annotations

import ast
import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from types import FunctionType
from typing import Any

from ...modeling.component import Component
from ...modeling.variables import Block, Declaration
from .sources import function_node, outer_names

_BOOKKEEPING = ("given", "declarations", "_warnings", "_wake_time")


class StartTime:
    """Stands in for the start time, which is not known at export. Computing with it raises `TypeError`."""

    def __bool__(self) -> bool:
        raise TypeError("the start time is not known at export")

    __eq__ = __bool__  # type: ignore[assignment]


def pristine_copy(component: Component) -> Component:
    """The component as it was made, sharing no variables with the original."""
    twin = copy.copy(component)
    for name, value in vars(component).items():
        if isinstance(getattr(type(component), name, None), cached_property):
            del vars(twin)[name]
        elif isinstance(value, dict | list) or hasattr(value, "__array__"):
            vars(twin)[name] = copy.copy(value)
    twin._wake_time = float("inf")
    twin._reset()
    return twin


def undeclared_attributes(component: Component) -> dict[str, Any]:
    """Its plain data, of the class and of the instance."""
    found: dict[str, Any] = {}
    for cls in reversed(type(component).__mro__[:-1]):
        for name, value in vars(cls).items():
            if hasattr(value, "__get__") or isinstance(value, Declaration) or name.endswith("__"):
                found.pop(name, None)
            else:
                found[name] = value
    found |= vars(component)
    return {
        name: value for name, value in found.items() if name not in (*_BOOKKEEPING, *component.declarations)
    }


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
