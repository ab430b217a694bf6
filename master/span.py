"""A stretch of time: in ticks, as the master counts, and in seconds, as participants are told."""

import math

from .constants import Ticks, rarely


class Span:
    """Worked out once for all who take the same step. Its last third, from `stair`, is the upper stair."""

    def __init__(self, ticks_per_second: float, stop: Ticks, quantum: Ticks, has_stairs: bool) -> None:
        self.ticks_per_second = ticks_per_second
        self.stop = stop
        self.quantum = quantum  # calls last whole multiples of this
        self.has_stairs = has_stairs
        self.start = self.stair = self.end = 0
        self.time = self.size = self.lower_size = self.upper_time = self.upper_size = 0.0
        self.lower_share = 2.0 / 3.0
        self.lift = 1.5  # its reciprocal

    def cover(self, start: Ticks, end: Ticks) -> None:
        self.start, self.end = start, end
        self.time = start / self.ticks_per_second
        self.size = (end - start) / self.ticks_per_second
        if self.has_stairs:
            self.stair = end - (end - start) // 3
            if rarely(self.quantum > 1):
                self.stair = min(start + self.nearest_whole(self.stair - start), end)
                self.lower_share = (self.stair - start) / (1.0 * (end - start))
                self.lift = 1.0 / self.lower_share
            self.lower_size = (self.stair - start) / self.ticks_per_second
            self.upper_time = self.stair / self.ticks_per_second
            self.upper_size = (end - self.stair) / self.ticks_per_second
        if rarely(end == self.stop):
            self.time, self.size = self._within_the_run(self.time, self.size)
            if self.has_stairs:
                self.upper_time, self.upper_size = self._within_the_run(self.upper_time, self.upper_size)

    def nearest_whole(self, length: Ticks) -> Ticks:
        """The nearest length that a call may have."""
        return max((length + self.quantum // 2) // self.quantum, 1) * self.quantum

    def _within_the_run(self, time: float, size: float) -> tuple[float, float]:
        """Some FMUs refuse to pass the stop time even by a rounding error."""
        while time + size > self.stop / self.ticks_per_second:
            time, size = (math.nextafter(time, -math.inf), size) if time else (time, size * (1 - 1e-16))
        return time, size
