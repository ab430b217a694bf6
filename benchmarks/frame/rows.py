"""A measured figure and the target that it is held to."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    wording: str
    low: float = -math.inf
    high: float = math.inf


def at_most(bound: float) -> Target:
    return Target(f"at most {bound:,g}", high=bound)


def at_least(bound: float) -> Target:
    return Target(f"at least {bound:,g}", low=bound)


@dataclass(frozen=True)
class Row:
    """`samples` has one figure for each round. Their median is judged, and their range is the spread."""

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
        return self.target is not None and not self.target.low <= self.figure <= self.target.high
