"""Indexing by masks and by arrays of ints, which reads a copy and writes in place."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .arrays import (
    apart_from,
    as_array,
    each_element,
    elementwise,
    has_elements,
    is_array_like,
    load,
    memory_of,
    note_write,
    store,
    write,
)
from .code import Code
from .values import NONE, Array, Kind, Known, Scalar, Span, Value, is_known, unwrap
from .views import EVERYTHING, Slice, filled_out, fixed_view, is_ellipsis, parts_of, position, view


def is_picking(index: Value) -> bool:
    return any(map(_is_chooser, parts_of(index)))


def pick(code: Code, array: Array | Span, index: Value) -> Value:
    return _at_each_place(code, array, _without_masks(code, array, index), lambda place: load(code, place))


def assign_picked(code: Code, array: Array | Span, index: Value, value: Value) -> None:
    """Every index is checked before anything is written. Of two that are equal, the last wins."""
    memory = memory_of(array)
    note_write(code, memory)
    value, parts = apart_from(code, memory, value), _without_masks(code, array, index)
    first, *others = filter(_is_chooser, parts)
    if isinstance(first, Span) and not others and not has_elements(value):
        # So rows and columns can be filled under a mask too, although their number varies.
        with each_element(code, first, first) as (_, at):
            write(code, view(code, array, [at if part is first else part for part in parts]), value)
        return
    offsets = _at_each_place(
        code, array, parts, lambda place: Scalar(f"(wt_int)({place.pointer} - {memory.pointer})", Kind.INT)
    )
    assert isinstance(offsets, Array | Span)
    with each_element(code, offsets, value) as (positions, element):
        store(code, replace(memory, strides=(1,)), [load(code, memory_of(offsets), positions).code], element)


def nonzero(code: Code, mask: Array | Span) -> list[Span]:
    """For each axis, the positions of the elements that are true."""
    flags = memory_of(mask)
    found = [code.allocate(Kind.INT, (flags.size,)) for _ in flags.shape]
    count = code.hold("0", "wt_int", "count")
    code.sources[count] |= {"time"}  # it is no function of parameters alone
    with each_element(code, mask, mask) as (positions, flag):
        test = f"if ({code.scalar(flag).code})"
        with code.inside(code.open(test)):
            for axis, at in zip(found, positions, strict=True):
                store(code, axis, [count], Scalar(at, Kind.INT))
            code.assign(count, f"{count} + 1")
    return [Span(axis, Scalar(count, Kind.INT)) for axis in found]


def _is_chooser(part: Value) -> bool:
    return has_elements(part) or is_array_like(part)


def _at_each_place(
    code: Code, array: Array | Span, parts: list[Value], use: Callable[[Array], Value]
) -> Value:
    """`use` of each chosen element's place in memory, in the shape that NumPy gives."""
    memory = memory_of(array)
    chosen = [axis for axis, part in enumerate(parts) if _is_chooser(part) or not _keeps_axis(part)]
    parts = filled_out(code, parts, memory)
    if isinstance(array, Span) and len(parts) > 1:
        code.refuse("only a vector can have a length that varies")
    sliced = fixed_view(code, memory, [part if _keeps_axis(part) else EVERYTHING for part in parts])
    sizes = [array.length] if isinstance(array, Span) else [Known(size) for size in sliced.shape]

    def place(*indices: Value) -> Value:
        steps = zip(indices, sizes, sliced.strides, strict=True)
        offset = " + ".join(f"{position(code, at, size)} * {stride}" for at, size, stride in steps)
        return use(replace(sliced, pointer=f"({sliced.pointer} + ({offset}))", shape=(), strides=()))

    are_together = chosen[-1] - chosen[0] == len(chosen) - 1
    return elementwise(code, place, _grid(code, parts, sliced.shape, are_together))


def _keeps_axis(part: Value) -> bool:
    return isinstance(part, Slice) or part is NONE or is_ellipsis(part)


def _without_masks(code: Code, array: Array | Span, index: Value) -> list[Value]:
    """The parts of an index. A mask stands for the positions at which it is true."""
    result: list[Value] = []
    masks: list[tuple[int, Array | Span]] = []
    for part in parts_of(index):
        chooser = part if isinstance(part, Span) or not _is_chooser(part) else as_array(code, part)
        if isinstance(chooser, Array | Span) and memory_of(chooser).kind is Kind.BOOL:
            masks.append((len(result), chooser))
            result += map(Known, np.nonzero(unwrap(part))) if is_known(part) else nonzero(code, chooser)
        else:
            result.append(chooser)
    sizes = _sizes(array)
    for first, mask in masks:
        axis = sum(part is not NONE for part in result[:first])
        if any(map(is_ellipsis, result[:first])):
            axis = len(sizes) - sum(part is not NONE for part in result[first:])
        covered = sizes[axis : axis + len(_sizes(mask))]
        if axis < 0 or len(covered) < len(_sizes(mask)):
            code.refuse(f"there are too many indices for an array of shape {memory_of(array).shape}")
        for own, wanted in zip(_sizes(mask), covered, strict=True):
            if own != wanted:
                code.fail_if(f"{own} != {wanted}", "IndexError: the mask does not fit the array")
    return result


def _sizes(array: Array | Span) -> list[str]:
    return [array.length.code] if isinstance(array, Span) else [str(size) for size in array.shape]


def _grid(code: Code, parts: list[Value], shape: tuple[int, ...], are_together: bool) -> list[Value]:
    """An index for every axis, shaped so that together they broadcast to the result.

    The arrays' common axes stand where the arrays do. If a slice comes between them, they stand first.
    """
    arrays = {
        axis: part if isinstance(part, Span) else as_array(code, part)
        for axis, part in enumerate(parts)
        if _is_chooser(part)
    }
    kept = [axis for axis, part in enumerate(parts) if _keeps_axis(part)]
    after = [axis for axis in kept if axis > min(arrays) or not are_together]
    if kept and any(isinstance(array, Span) for array in arrays.values()):
        code.refuse("only a vector can have a length that varies")
    common = max(len(memory_of(array).shape) for array in arrays.values())
    indices = list(parts)
    for axis, array in arrays.items():
        if isinstance(array, Array):
            ones, zeros = [1] * len(after), [0] * len(after)
            indices[axis] = replace(array, shape=(*array.shape, *ones), strides=(*array.strides, *zeros))
    for place, axis in enumerate(kept):
        behind = len(kept) - 1 - place + (0 if axis in after else common)
        indices[axis] = Known(np.arange(shape[axis]).reshape(shape[axis], *[1] * behind))
    return indices
