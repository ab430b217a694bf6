"""NumPy's arrays in C: making them, broadcasting, and writing into them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import reduce

import numpy as np

from .code import Code, PathEnded, Restart
from .listing import Block
from .scalars import converted, number, truth, whole
from .values import (
    CONSTANT,
    Array,
    Items,
    Kind,
    Known,
    Scalar,
    Series,
    Span,
    Value,
    is_array,
    is_known,
    row_major,
    unwrap,
)


def is_array_like(value: Value) -> bool:
    return is_array(value) or isinstance(value, Items | Series)


def has_elements(value: Value) -> bool:
    """Whether NumPy's operators apply to it: an array, or a vector whose length varies."""
    return is_array(value) or isinstance(value, Span)


def as_array(code: Code, value: Value) -> Array:
    """What `np.asarray` gives."""
    value = code.certain(value)
    if isinstance(value, Array):
        return replace(value, maybe_list=False)
    if isinstance(value, Known) and isinstance(value.value, np.ndarray):
        return code.table(value.value)
    if isinstance(value, Series) and not value.one_shot:
        count = code.constant(value.length, "the length of an array")
        value = Items(tuple(value.item(Known(position)) for position in range(count)))
    if isinstance(value, Span):
        code.refuse("here the length of a slice or selection must be known at export")
    if not isinstance(value, Items):
        code.refuse(f"it needs an array, not {value.noun}")
    if is_known(value):
        with suppress(ValueError):
            return copy(code, code.table(np.array(unwrap(value))))
    parts = [as_array(code, item) if is_array_like(item) else number(code, item) for item in value.items]
    shapes = {part.shape if isinstance(part, Array) else () for part in parts}
    if len(shapes) > 1:
        code.refuse("the rows of an array must all have one shape")
    array = code.allocate(max(part.kind for part in parts), (len(parts), *shapes.pop()))
    for position, part in enumerate(parts):
        _fill(code, row(array, str(position)), part)
    return array


def row(array: Array, position: str) -> Array:
    """The view at a position of the first axis. Of a vector, it has no axes left."""
    pointer = f"({array.pointer} + {_offset([position], array.strides)})"
    return replace(array, pointer=pointer, shape=array.shape[1:], strides=array.strides[1:])


def load(code: Code, array: Array, positions: Sequence[str] = ()) -> Scalar:
    """An element as it is now."""
    cast = "" if array.kind is Kind.FLOAT else "(wt_int)"
    element = f"{cast}{array.pointer}[{_offset(positions, array.strides)}]"
    return Scalar(
        code.hold(element, array.kind.c_type, "element"), array.kind, None if array.maybe_list else True
    )


def copy(code: Code, array: Array, kind: Kind | None = None) -> Array:
    result = code.allocate(array.kind if kind is None else kind, array.shape)
    _fill(code, result, array)
    return result


def filled(code: Code, shape: tuple[int, ...], value: Value, kind: Kind) -> Array:
    result = code.allocate(kind, shape)
    _fill(code, result, as_array(code, value) if is_array_like(value) else value)
    return result


def write(code: Code, target: Array | Span, value: Value) -> None:
    """What `target[...] = value` does."""
    note_write(code, memory_of(target))
    _fill(code, target, apart_from(code, memory_of(target), value))


def write_result(code: Code, target: Value, result: Value) -> None:
    """What `+=` and `out=` do, which unlike an assignment never narrow a number."""
    array = target if isinstance(target, Span) else as_array(code, target)
    result, kind = _operand(code, result), memory_of(array).kind
    if (memory_of(result) if isinstance(result, Array | Span) else number(code, result)).kind > kind:
        code.refuse(f"NumPy cannot put the result into an array of {kind.python_type.__name__}")
    write(code, array, result)


def memory_of(value: Array | Span) -> Array:
    return value.vector if isinstance(value, Span) else value


def apart_from(code: Code, target: Array, value: Value) -> Value:
    """`value`, copied if it overlaps `target`. NumPy reads all of such a source before it writes."""
    value = _operand(code, value)
    if isinstance(value, Array | Span) and memory_of(value).roots & target.roots:
        return elementwise(code, lambda element: element, [value])
    return value


def with_length(code: Code, span: Span, length: int) -> Array:
    """A vector whose length varies, where only one length will do."""
    code.fail_if(f"{span.length.code} != {length}", f"ValueError: this must have {length} elements")
    return replace(span.vector, shape=(length,))


def note_write(code: Code, target: Array) -> None:
    owners = target.roots & code.own_arrays.keys()
    if len(owners) == 1 and not owners <= code.decisions.changed_in_place:
        code.decisions.changed_in_place |= owners
        raise Restart
    if CONSTANT in target.roots:
        code.refuse(
            "it changes an array that is not the component's own. Declare it as a State, or .copy() it"
        )
    for root in sorted(target.roots):
        code.written.setdefault(root, code.places[-1])


def elementwise(code: Code, function: Callable[..., Value], operands: Sequence[Value]) -> Value:
    """`function` of single numbers, applied with NumPy's broadcasting."""
    parts = [_operand(code, operand) for operand in operands]
    if not any(isinstance(part, Array | Span) for part in parts):
        return function(*parts)
    shape, length = _common_extent(code, parts)
    parts = [_spread(code, part, shape, length) for part in parts]
    before_loop = code.open()
    with each_position(code, [length] if length else shape) as positions:
        element = number(code, function(*(_element(code, part, positions) for part in parts)))
        with code.inside(before_loop):
            result = code.allocate(element.kind, shape)
        store(code, result, positions, element)
    return Span(result, Scalar(length, Kind.INT)) if length else result


