"""A component that keeps its own clock in Python, by the same rules as its native FMU."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ...modeling.component import Component
from ...participants.component_record import Memory, configured
from ..translation.python_side import pristine_copy

_ROUNDING = 1e-13
_MOST_EVENTS_AT_ONE_TIME = 100


def is_due(event: float, time: float) -> bool:
    """Times that differ by rounding alone are one instant."""
    return event <= time + _ROUNDING * abs(time)


class SelfClocked:
    """What is due at a time runs at the start of the step that begins then, and shows after it."""

    def __init__(self, component: Component, values: Mapping[str, Any], start: float) -> None:
        self.component = pristine_copy(configured(component, values))
        self.memory = Memory(self.component)
        self.period = float(self.component.sample_time)
        self.start = self.time = start
        self.ticks = 0
        self.component.initialize(start)
        if not self.period:
            self.evaluate(start)
        self.memory.note_constants()

    @property
    def next_tick(self) -> float:
        """Summed as decimals, so that the third tick of 0.1 s is at 0.3 s exactly."""
        if not self.period:
            return math.inf
        start, offset, period = (
            Fraction(repr(float(t))) for t in (self.start, self.component.sample_offset, self.period)
        )
        return float(start + offset + self.ticks * period)

    @property
    def next_event(self) -> float:
        return min(self.next_tick, self.component._wake_time)

    def advance(self, time: float, end: float) -> None:
        """Run what is due from `time` up to, but not at, `end`."""
        size = end - time
        slack = 1e-11 * abs(end) + 1e-9 * size  # what the importer's rounding may do to a time
        repeats = 0
        while (event := self.next_event) <= time + min(slack, end - time) or event < end - min(
            slack, size / 2
        ):
            repeats = repeats + 1 if event <= time else 0
            if repeats > _MOST_EVENTS_AT_ONE_TIME:
                raise RuntimeError(f"it keeps asking to be woken at t = {time:g} s")
            time = max(time, event)
            self._update(time)
        if not self.period:
            self.evaluate(end)

    def evaluate(self, time: float) -> None:
        """Step an unclocked component. Until a jump has been handled, it shows what holds just before."""
        wake = self.component._wake_time
        self._step(math.nextafter(wake, -math.inf) if self.time < wake and is_due(wake, time) else time)

    def save(self) -> tuple[Any, float, int]:
        return self.memory.save(), self.time, self.ticks

    def restore(self, saved: tuple[Any, float, int]) -> None:
        attributes, self.time, self.ticks = saved
        self.memory.restore(attributes)

    def _update(self, time: float) -> None:
        component = self.component
        if not self.period and math.nextafter(time, -math.inf) > self.time:
            self.evaluate(time)
        if is_due(component._wake_time, time):
            component._wake_time = math.inf
            component.wake(time)
        if not self.period:
            self._step(time)
        elif is_due(self.next_tick, time):
            self.ticks += 1
            component.step(time, self.period)

    def _step(self, time: float) -> None:
        elapsed, self.time = max(time - self.time, 0.0), time
        self.component.step(time, elapsed)
