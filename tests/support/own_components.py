"""Small components whose behaviour is easy to work out by hand."""

import numpy as np
from wetend.modeling import Component, Input, Noise, Output, Parameter, State


class Counter(Component):
    """Counts its ticks, and sums the input that it saw at each."""

    sample_time = Parameter(0.1, "s")
    sample_offset = Parameter(0.0, "s")
    weight = Parameter(1.0)
    input = Input(0.0)
    ticks = Output(0)
    last_tick = Output(-1.0, "s")
    total = Output(0.0)

    def step(self, time, dt):
        self.ticks += 1
        self.last_tick = time
        self.total += self.weight * self.input


class Pulser(Component):
    """A pulse from each tick, as high as the input, and some noise."""

    sample_time = Parameter(1.0, "s")
    width = Parameter(0.3, "s")
    seed = Parameter(0)
    input = Input(1.0)
    enabled = Input(True)
    output = Output(0.0)
    history = Output(0.0, shape=3)
    noise = Noise()

    def step(self, time, dt):
        self.history = np.append(self.noise.normal(), self.history[:-1])
        if self.enabled:
            self.output = self.input
            self.wake_at(time + self.width)

    def wake(self, time):
        self.output = 0.0


class Divider(Component):
    """It has "quotes", <tags> & accents: é */ 100% \\."""

    sample_time = 1.0
    débit = Input(1.0, meaning='*/ "é" <b> & ??/')
    double = Output(0.0)
    calls = State(0)

    def step(self, time, dt):
        self.calls += 1  # */ never closes a comment
        if self.débit < 0:
            self.warn(f"100% of {self.débit:g} is negative")
        self.double = 1 / self.débit


class Sorter(Pulser):
    """A `Pulser` that has no translation."""

    def step(self, time, dt):
        super().step(time, dt)
        try:
            self.output = {True: self.output}[1 / self.input != 0]
        except KeyError:
            self.output = 0.0
