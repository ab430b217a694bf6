"""Corners that time itself drives, as in a table over time or `maximum(sin(time), 0)`.

On the level side of a corner nothing moves, so the integrator's steps would grow until they leap over all
that lies beyond it. A switch that no equation reads makes it look for each such corner. The same
goes for a wave whose crests alone have any effect, as on a diode.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from ..expressions import TIME, Expression, Rewriter, symbol, walk
from ..printing import text_of
from .algebra import is_zero, line_in
from .extraction import Switch

_CLOCK = symbol("time()")


def switches_at_corners(roots: Sequence[Expression], stepwise: Collection[str]) -> list[Switch]:
    """`roots` hold knowns only. Of those, `stepwise` change at events alone."""
    timed: set[Expression] = set()
    mixed: set[Expression] = set()
    comparisons: dict[object, tuple[Expression, bool]] = {}
    named_time = Rewriter(lambda found: _CLOCK if found.op == "time" else found)
    for found in walk(roots):
        if not mixed.isdisjoint(found.args) or (found.op == "symbol" and found.value not in stepwise):
            mixed.add(found)
        if found.op != "time" and timed.isdisjoint(found.args):
            continue
        timed.add(found)
        # A step that the states have a part in may be one that they rest on, where events would never end.
        if found in mixed and found.op not in ("minimum", "maximum"):
            continue
        if found.op in ("sin", "cos"):
            # This never changes, but keeps the steps short enough to follow the wave.
            comparisons[found] = (found + 1.5 >= 0, False)
        for distance in _distances(found):
            line = line_in(named_time(distance), _CLOCK.value)
            if line is None or (found in mixed and not is_zero(line.slope)):
                comparisons[distance] = (distance >= 0, False)
            elif not is_zero(line.slope):
                instant = line.root
                # Neighbouring stretches of a table share a corner, but for rounding.
                key = f"{instant.value:.14g}" if instant.op == "number" else instant
                comparisons[key] = (instant <= TIME, True)
    return [
        Switch(f"corner({index})", comparison, text_of(comparison), is_timed)
        for index, (comparison, is_timed) in enumerate(comparisons.values())
    ]


def _distances(found: Expression) -> Iterator[Expression]:
    """What passes through zero at this node's corner, if it has one."""
    if found.op in ("abs", "sign"):
        yield found.args[0]
    elif found.op in ("minimum", "maximum", "lt", "le"):
        left, right = found.args
        is_clip = found.op == "minimum" and left.op == "maximum"
        yield from (side - right for side in (left.args if is_clip else [left]))
