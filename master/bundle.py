"""Passing the outputs of a step to their signals."""

from collections.abc import Callable
from typing import Any

from .constants import Ticks, rarely
from .history import Signal


class Bundle:
    """Signals that are handled together. `alarm` is called with one that has left its bound."""

    def __init__(self, signals: list[Signal], alarm: Callable[[Signal, Ticks], None] | None = None) -> None:
        self.signals = signals
        self.alarm: Any = alarm

    def collect(self, end: Ticks) -> None:
        """Observe the values that the sources have left in their buffers."""
        signal: Signal
        for signal in self.signals:
            signal.observe(signal.buffer[signal.slot], end)
            if rarely(not abs(signal.candidate) <= signal.bound):
                self._sound_alarm(signal, end)

    def accept(self) -> bool:
        """Tells whether any of them jumped."""
        signal: Signal
        jumped = False
        for signal in self.signals:
            jumped |= signal.accept()
        return jumped

    def is_plain(self) -> bool:
        """Whether all are joined by straight lines, and their readers take only the newest value."""
        return not [signal for signal in self.signals if type(signal) is not Signal or not signal.linear]

    def keep(self, end: Ticks) -> None:
        """All that plain signals need of `collect` and `accept`."""
        signal: Signal
        for signal in self.signals:
            value = signal.buffer[signal.slot]
            if rarely(not abs(value) <= signal.bound):
                signal.candidate = value
                self._sound_alarm(signal, end)
            signal.previous, signal.span = signal.value, end - signal.time
            signal.last = signal.value = value
            signal.time = end

    def _sound_alarm(self, signal: Signal, time: Ticks) -> None:
        self.alarm(signal, time)
