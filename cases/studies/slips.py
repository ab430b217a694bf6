"""Finds when a valve's stem slips."""

import numpy as np

from ...design.arguments import Array

# Well above the creep of a stuck stem, and well below the speed of a slip.
_SLIPPING = 1e-3
# A jump in the load makes a stuck stem twitch as fast, but only by some hundredths of a millimetre.
_SHORTEST_SLIP, _WITHIN = 1e-4, 0.1


def slip_times(time: Array, position: Array, velocity: Array) -> Array:
    """The times at which the stem's speed rises through 1 mm/s after a rest, and it then moves on."""
    speed = np.abs(velocity)
    moving = np.flatnonzero(speed >= _SLIPPING)
    first = moving[np.diff(time[moving], prepend=-np.inf) > _WITHIN]
    first = first[np.abs(np.interp(time[first] + _WITHIN, time, position) - position[first]) > _SHORTEST_SLIP]
    share = (speed[first] - _SLIPPING) / (speed[first] - speed[first - 1])
    return np.asarray(time[first] - share * (time[first] - time[first - 1]))
