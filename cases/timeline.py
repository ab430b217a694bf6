"""The course of one value under steps and ramps."""

from collections.abc import Iterator
from itertools import pairwise


class Timeline:
    """Corners joined by straight lines. Two corners at one time are a jump."""

    def __init__(self, start: float, value: float) -> None:
        self.corners = [(start, value)]

    def move(self, at: float, value: float, over: float | None = None, steps: int | None = None) -> None:
        """Go to `value` from wherever the course is at `at`. Moves come in order of time."""
        before = self._cut(at)
        if over is None:
            self.corners.append((at, value))
        elif steps is None:
            self.corners.append((at + over, value))
        else:
            for step in range(1, steps + 1):
                time = at + over * step / steps
                level = value if step == steps else before + (value - before) * step / steps
                self.corners += [(time, self.corners[-1][1]), (time, level)]

    def jumps(self) -> Iterator[tuple[float, float]]:
        for (earlier, _), (time, value) in pairwise(self.corners):
            if time == earlier:
                yield time, value

    def _cut(self, at: float) -> float:
        """Drop what lies after `at`, and return the value there."""
        later = None
        while len(self.corners) > 1 and self.corners[-1][0] > at:
            later = self.corners.pop()
        time, value = self.corners[-1]
        if later is not None:
            value += (later[1] - value) * (at - time) / (later[0] - time)
        if at > time:
            self.corners.append((at, value))
        return value
