"""A wire between participants that step at different rates."""

from .constants import Ticks
from .history import Signal, SmoothSignal


class Bridge(SmoothSignal):
    """Stands in for a signal that belongs to another group.

    The reading group waits while the others cross its next step, the window. Meanwhile the bridge
    follows the source, and then hands over the quadratic with the source's end values and true mean.
    A held source is handed over as its mean, or as its value at the window's start if it is `frozen`.
    """

    def __init__(self, source: Signal, nominal: float, frozen: bool) -> None:
        SmoothSignal.__init__(self, source.name, 0, nominal)
        self.source = source
        self.frozen = frozen
        self.opened = self.followed = 0
        self.origin = self.latest = 0.0
        self.area = 0.0  # of the departure from `origin`, which keeps a constant source exact
        self.seen_jumps = 0

    def open(self, now: Ticks) -> None:
        self.opened = self.followed = now
        self.origin = self.latest
        self.area = 0.0

    def follow(self, now: Ticks) -> None:
        """Catch up with the source as it is just before this instant."""
        mean = self.latest - self.origin
        if self.source.linear:
            middle = self.source.value_at((self.followed + now) // 2)
            self.latest = self.source.value_at(now)
            mean = (mean + 4.0 * (middle - self.origin) + (self.latest - self.origin)) / 6.0
        self.area += mean * (now - self.followed)
        self.followed = now

    def has_strayed(self, now: Ticks) -> bool:
        """Whether the source has left its expected course, so that the window should end here."""
        departure = abs(self.latest - self.value_at(now))
        return self.weight * departure > max(self.amplitude, self.source.amplitude)

    def has_jumped(self, now: Ticks) -> bool:
        if self.source.linear and (self.source.jumps == self.seen_jumps or self.source.time > now):
            return False
        return self.source.value_at(now) != self.latest

    def rejoin(self, now: Ticks, at_rest: bool) -> float:
        """Take the source's value after this instant. `at_rest`: the reader stands at this instant too."""
        if self.has_jumped(now):
            self.latest = self.source.value_at(now)
        if self.source.time <= now:
            self.seen_jumps = self.source.jumps
        self.amplitude = max(self.amplitude, self.source.amplitude)
        return self.jump_to(self.latest, now) if at_rest else 0.0

    def predict(self, end: Ticks) -> None:
        self.observe(self._course(end), end)
        self.first = self._course(self.time)
        self.middle = self._course((self.time + end) // 2)
        # Shorter steps inside the window would not show more of the source.
        self.error = min(self.error, 1.0) if self.source.linear and not self.frozen else 0.0

    def _course(self, time: Ticks) -> float:
        if self.frozen:
            return self.origin
        window = 1.0 * (self.followed - self.opened)
        mean = self.area / window
        if not self.source.linear:
            return self.origin + mean
        if time == self.followed:
            return self.latest
        part = (time - self.opened) / window
        change = self.latest - self.origin
        return self.origin + part * (change + 6.0 * (1.0 - part) * (mean - 0.5 * change))
