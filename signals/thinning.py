"""Fewer points for a plot, with every peak kept, in memory that does not grow with the run."""

import math

import numpy as np

_POINTS_PER_BIN = 4


class Thinner:
    """Keeps the first, lowest, highest and last point in each of a set of equal spans of time.

    A plot with no more pixels than spans looks just as it would with all points. A signal of at most
    `limit` points is kept whole.
    """

    def __init__(self, limit: int) -> None:
        self._limit = max(limit, 4 * _POINTS_PER_BIN)
        self.time = np.empty(0)
        self.values = np.empty(0)
        self.thinned = False

    def add(self, time: np.ndarray, values: np.ndarray) -> None:
        self.time = np.concatenate([self.time, time])
        self.values = np.concatenate([self.values, values], dtype=np.float64)
        if self.thinned or len(self.time) > self._limit:
            kept = _outline(self.values, _bin_starts(self.time, self._limit // _POINTS_PER_BIN))
            self.time, self.values, self.thinned = self.time[kept], self.values[kept], True


class PathThinner:
    """The same for one signal against another: it keeps the rows that either of them needs."""

    def __init__(self, limit: int) -> None:
        self._limit = max(limit, 8 * _POINTS_PER_BIN)
        self._time = np.empty(0)
        self.points = np.empty((0, 2))

    def add(self, time: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
        self._time = np.concatenate([self._time, time])
        self.points = np.concatenate([self.points, np.stack([x, y], axis=1)])
        if len(self._time) > self._limit:
            starts = _bin_starts(self._time, self._limit // (2 * _POINTS_PER_BIN))
            kept = _outline(self.points[:, 0], starts) | _outline(self.points[:, 1], starts)
            self._time, self.points = self._time[kept], self.points[kept]


class ProfileThinner:
    """Keeps the lowest and highest value of each element of an array signal, in at most `limit` spans."""

    def __init__(self, limit: int, elements: int) -> None:
        self._limit = max(limit, 4)
        self.time = np.empty(0)
        self._low = self._high = np.empty((0, elements))
        self.thinned = False

    def add(self, time: np.ndarray, values: np.ndarray) -> None:
        self.time = np.concatenate([self.time, time])
        self._low, self._high = np.concatenate([self._low, values]), np.concatenate([self._high, values])
        if self.thinned or len(self.time) > self._limit:
            starts = _bin_starts(self.time, self._limit)
            self._low, self._high = np.fmin.reduceat(self._low, starts), np.fmax.reduceat(self._high, starts)
            self.time, self.thinned = self.time[starts], True

    def values(self, most_elements: int) -> np.ndarray:
        """For each span and element (or group of neighbours), the value furthest from the usual one."""
        elements = self._low.shape[1]
        starts = np.arange(0, elements, math.ceil(elements / most_elements))
        low, high = np.fmin.reduceat(self._low, starts, axis=1), np.fmax.reduceat(self._high, starts, axis=1)
        finite = np.isfinite(low) & np.isfinite(high)
        usual = np.median(low[finite] / 2 + high[finite] / 2) if finite.any() else 0.0
        return np.where(high - usual >= usual - low, high, low)


def _bin_starts(time: np.ndarray, most_bins: int) -> np.ndarray:
    # Widths are powers of two, so each bin of a longer run is a union of bins already thinned.
    span = time[-1] - time[0]
    width = 2.0 ** math.ceil(math.log2(span / (most_bins - 1))) if 0 < span < math.inf else 1.0
    return np.flatnonzero(np.diff((time - time[0]) // width, prepend=-1))


def _outline(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    ends = np.append(starts[1:], len(values))
    finite = np.isfinite(values)
    numbers = values if finite.all() else np.where(finite, values, np.nan)
    wanted = [
        numbers == np.repeat(extreme.reduceat(numbers, starts), ends - starts)
        for extreme in (np.fmin, np.fmax)
    ]
    kept = np.zeros(len(values), bool)
    kept[starts] = kept[ends - 1] = True
    for candidates in map(np.flatnonzero, [*wanted, ~finite]):  # a gap in the signal stays a gap
        first_in_bin = np.searchsorted(candidates, starts)
        kept[candidates[first_in_bin[first_in_bin < len(candidates)]]] = True
    return kept
