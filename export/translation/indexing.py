"""Square brackets on arrays and tuples, and the items that a loop takes from them."""

from __future__ import annotations

import operator
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from .arrays import as_array, each_position, elementwise, is_array_like, load, note_write, row, store, write
from .code import Code
from .flow import branch
from .lists import assign_item, call_method
from .scalars import binary, fold, integer, number, truth
from .values import (
    NONE,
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

_LONGEST_UNROLLED_TUPLE = 16


@dataclass(frozen=True)
class Slice(Value):
    start: Value
    stop: Value
    step: Value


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
    if isinstance(container, Span):
        return load(code, container.vector, [_position(code, index, container.length)])
    array = container if isinstance(container, Array) else as_array(code, container)
    if is_array(index) or is_list(index):
        chooser = as_array(code, index)
        if chooser.kind is Kind.BOOL and chooser.shape == array.shape:
            return _selection(code, array, chooser)
        if len(array.shape) != 1 or chooser.kind is not Kind.INT:
            code.refuse("an array can be indexed by a mask of its own shape, and a vector also by ints")
        return elementwise(code, lambda position: subscript(code, array, position), [index])
    view = _view(code, array, index)
    return load(code, view) if isinstance(view, Array) and not view.shape else view


def assign_subscript(code: Code, container: Value, index: Value, value: Value) -> None:
    container = code.certain(container)
    if isinstance(container, Items) and is_list(container):
        if isinstance(index, Slice):
            source = series(code, value)
            items = [source.item(Known(at)) for at in range(code.constant(source.length, "the length"))]
            call_method(code, list.__setitem__, container, _known_slice(code, index), items)
        else:
            assign_item(code, container, _position(code, index, Known(len(container.items))), value)
        return
    if not is_array(container):
        code.refuse(f"only arrays and lists can be changed in place, and this is {container.noun}")
    array = as_array(code, container)
    if is_array(index):
        mask = as_array(code, index)
        if mask.kind is not Kind.BOOL or mask.shape != array.shape or is_array_like(value):
            code.refuse("only a single number can be assigned through an array, which must be a full mask")
        note_write(code, array)
        with each_position(code, array.shape) as positions:
            chosen = load(code, mask, positions)
            with code.inside(code.open(f"if ({chosen.code})")):
                store(code, array, positions, value)
        return
    view = _view(code, array, index)
    if isinstance(view, Span):
        note_write(code, view.vector)
        with each_position(code, [view.length.code]) as positions:
            store(code, view.vector, positions, value)
    else:
        write(code, view, value)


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
    if not is_array(value) and not isinstance(value, Span):
        code.refuse(f"only ranges, arrays and tuples can be looped over here, not {value.noun}")
    array = (
        value.vector
        if isinstance(value, Span)
        else value
        if isinstance(value, Array)
        else as_array(code, value)
    )

    def item(at: Value) -> Value:
        view = row(array, code.scalar(at).code)
        return view if view.shape else load(code, view)

    return Series(value.length if isinstance(value, Span) else Known(array.shape[0]), item)


def as_table(value: Value) -> Table | None:
    if isinstance(value, Known) and type(value.value) is dict:
        return Table(tuple((key, wrap(item)) for key, item in value.value.items()))
    return value if isinstance(value, Table) else None


def _selection(code: Code, array: Array, mask: Array) -> Span:
    """The elements under a mask. NumPy copies them too."""
    chosen = code.allocate(array.kind, (array.size,))
    count = code.hold("0", "wt_int", "count")
    code.sources[count] |= {"time"}  # it is no function of parameters alone
    with each_position(code, array.shape) as positions:
        is_chosen = load(code, mask, positions)
        with code.inside(code.open(f"if ({is_chosen.code})")):
            store(code, chosen, [count], load(code, array, positions))
            code.assign(count, f"{count} + 1")
    return Span(chosen, Scalar(count, Kind.INT))


def _view(code: Code, array: Array, index: Value) -> Array | Span:
    parts = list(index.items) if isinstance(index, Items) and index.container is tuple else [index]
    missing = len(array.shape) - sum(part is not NONE and not _is_ellipsis(part) for part in parts)
    if missing < 0:
        code.refuse(f"there are too many indices for an array of shape {array.shape}")
    rest = next((place for place, part in enumerate(parts) if _is_ellipsis(part)), len(parts))
    parts[rest : rest + 1] = [Slice(NONE, NONE, NONE)] * missing
    axes = zip(array.shape, array.strides, strict=True)
    offsets: list[str] = []
    shape: list[int] = []
    strides: list[int | str] = []
    for part in parts:
        size, stride = (1, 0) if part is NONE else next(axes)
        if isinstance(part, Slice) and len(parts) == 1 and part.step is NONE and _varies(code, part):
            return _span(code, array, part)
        if isinstance(part, Slice) or part is NONE:
            chosen = range(size)[_known_slice(code, part)] if isinstance(part, Slice) else range(1)
            offsets += [f"{chosen.start} * {stride}"] if chosen and chosen.start else []
            shape.append(len(chosen))
            strides.append(stride * chosen.step if isinstance(stride, int) else f"({stride} * {chosen.step})")
        else:
            position = _position(code, part, Known(size))
            offsets.append(position if stride == 1 else f"{position} * {stride}")
    pointer = f"({' + '.join([array.pointer, *offsets])})" if offsets else array.pointer
    return replace(array, pointer=pointer, shape=tuple(shape), strides=tuple(strides))


def _is_ellipsis(part: Value) -> bool:
    return isinstance(part, Known) and part.value is Ellipsis


def _varies(code: Code, part: Slice) -> bool:
    bounds = Items((part.start, part.stop))
    code.fix_parameters_behind(bounds)
    return not is_known(bounds)


def _known_slice(code: Code, part: Slice) -> slice:
    bounds = code.constant(Items((part.start, part.stop, part.step)), "the bounds of this slice")
    if bounds[2] == 0 or any(isinstance(bound, float) for bound in bounds):
        code.refuse("the bounds of a slice must be ints, and its step cannot be 0")
    return slice(*bounds)


def _span(code: Code, vector: Array, part: Slice) -> Span:
    size = vector.shape[0]
    start, stop = (
        str(default)
        if bound is NONE
        else code.hold(f"wt_bound({integer(code, bound, 'a bound').code}, {size})", "wt_int", "bound")
        for bound, default in ((part.start, 0), (part.stop, size))
    )
    length = code.hold(f"{stop} > {start} ? {stop} - {start} : 0", "wt_int", "length")
    return Span(replace(vector, pointer=row(vector, start).pointer), Scalar(length, Kind.INT))


def _position(code: Code, index: Value, length: Value) -> str:
    """An index from 0, checked. Python counts a negative one from the end."""
    if number_kind(code.certain(index)) is Kind.BOOL:
        code.refuse("NumPy takes a bool index as a mask. Convert it with int()")
    scalar = integer(code, index, "an index")
    if isinstance(index, Known) and isinstance(length, Known):
        if not -length.value <= index.value < length.value:
            code.fail(f"IndexError: index {index.value} is out of range for {length.value} elements")
        return str(index.value % length.value)
    position = code.hold(f"wt_index({scalar.code}, {code.scalar(length).code})", "wt_int", "index")
    code.fail_if(f"{position} < 0", "IndexError: index out of range")
    return position


def _tuple_item(code: Code, container: Items, index: Value) -> Value:
    items = container.items
    if isinstance(index, Slice):
        return Items(items[_known_slice(code, index)], list if container.container is list else tuple)
    index = code.certain(index)
    whole_index = (
        Known(int(index.value)) if isinstance(index, Known) and number_kind(index) is Kind.BOOL else index
    )
    if isinstance(index, Scalar) and index.kind is Kind.BOOL:
        whole_index = replace(index, kind=Kind.INT)
    position = _position(code, whole_index, Known(len(items)))
    if isinstance(index, Known):
        return items[int(position)]
    if items and all(number_kind(item) is not None for item in items):
        flavours = {number(code, item).numpy for item in items}
        array = code.table(np.array(unwrap(container))) if is_known(container) else as_array(code, container)
        return replace(load(code, array, [position]), numpy=flavours.pop() if len(flavours) == 1 else None)
    pairs = [(wrap(place), item) for place, item in enumerate(items)]
    return choose(code, Scalar(position, Kind.INT), pairs, "IndexError: index out of range")


def _lookup(code: Code, container: Known | Table, key: Value) -> Value:
    if isinstance(key, Slice):
        key = Known(_known_slice(code, key))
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
