"""Timing rivals fairly, and making sure that they did the same work."""

import gc
import statistics
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike


class WrongAnswer(Exception):
    """A time counts for nothing if the answer is wrong."""


def timed(work: Callable[[], object]) -> float:
    """Wall-clock seconds."""
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def interleave(
    rivals: Mapping[str, Callable[[], float]], rounds: int = 5, *, warm_up: bool = True
) -> dict[str, list[float]]:
    """Call each rival once a round, so that a slow spell of the machine hits all alike.

    A rival returns its own figure, and so can leave its preparation out.
    """
    figures: dict[str, list[float]] = {name: [] for name in rivals}
    for number in range(-1 if warm_up else 0, rounds):
        for name in reversed(list(rivals)) if number % 2 else rivals:
            gc.collect()
            figure = rivals[name]()
            if number >= 0:
                figures[name].append(figure)
    return figures


def ratios(above: Sequence[float], below: Sequence[float]) -> list[float]:
    """Round by round."""
    return [one / other for one, other in zip(above, below, strict=True)]


def typical(seconds: Sequence[float]) -> str:
    """The median, in a unit that suits it."""
    median = statistics.median(seconds)
    for size, unit in ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs")):
        if median >= size:
            return f"{median / size:.3g} {unit}"
    return f"{median / 1e-9:.3g} ns"


def require_close(who: str, answer: ArrayLike, expected: ArrayLike, tolerance: float) -> None:
    """`tolerance` is absolute."""
    if np.shape(answer) != np.shape(expected):
        raise WrongAnswer(f"{who} gave values of shape {np.shape(answer)}, not {np.shape(expected)}.")
    error = np.max(np.abs(np.subtract(answer, expected)))
    if not error <= tolerance:
        raise WrongAnswer(f"{who} is off by {error:.3g}, and {tolerance:g} is allowed.")
