"""`for` loops, and the ranges and iterators that they go through."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from ..refusal import Untranslatable
from .code import Code, PathEnded
from .flow import Junction, branch, loop
from .indexing import series
from .scalars import binary, integer
from .values import NONE, Items, Kind, Known, Scalar, Series, Value, is_known, unwrap

_MOST_UNROLLED = 200


def for_each(code: Code, items: Series, body: Callable[[Value], object], exits: list[Junction]) -> None:
    """Run `body` on every item. `exits` are the junctions outside the loop that it may jump to.

    It becomes a loop in C where it can. A body that needs each position to be a constant, such as one
    that slices by it, is written out once for each instead.
    """
    count = items.length.value if isinstance(items.length, Known) else None
    if count is None or (count > 1 and not items.unroll):
        names, written = dict(code.names), len(code.block.lines)
        arrived = [len(junction.arrivals) for junction in exits]
        try:
            _counted_loop(code, items, body, exits)
            return
        except Untranslatable:
            if count is None:
                code.fix_parameters_behind(items.length)
            if count is None or count > _MOST_UNROLLED:
                raise
        code.names = names
        del code.block.lines[written:]
        for junction, before in zip(exits, arrived, strict=True):
            del junction.arrivals[before:]
    for position in range(count):
        body(items.item(Known(position)))


def _counted_loop(code: Code, items: Series, body: Callable[[Value], object], exits: list[Junction]) -> None:
    length = code.named(code.scalar(items.length), "length")
    counter = code.hold("0", "wt_int", "i")
    end = Junction(code, "end_loop")

    def one_round() -> None:
        branch(code, Scalar(f"{counter} >= {length.code}", Kind.BOOL), end.jump, lambda: NONE)
        # A copy, since the names that hold an item must not see the counter move on.
        position = code.hold(counter, "wt_int", "position")
        code.sources[position] |= {"time"}  # it is no function of parameters alone
        code.assign(counter, f"{counter} + 1")
        body(items.item(Scalar(position, Kind.INT)))

    loop(code, one_round, [*exits, end])
    end.close()


def skippable(code: Code, body: Callable[[Junction], object]) -> None:
    """One round of a loop, which `continue` may cut short by jumping to the junction."""
    next_round = Junction(code, "next_round")
    with suppress(PathEnded):
        body(next_round)
        next_round.arrive()
    next_round.close()


def range_of(code: Code, first: Value, stop: Value | None = None, step: Value | None = None, /) -> Series:
    start, stop = (Known(0), first) if stop is None else (first, stop)
    stride = Known(1) if step is None else step
    bounds = [
        code.named(integer(code, bound, "a bound of range"), "bound") for bound in (start, stop, stride)
    ]
    length: Value
    if isinstance(stride, Known) and stride.value == 0:
        code.fail("ValueError: the step of a range cannot be zero")
    if is_known(Items((start, stop, stride))):
        length = Known(len(range(unwrap(start), unwrap(stop), unwrap(stride))))
    else:
        if not isinstance(stride, Known):
            code.fail_if(f"{bounds[2].code} == 0", "ValueError: the step of a range cannot be zero")
        distance = stop if step is None and first is stop else binary(code, "-", stop, start)
        length = Scalar(f"wt_range_length({code.scalar(distance).code}, {bounds[2].code})", Kind.INT)

    def item(position: Value) -> Value:
        if is_known(Items((start, stride, position))):
            return Known(int(unwrap(start) + unwrap(stride) * unwrap(position)))
        at = code.scalar(position).code
        return Scalar(at if first is stop else f"({bounds[0].code} + {bounds[2].code} * {at})", Kind.INT)

    return Series(length, item)


def zipped(code: Code, *sources: Value, strict: Value | None = None) -> Series:
    parts = [series(code, source) for source in sources]
    length = parts[0].length if parts else Known(0)
    for part in parts[1:]:
        if strict is not None and code.constant(strict, "strict"):
            unequal = binary(code, "!=", part.length, length)
            branch(code, unequal, lambda: code.fail("ValueError: zip() got unequal lengths"), lambda: NONE)
        else:
            length = _smaller(code, length, part.length)
    unroll = any(part.unroll for part in parts)
    return Series(length, lambda at: Items(tuple(part.item(at) for part in parts)), unroll, one_shot=True)


def enumerated(code: Code, iterable: Value, start: Value | None = None) -> Series:
    part = series(code, iterable)

    def item(at: Value) -> Value:
        return Items((at if start is None else binary(code, "+", start, at), part.item(at)))

    return Series(part.length, item, part.unroll, one_shot=True)


def backwards(code: Code, sequence: Value, /) -> Series:
    part = series(code, sequence)
    if part.one_shot:
        code.refuse("Python cannot reverse an iterator")
    last = binary(code, "-", part.length, Known(1))
    return Series(part.length, lambda at: part.item(binary(code, "-", last, at)), part.unroll, one_shot=True)


def _smaller(code: Code, first: Value, second: Value) -> Value:
    return branch(code, binary(code, "<", second, first), lambda: second, lambda: first)
