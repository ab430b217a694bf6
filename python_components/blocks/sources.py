"""Signals that depend on time alone.

A source with jumps or corners announces each, and changes over only when it is woken. The master then
sees the value on both sides of it, however the time was rounded.
"""

import math

import numpy as np

from ...foundation import InputError
from ...modeling import Component, Noise, Output, Parameter, State
from ..checks import check_positive, list_length


class Constant(Component):
    """A signal that keeps its value."""

    value = Parameter(0.0, meaning="The value")
    output = Output(0.0, meaning="The signal")

    def step(self, time: float, dt: float) -> None:
        self.output = self.value


class Step(Component):
    """A signal that jumps once."""

    initial = Parameter(0.0, meaning="Value before the jump")
    final = Parameter(1.0, meaning="Value from the jump on")
    at = Parameter(0.0, "s", "Time of the jump", tunable=False)
    output = Output(0.0, meaning="The signal")
    jumped = State(False, meaning="Whether the jump has come")

    def initialize(self, time: float) -> None:
        self.jumped = time >= self.at
        if not self.jumped:
            self.wake_at(self.at)

    def wake(self, time: float) -> None:
        self.jumped = True

    def step(self, time: float, dt: float) -> None:
        self.output = self.final if self.jumped else self.initial


class Ramp(Component):
    """A signal that moves from one value to another at a steady rate."""

    initial = Parameter(0.0, meaning="Value before the ramp")
    final = Parameter(1.0, meaning="Value after the ramp")
    at = Parameter(0.0, "s", "Time at which it begins", tunable=False)
    duration = Parameter(1.0, "s", "Time that it takes", minimum=0, tunable=False)
    output = Output(0.0, meaning="The signal")
    begun = State(False, meaning="Whether the ramp has begun")

    def check(self) -> None:
        check_positive(self, "duration")

    def initialize(self, time: float) -> None:
        self.begun = time >= self.at
        if time < self.at + self.duration:
            self.wake_at(self.at + self.duration if self.begun else self.at)

    def wake(self, time: float) -> None:
        if not self.begun:
            self.begun = True
            self.wake_at(self.at + self.duration)

    def step(self, time: float, dt: float) -> None:
        share = min(max((time - self.at) / self.duration, 0.0), 1.0)
        self.output = (1.0 - share) * self.initial + share * self.final


class Sine(Component):
    """A sine wave: offset + amplitude · sin(2π time / period + phase)."""

    amplitude = Parameter(1.0, meaning="Half the swing")
    period = Parameter(1.0, "s", "Time of one cycle", minimum=0)
    phase = Parameter(0.0, "rad", "Angle at time zero")
    offset = Parameter(0.0, meaning="Mean value")
    output = Output(0.0, meaning="The signal")

    def check(self) -> None:
        check_positive(self, "period")

    def step(self, time: float, dt: float) -> None:
        self.output = self.offset + self.amplitude * math.sin(math.tau * time / self.period + self.phase)


class SquareWave(Component):
    """A signal that alternates between two values. Each cycle begins with `first`."""

    first = Parameter(0.0, meaning="Value in the first part of each cycle, and before `at`")
    second = Parameter(1.0, meaning="Value in the rest of it")
    period = Parameter(2.0, "s", "Time of one whole cycle", minimum=0, tunable=False)
    first_share = Parameter(0.5, meaning="Share of the cycle spent at `first`", tunable=False)
    at = Parameter(0.0, "s", "Time at which the first cycle begins", tunable=False)
    output = Output(0.0, meaning="The signal")
    jumps = State(0, meaning="Jumps since `at`")

    def check(self) -> None:
        check_positive(self, "period")
        if not 0 < self.first_share < 1:
            raise InputError(f"SquareWave.first_share must lie between 0 and 1, not {self.first_share:g}.")

    def initialize(self, time: float) -> None:
        self.jumps = 2 * max(math.floor((time - self.at) / self.period) - 1, 0)
        while self._next_jump() <= time:
            self.jumps += 1
        self.wake_at(self._next_jump())

    def wake(self, time: float) -> None:
        self.jumps += 1
        self.wake_at(self._next_jump())

    def step(self, time: float, dt: float) -> None:
        self.output = self.second if self.jumps % 2 else self.first

    def _next_jump(self) -> float:
        return self.at + self.period * (self.jumps // 2 + (1.0 if self.jumps % 2 else self.first_share))


class Table(Component):
    """A signal given by points in time, joined by lines or held. Beyond its ends it keeps their values.

    A time that is listed twice makes a jump.
    """

    times = Parameter([0.0, 1.0], "s", "Times of the points, in order", tunable=False)
    values = Parameter([0.0, 1.0], meaning="Value at each time", tunable=False)
    interpolation = Parameter("linear", meaning="What lies between the points", choices=("linear", "hold"))
    output = Output(0.0, meaning="The signal")
    passed = State(0, meaning="Number of points reached")

    def check(self) -> None:
        if list_length(self, "times") != list_length(self, "values"):
            raise InputError(
                f"Table has {len(self.times)} times but {len(self.values)} values. Give one value per time."
            )
        backwards = np.flatnonzero(np.diff(self.times) < 0)
        if backwards.size:
            raise InputError(f"Table.times runs backwards after {self.times[backwards[0]]:g} s. Sort them.")

    def initialize(self, time: float) -> None:
        self._pass(time)

    def wake(self, time: float) -> None:
        self._pass(self.times[self.passed])

    def step(self, time: float, dt: float) -> None:
        last = max(self.passed - 1, 0)
        self.output = float(self.values[last])
        if self.interpolation == "linear" and 0 < self.passed < len(self.times):
            share = float((time - self.times[last]) / (self.times[last + 1] - self.times[last]))
            self.output += share * float(self.values[last + 1] - self.values[last])

    def _pass(self, time: float) -> None:
        while self.passed < len(self.times) and self.times[self.passed] <= time:
            self.passed += 1
        if self.passed < len(self.times):
            self.wake_at(float(self.times[self.passed]))


class WhiteNoise(Component):
    """Normal random numbers, each held for one sample. The same seed gives the same numbers."""

    deviation = Parameter(1.0, meaning="Standard deviation", minimum=0)
    mean = Parameter(0.0, meaning="Mean value")
    sample_time = Parameter(1.0, "s", "Time between numbers", minimum=0, tunable=False)
    seed = Parameter(0, meaning="Picks the sequence; left alone, it follows the run's seed", tunable=False)
    output = Output(0.0, meaning="The signal")
    random = Noise()

    def check(self) -> None:
        check_positive(self, "sample_time")

    def initialize(self, time: float) -> None:
        self.output = self.mean

    def step(self, time: float, dt: float) -> None:
        self.output = self.mean + self.deviation * self.random.normal()
