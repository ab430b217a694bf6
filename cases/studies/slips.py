"""Finds when a valve's stem slips."""

import numpy as np

from ...design.arguments import Array

# Well above the creep of a stuck stem, and well below the speed of a slip.
_SLIPPING = 1e-3
# The stem rings as it comes to rest, which is no new slip.
_SHORTEST_REST = 0.1


def slip_times(time: Array, velocity: Array) -> Array:
    """The times at which the stem's speed rises through 1 mm/s after a rest."""
    speed = np.abs(velocity)
    moving = np.flatnonzero(speed >= _SLIPPING)
    first = moving[np.diff(time[moving], prepend=-np.inf) > _SHORTEST_REST]
    share = (speed[first] - _SLIPPING) / (speed[first] - speed[first - 1])
    return np.asarray(time[first] - share * (time[first] - time[first - 1]))
