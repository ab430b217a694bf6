"""Indexing by ints and slices, which gives a view of the same memory."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .arrays import row
from .code import Code
from .scalars import integer
from .values import NONE, Array, Items, Kind, Known, Scalar, Span, Value, is_known, number_kind


@dataclass(frozen=True)
class Slice(Value):
    start: Value
    stop: Value
    step: Value
    noun = "a slice"


EVERYTHING = Slice(NONE, NONE, NONE)


def parts_of(index: Value) -> list[Value]:
    """What stands between the commas."""
    return list(index.items) if isinstance(index, Items) and issubclass(index.container, tuple) else [index]


def is_ellipsis(part: Value) -> bool:
    return isinstance(part, Known) and part.value is Ellipsis


def filled_out(code: Code, parts: list[Value], array: Array) -> list[Value]:
    """With a part for every axis."""
    missing = len(array.shape) - sum(part is not NONE and not is_ellipsis(part) for part in parts)
    if missing < 0:
        code.refuse(f"there are too many indices for an array of shape {array.shape}")
    rest = next((place for place, part in enumerate(parts) if is_ellipsis(part)), len(parts))
    return [*parts[:rest], *[EVERYTHING] * missing, *parts[rest + 1 :]]


def view(code: Code, array: Array | Span, parts: list[Value]) -> Array | Span:
    """Of a single element, it has no axes."""
    if isinstance(array, Span):
        part, *others = filled_out(code, parts, array.vector)
        if others:
            code.refuse("only a vector can have a length that varies")
        if isinstance(part, Slice):
            return _span(code, array, part)
        return row(array.vector, position(code, part, array.length))
    parts = filled_out(code, parts, array)
    kept = [part for part in parts if isinstance(part, Slice) or part is NONE]
    if len(kept) == 1 and isinstance(kept[0], Slice) and _varies(code, kept[0]):
        vector = fixed_view(code, array, [EVERYTHING if part is kept[0] else part for part in parts])
        return _span(code, Span(vector, code.scalar(Known(vector.size))), kept[0])
    return fixed_view(code, array, parts)


def fixed_view(code: Code, array: Array, parts: list[Value]) -> Array:
    """`parts` is filled out, and the bounds of its slices must be known at export."""
    axes = zip(array.shape, array.strides, strict=True)
    offsets: list[str] = []
    shape: list[int] = []
    strides: list[int | str] = []
    for part in parts:
        size, stride = (1, 0) if part is NONE else next(axes)
        if isinstance(part, Slice) or part is NONE:
            chosen = range(size)[known_slice(code, part)] if isinstance(part, Slice) else range(1)
            offsets += [f"{chosen.start} * {stride}"] if chosen and chosen.start else []
            shape.append(len(chosen))
            strides.append(_times(stride, chosen.step))
        else:
            at = position(code, part, Known(size))
            offsets.append(at if stride == 1 else f"{at} * {stride}")
    pointer = f"({' + '.join([array.pointer, *offsets])})" if offsets else array.pointer
    return replace(array, pointer=pointer, shape=tuple(shape), strides=tuple(strides))


def known_slice(code: Code, part: Slice) -> slice:
    bounds = code.constant(Items((part.start, part.stop, part.step)), "the bounds of this slice")
    if bounds[2] == 0 or any(isinstance(bound, float) for bound in bounds):
        code.refuse("the bounds of a slice must be ints, and its step cannot be 0")
    return slice(*bounds)


def position(code: Code, index: Value, length: Value) -> str:
    """An index from 0, checked. Python counts a negative one from the end."""
    if number_kind(code.certain(index)) is Kind.BOOL:
        code.refuse("NumPy takes a bool index as a mask. Convert it with int()")
    scalar = integer(code, index, "an index")
    if isinstance(index, Known) and isinstance(length, Known):
        if not -length.value <= index.value < length.value:
            code.fail(f"IndexError: index {index.value} is out of range for {length.value} elements")
        return str(index.value % length.value)
    checked = code.hold(f"wt_index({scalar.code}, {code.scalar(length).code})", "wt_int", "index")
    code.fail_if(f"{checked} < 0", "IndexError: index out of range")
    return checked


def _times(stride: int | str, step: int) -> int | str:
    return stride * step if isinstance(stride, int) else f"({stride} * {step})"


def _varies(code: Code, part: Slice) -> bool:
    bounds = Items((part.start, part.stop))
    code.fix_parameters_behind(bounds)
    return not is_known(bounds)


def _span(code: Code, whole: Span, part: Slice) -> Span:
    step, size = known_slice(code, Slice(NONE, NONE, part.step)).step or 1, whole.length.code
    clamp, defaults = ("wt_bound", ("0", size)) if step > 0 else ("wt_bound_backwards", (f"{size} - 1", "-1"))
    start, stop = (
        code.hold(
            default if bound is NONE else f"{clamp}({integer(code, bound, 'a bound').code}, {size})",
            "wt_int",
            "bound",
        )
        for bound, default in zip((part.start, part.stop), defaults, strict=True)
    )
    length = code.hold(f"wt_range_length({stop} - {start}, {step})", "wt_int", "length")
    first = row(whole.vector, f"({length} ? {start} : 0)").pointer
    vector = replace(whole.vector, pointer=first, strides=(_times(whole.vector.strides[0], step),))
    return Span(vector, Scalar(length, Kind.INT))