@contextmanager
def each_element(code: Code, target: Array | Span, source: Value) -> Iterator[tuple[list[str], Value]]:
    """A loop over the positions of `target`, each with the element of `source` that NumPy assigns there."""
    shape, length = memory_of(target).shape, target.length.code if isinstance(target, Span) else None
    if isinstance(source, Array):
        while len(source.shape) > len(shape) > 0 and source.shape[0] == 1:
            source = row(source, "0")
        if length and len(source.shape) == 1:
            source = Span(source, code.scalar(Known(source.size)))
        elif _broadcast(code, [shape, source.shape]) != shape:
            code.refuse(f"an array of shape {source.shape} does not fit into one of shape {shape}")
    elif not isinstance(source, Span) or not shape:
        source = number(code, source)
    source = _spread(code, source, shape, length)
    with each_position(code, [length] if length else shape) as positions:
        yield positions, _element(code, source, positions)


def reshaped(code: Code, array: Array, shape: tuple[int, ...]) -> Array:
    try:
        shape = np.empty(array.shape, dtype=bool).reshape(shape).shape
    except ValueError as error:
        code.refuse(f"NumPy refuses it too ({error})")
    steps = zip(array.shape, array.strides, row_major(array.shape), strict=True)
    if any(size > 1 and stride != plain for size, stride, plain in steps):
        # Whether NumPy gives a view here depends on the layout, so the result may only be read.
        array = replace(copy(code, array), roots=array.roots | {CONSTANT})
    return replace(array, shape=shape, strides=row_major(shape))


@contextmanager
def each_position(code: Code, shape: Sequence[int | str]) -> Iterator[list[str]]:
    """Nested loops over a shape, for code that assigns no Python names."""
    positions = [code.variable("wt_int", "i") for _ in shape]
    with ExitStack() as stack:
        for name, size in zip(positions, shape, strict=True):
            block: Block = code.open(f"for ({name} = 0; {name} < {size}; {name}++)")
            stack.enter_context(code.inside(block))
        try:
            yield positions
        except PathEnded:
            code.refuse("it fails for every element")


def store(code: Code, array: Array, positions: Sequence[str], value: Value) -> None:
    """Write one element, cast as NumPy casts it."""
    scalar = number(code, value)
    if array.kind is Kind.BOOL:
        scalar = code.scalar(truth(code, scalar))
    elif array.kind is Kind.INT:
        scalar = whole(code, "trunc", scalar)
    exact = array.kind is Kind.INT or scalar.kind is Kind.FLOAT
    element = converted(code, scalar, Kind.FLOAT) if exact else f"(double){scalar.code}"
    code.add(f"{array.pointer}[{_offset(positions, array.strides)}] = {element};")


def _fill(code: Code, target: Array | Span, source: Value) -> None:
    with each_element(code, target, source) as (positions, element):
        store(code, memory_of(target), positions, element)


def _operand(code: Code, value: Value) -> Value:
    value = code.certain(value)
    return as_array(code, value) if is_array_like(value) else value


def _element(code: Code, operand: Value, positions: Sequence[str]) -> Value:
    return load(code, operand, positions) if isinstance(operand, Array) else operand


def _common_extent(code: Code, parts: Sequence[Value]) -> tuple[tuple[int, ...], str | None]:
    """The shape of the result. If its length varies, the room that it needs, and that length as C."""
    shape = _broadcast(code, [part.shape for part in parts if isinstance(part, Array)])
    spans = [part for part in parts if isinstance(part, Span)]
    if not spans or shape[-1:] not in ((), (1,)):
        return shape, None
    if len(shape) > 1:
        code.refuse("only a vector can have a length that varies")
    lengths = dict.fromkeys(span.length.code for span in spans)
    length = reduce(lambda first, other: f"({first} == 1 ? {other} : {first})", lengths)
    return (max(span.vector.size for span in spans),), code.named(Scalar(length, Kind.INT), "length").code


def _spread(code: Code, operand: Value, shape: tuple[int, ...], length: str | None) -> Value:
    """An operand that can be read at every position of the result."""
    if isinstance(operand, Span):
        own, wanted, vector = operand.length.code, length or str(shape[-1]), operand.vector
        if own != wanted:
            code.fail_if(f"{own} != 1 && {own} != {wanted}", "ValueError: the shapes do not fit together")
            stride = code.hold(f"{own} == 1 ? 0 : {vector.strides[0]}", "wt_int", "stride")
            vector = replace(vector, strides=(stride,))
        operand = replace(vector, shape=shape[-1:])
    if isinstance(operand, Array):
        return _stretch(operand, shape)
    return code.named(operand) if isinstance(operand, Scalar) else operand


def _broadcast(code: Code, shapes: Sequence[tuple[int, ...]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        code.refuse(f"the shapes {' and '.join(map(str, shapes))} do not fit together")


def _stretch(array: Array, shape: tuple[int, ...]) -> Array:
    strides = [0 if size == 1 else stride for size, stride in zip(array.shape, array.strides, strict=True)]
    return replace(array, shape=shape, strides=(*[0] * (len(shape) - len(strides)), *strides))


def _offset(positions: Sequence[str], strides: Sequence[int | str]) -> str:
    steps = zip(positions, strides, strict=False)
    return " + ".join(at if stride == 1 else f"{at} * {stride}" for at, stride in steps if stride != 0) or "0"
