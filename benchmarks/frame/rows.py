"""A measured figure and the target that it is held to."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    wording: str
    low: float = -math.inf
    high: float = math.inf
    judged: Callable[[Sequence[float]], float] = statistics.median


def at_most(bound: float) -> Target:
    return Target(f"at most {bound:,g}", high=bound)


def at_least(bound: float) -> Target:
    return Target(f"at least {bound:,g}", low=bound)


def above(bound: float) -> Target:
    return Target(f"above {bound:,g}", low=math.nextafter(bound, math.inf))


# Where both rivals should do the very same work, the median falls on either side of 1 by chance.
NOT_SLOWER = Target("1 within the spread, or more", low=1.0, judged=max)


@dataclass(frozen=True)
class Row:
    """`samples` has one figure for each round. Their median is the figure, and their range is the spread."""

    work: str
    samples: Sequence[float]
    unit: str
    """Reads on from the figure, as "s" or "times the C loop" do."""
    target: Target | None = None
    detail: str = ""
    """The absolute figures behind a ratio."""

    @property
    def figure(self) -> float:
        return statistics.median(self.samples)

    @property
    def is_missed(self) -> bool:
        target = self.target
        return target is not None and not target.low <= target.judged(self.samples) <= target.high
