"""The ways in which a plan can reverse an empirical valve.

Such a valve's response jumps between its two branches, which IPOPT cannot cross. So each way of placing a
few reversals is a smooth problem of its own.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..valves.empirical import EmpiricalValve
from .problem import Bounds

_MOST_REVERSALS = 2


def placements(
    valve: EmpiricalValve, direction: float, reach: np.ndarray
) -> Iterator[tuple[Bounds, np.ndarray]]:
    """Bounds on the moves, and which of them reverse. `reach` has the largest size of each move."""
    moves = len(reach)
    # A shade over the smallest, so that rounding cannot make the valve ignore the move.
    smallest = valve.smallest_reversal * (1 + 1e-6)
    for first in [direction] if direction else [1.0, -1.0]:
        for count in range(_MOST_REVERSALS + 1 if reach[0, 0] > smallest else 1):
            for turns in combinations(range(0 if direction else 1, moves), count):
                reversing = np.isin(np.arange(moves), turns).astype(float)
                signs = (first * (-1) ** np.cumsum(reversing))[:, None]
                ends = signs * smallest * reversing[:, None], signs * reach
                yield Bounds(np.minimum(*ends), np.maximum(*ends)), reversing
