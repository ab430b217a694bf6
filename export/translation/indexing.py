"""Square brackets on arrays and tuples, and the items that a loop takes from them."""

from __future__ import annotations

import operator
from collections import deque
from dataclasses import replace

import numpy as np

from .arrays import (
    as_array,
    has_elements,
    load,
    row,
    write,
)
from .code import Code
from .flow import branch
from .lists import assign_item, call_method
from .picking import assign_picked, is_picking, pick
from .scalars import binary, fold, number, truth
from .values import (
    Array,
    Items,
    Kind,
    Known,
    Scalar,
    Series,
    Span,
    Table,
    Value,
    is_array,
    is_known,
    is_list,
    number_kind,
    unwrap,
    wrap,
)
from .views import Slice, known_slice, parts_of, position, view

_LONGEST_UNROLLED_TUPLE = 16


def subscript(code: Code, container: Value, index: Value) -> Value:
    container = code.certain(container)
    if isinstance(container, Items):
        if isinstance(index, Slice) and container.container is deque:
            code.refuse("Python cannot slice a deque either")
        return _tuple_item(code, container, index)
    if isinstance(container, Table) or (isinstance(container, Known) and not is_array(container)):
        return _lookup(code, container, index)
    if isinstance(container, Known) and is_known(index):
        return fold(code, operator.getitem, container, index)
    array = container if isinstance(container, Array | Span) else as_array(code, container)
    if is_picking(index):
        return pick(code, array, index)
    found = view(code, array, parts_of(index))
    return load(code, found) if isinstance(found, Array) and not found.shape else found


def assign_subscript(code: Code, container: Value, index: Value, value: Value) -> None:
    container = code.certain(container)
    if isinstance(container, Items) and is_list(container):
        if isinstance(index, Slice):
            source = series(code, value)
            items = [source.item(Known(at)) for at in range(code.constant(source.length, "the length"))]
            call_method(code, list.__setitem__, container, known_slice(code, index), items)
        else:
            assign_item(code, container, position(code, index, Known(len(container.items))), value)
        return
    if not has_elements(container):
        code.refuse(f"only arrays and lists can be changed in place, and this is {container.noun}")
    array = container if isinstance(container, Span) else as_array(code, container)
    if is_picking(index):
        assign_picked(code, array, index, value)
    else:
        write(code, view(code, array, parts_of(index)), value)


def series(code: Code, value: Value) -> Series:
    """Anything that can be looped over by position."""
    value = code.certain(value)
    if isinstance(value, Series):
        return value
    if isinstance(value, Table):
        value = wrap(tuple(key for key, _ in value.pairs))
    if isinstance(value, Known) and isinstance(value.value, str | dict | range | type):
        value = wrap(tuple(value.value))  # type: ignore[arg-type]
    if isinstance(value, Items):
        items = value
        uniform = len({number_kind(item) for item in items.items} | {Kind.FLOAT}) == 1
        unroll = len(items.items) <= _LONGEST_UNROLLED_TUPLE or not uniform
        return Series(Known(len(items.items)), lambda at: _tuple_item(code, items, at), unroll)
    if not has_elements(value):
        code.refuse(f"only ranges, arrays and tuples can be looped over here, not {value.noun}")
    array = (
        value.vector
        if isinstance(value, Span)
        else value
        if isinstance(value, Array)
        else as_array(code, value)
    )

    def item(at: Value) -> Value:
        found = row(array, code.scalar(at).code)
        return found if found.shape else load(code, found)

    return Series(value.length if isinstance(value, Span) else Known(array.shape[0]), item)


def as_table(value: Value) -> Table | None:
    if isinstance(value, Known) and type(value.value) is dict:
        return Table(tuple((key, wrap(item)) for key, item in value.value.items()))
    return value if isinstance(value, Table) else None


def _tuple_item(code: Code, container: Items, index: Value) -> Value:
    items = container.items
    if isinstance(index, Slice):
        return Items(items[known_slice(code, index)], list if container.container is list else tuple)
    index = code.certain(index)
    whole_index = (
        Known(int(index.value)) if isinstance(index, Known) and number_kind(index) is Kind.BOOL else index
    )
    if isinstance(index, Scalar) and index.kind is Kind.BOOL:
        whole_index = replace(index, kind=Kind.INT)
    at = position(code, whole_index, Known(len(items)))
    if isinstance(index, Known):
        return items[int(at)]
    if items and all(number_kind(item) is not None for item in items):
        flavours = {number(code, item).numpy for item in items}
        array = code.table(np.array(unwrap(container))) if is_known(container) else as_array(code, container)
        return replace(load(code, array, [at]), numpy=flavours.pop() if len(flavours) == 1 else None)
    pairs = [(wrap(place), item) for place, item in enumerate(items)]
    return choose(code, Scalar(at, Kind.INT), pairs, "IndexError: index out of range")


def _lookup(code: Code, container: Known | Table, key: Value) -> Value:
    if isinstance(key, Slice):
        key = Known(known_slice(code, key))
    if is_known(container) and is_known(key):
        return fold(code, operator.getitem, container, key)
    table = as_table(container)
    if table is None:
        code.refuse(f"{container.noun} can only be indexed by constants")
    pairs = [(wrap(known), item) for known, item in table.pairs]
    return choose(code, key, pairs, "KeyError: there is no such key")


def choose(code: Code, key: Value, pairs: list[tuple[Value, Value]], problem: str) -> Value:
    if not pairs:
        code.fail(problem)
    matches = truth(code, binary(code, "==", key, pairs[0][0]))
    return branch(code, matches, lambda: pairs[0][1], lambda: choose(code, key, pairs[1:], problem))
