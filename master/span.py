"""A stretch of time: in ticks, as the master counts, and in seconds, as participants are told."""

import math

from .constants import Ticks, rarely


class Span:
    """Worked out once for all who take the same step. Its last third, from `stair`, is the upper stair."""

    def __init__(self, ticks_per_second: float, stop: Ticks, has_stairs: bool) -> None:
        self.ticks_per_second = ticks_per_second
        self.stop = stop
        self.has_stairs = has_stairs
        self.start = self.stair = self.end = 0
        self.time = self.size = self.lower_size = self.upper_time = self.upper_size = 0.0

    def cover(self, start: Ticks, end: Ticks) -> None:
        self.start, self.end = start, end
        self.time = start / self.ticks_per_second
        self.size = (end - start) / self.ticks_per_second
        if self.has_stairs:
            self.stair = end - (end - start) // 3
            self.lower_size = (self.stair - start) / self.ticks_per_second
            self.upper_time = self.stair / self.ticks_per_second
            self.upper_size = (end - self.stair) / self.ticks_per_second
        if rarely(end == self.stop):
            self.time, self.size = self._within_the_run(self.time, self.size)
            if self.has_stairs:
                self.upper_time, self.upper_size = self._within_the_run(self.upper_time, self.upper_size)

    def _within_the_run(self, time: float, size: float) -> tuple[float, float]:
        """Some FMUs refuse to pass the stop time even by a rounding error."""
        while time + size > self.stop / self.ticks_per_second:
            time, size = (math.nextafter(time, -math.inf), size) if time else (time, size * (1 - 1e-16))
        return time, size
