"""Branches, loops and jumps: where paths part, and what the names hold where they meet again."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NoReturn

from .code import Code, Names, PathEnded
from .joining import assign_all, common_scalar, fits, join, leaves
from .listing import Block
from .scalars import converted
from .values import NONE, UNBOUND, Array, Kind, Known, Scalar, Unusable, Value, number_kind, same

_RESULT = (-1, "result")
_MOST_LOOP_PASSES = 30


@dataclass(frozen=True)
class _Arrival:
    block: Block
    """Where its assignments go, once the other paths are known."""
    names: Names


class Junction:
    """A point further on at which several paths meet."""

    def __init__(self, code: Code, hint: str) -> None:
        self.code = code
        self.label = code.fresh_name(hint)
        self.last_frame = code.frame_count
        self.arrivals: list[_Arrival] = []

    def arrive(self, result: Value = NONE) -> None:
        """This path runs into the junction."""
        names = {key: value for key, value in self.code.names.items() if key[0] <= self.last_frame}
        self.arrivals.append(_Arrival(self.code.open(), {**names, _RESULT: result}))

    def jump(self, result: Value = NONE) -> NoReturn:
        self.arrive(result)
        self.code.add(f"goto {self.label};")
        raise PathEnded

    def close(self) -> Value:
        """Continue from the junction, and give the result that the paths brought."""
        if not self.arrivals:
            raise PathEnded
        code = self.code
        code.add(f"{self.label}:;")
        code.names = {}
        for key in dict.fromkeys(key for arrival in self.arrivals for key in arrival.names):
            values = [arrival.names.get(key, UNBOUND) for arrival in self.arrivals]
            if all(value is values[0] or same(values[0], value) for value in values):
                code.names[key] = values[0]
                continue
            code.names[key] = joined = join(code, values, key[1])
            for arrival, value in zip(self.arrivals, values, strict=True):
                with code.inside(arrival.block):
                    assign_all(code, [(joined, value)])
        result = code.names.pop(_RESULT)
        if isinstance(result, Unusable):
            code.refuse(result.reason)
        return result


def branch(code: Code, condition: Value, then: Callable[[], Value], otherwise: Callable[[], Value]) -> Value:
    """One of two paths, by a condition that is a Boolean. A known one leaves the other untranslated."""
    if isinstance(condition, Known):
        return then() if condition.value else otherwise()
    test = code.scalar(condition).code
    before = code.names
    junction = Junction(code, "end_if")
    blocks = [code.open(f"if ({test})"), code.open("else")]
    for block, path in zip(blocks, (then, otherwise), strict=True):
        code.names = dict(before)
        with code.inside(block), suppress(PathEnded):
            junction.arrive(path())
    choice = _as_expression(code, test, junction, blocks, before)
    if choice is None:
        return junction.close()
    del code.block.lines[-2:]
    code.names = before
    return choice


def _as_expression(
    code: Code, test: str, junction: Junction, blocks: list[Block], before: Names
) -> Value | None:
    """C's conditional operator, where both paths only give a number."""
    if len(junction.arrivals) != 2 or any(len(block.lines) > 1 for block in blocks):
        return None
    results = [arrival.names[_RESULT] for arrival in junction.arrivals]
    if any(number_kind(result) is None for result in results):
        return None
    if any(arrival.names != {**before, _RESULT: arrival.names[_RESULT]} for arrival in junction.arrivals):
        return None
    scalars = [code.scalar(result) for result in results]
    form = common_scalar(scalars)
    if form is None or any(
        s.kind is Kind.INT and form.kind is Kind.FLOAT for s in results if isinstance(s, Scalar)
    ):
        return None  # that conversion needs a check, which is a statement
    first, second = (converted(code, scalar, form.kind) for scalar in scalars)
    return replace(form, code=f"({test} ? {first} : {second})")


def loop(code: Code, body: Callable[[], object], exits: list[Junction]) -> None:
    """Repeat `body` until it jumps to one of `exits`.

    The types of the names that one round hands to the next are found by translating the body again
    until they no longer widen. `exits` forget the arrivals of the passes that are thrown away.
    """
    entry = code.names
    last_frame = code.frame_count
    carried: Names = {}
    arrived = [len(junction.arrivals) for junction in exits]
    for _ in range(_MOST_LOOP_PASSES):
        code.names = {**entry, **carried}
        block = Block("for (;;)")
        after: Names = {}
        code.loops.append(list(_arrays_in(code, carried)))
        try:
            with code.inside(block), suppress(PathEnded):
                body()
                after = {key: value for key, value in code.names.items() if key[0] <= last_frame}
        finally:
            code.loops.pop()
        if not _widen(code, entry, carried, after):
            assign_all(code, [(joined, entry.get(key, UNBOUND)) for key, joined in carried.items()])
            with code.inside(block):
                pairs = [(joined, after[key]) for key, joined in carried.items() if key in after]
                assign_all(code, pairs, at_once=True)
            code.add(block)
            return
        for junction, count in zip(exits, arrived, strict=True):
            del junction.arrivals[count:]
    code.refuse("the types of this loop's variables keep changing")


def _widen(code: Code, entry: Names, carried: Names, after: Names) -> bool:
    widened = False
    for key, value in after.items():
        before = carried.get(key, entry.get(key, UNBOUND))
        if not (fits(code, before, value) if key in carried else same(before, value)):
            carried[key] = join(code, [before, value], key[1])
            widened = True
    return widened


def _arrays_in(code: Code, names: Names) -> Iterator[Array]:
    for value in names.values():
        yield from (leaf for leaf, _ in leaves(code, value, value) if isinstance(leaf, Array))
