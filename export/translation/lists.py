"""Lists and deques of a length that is known at every point.

They have no memory of their own in C. A change gives a new value to every name that holds the list, so it is
refused wherever it is not certain which names those are.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from .code import Code
from .flow import branch
from .values import (
    CONSTANT,
    NONE,
    Closure,
    Items,
    Kind,
    Maybe,
    Method,
    Scalar,
    Table,
    Value,
    is_list,
)

CHANGING_METHODS = frozenset(
    ["append", "appendleft", "extend", "extendleft", "insert", "pop", "popleft", "rotate", "reverse", "clear"]
)


def lists_in(value: Value) -> Iterator[Items]:
    """Every list and deque that can be reached through a value."""
    if isinstance(value, Items):
        if is_list(value):
            yield value
        parts = value.items
    elif isinstance(value, Maybe):
        parts = (value.value,)
    elif isinstance(value, Method):
        parts = (value.receiver,)
    elif isinstance(value, Closure | Table):
        parts = tuple(part for _, part in (value.defaults if isinstance(value, Closure) else value.pairs))
    else:
        return
    for part in parts:
        yield from lists_in(part)


def may_be_one(first: Items, second: Items) -> bool:
    return first is second or bool(first.roots & second.roots and (first.is_joined or second.is_joined))


def with_root(value: Value, root: str) -> Value:
    """The lists in it that are new, and so have no root yet, take this one."""
    if not isinstance(value, Items) or value.roots or all(found.roots for found in lists_in(value)):
        return value
    items = tuple(with_root(item, root) for item in value.items)
    return replace(value, items=items, roots=frozenset([root] if is_list(value) else []))


def change(code: Code, old: Items, items: list[Value]) -> None:
    if CONSTANT in old.roots:
        code.refuse("it changes a list that is not the component's own. Make the list in initialize")
    new = replace(old, items=tuple(code.named(i) if isinstance(i, Scalar) else i for i in items))
    if any(may_be_one(old, found) for value in code.in_use for found in lists_in(value)):
        code.refuse("it changes a list while that is being read. Use a copy, or two statements")
    renewed: dict[int, Value] = {id(old): new}

    def renew(value: Value) -> Value:
        if id(value) not in renewed:
            if not any(may_be_one(old, found) for found in lists_in(value)):
                return value
            if isinstance(value, Maybe):
                renewed[id(value)] = replace(value, value=renew(value.value))
            elif isinstance(value, Items) and not may_be_one(old, value):
                if any(value is not other and may_be_one(value, other) for other in everything):
                    code.refuse("it changes a list inside one that may have two names. Assign a copy")
                renewed[id(value)] = replace(value, items=tuple(map(renew, value.items)))
            else:
                code.refuse("it changes a list that may have another name too. Assign a copy")
        return renewed[id(value)]

    everything = [found for value in code.names.values() for found in lists_in(value)]
    code.names = {key: renew(value) for key, value in code.names.items()}
    for root in sorted(old.roots):
        code.written.setdefault(root, code.places[-1])


def assign_item(code: Code, target: Items, position: str, value: Value) -> None:
    """`position` is C, and in range."""
    items = list(target.items)
    if position.isdecimal():
        items[int(position)] = value
    else:
        chosen = code.named(value) if isinstance(value, Scalar) else value
        for place, item in enumerate(items):
            is_here = Scalar(f"({position} == {place})", Kind.BOOL)
            items[place] = branch(code, is_here, lambda: chosen, lambda item=item: item)  # type: ignore[misc]
        if any(lists_in(Items((*items, value)))):
            code.refuse("a list of lists can only be changed at a constant index. Use a NumPy array")
    change(code, target, items)


def call_method(code: Code, method: Callable[..., Any], target: Items, *arguments: Any) -> Value:
    """Lets Python do it to the values that stand for the items."""
    stand_in = deque(target.items, target.longest) if target.container is deque else list(target.items)
    try:
        result = method(stand_in, *arguments)
    except IndexError as error:
        code.fail(f"IndexError: {error}")
    except TypeError as error:
        code.refuse(f"Python refuses it too ({error})")
    change(code, target, list(stand_in))
    return result or NONE


def bounded(items: tuple[Value, ...], longest: int | None) -> Items:
    """What `deque(items, longest)` gives."""
    return Items(tuple(deque(items, longest)), deque, longest=longest)


def copy_of(target: Items) -> Items:
    return Items(target.items, target.container, longest=target.longest)


def known_arguments(code: Code, name: str, arguments: tuple[Value, ...]) -> list[Any]:
    """Positions and counts must be constants, since they decide where the items go."""
    count = int(name in ("pop", "insert", "rotate"))
    return [
        *(code.constant(given, "a position in a list") for given in arguments[:count]),
        *arguments[count:],
    ]
