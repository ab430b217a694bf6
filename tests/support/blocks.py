"""Components that show what the master does with them."""

import math

import numpy as np
from wetend.modeling import Component, Input, Output, Parameter, State


class Clock(Component):
    """Its output is a ramp, a parabola or a sine of time."""

    power = Parameter(1.0)
    frequency = Parameter(0.0)
    y = Output(0.0)

    def step(self, time, dt):
        self.y = math.sin(self.frequency * time) if self.frequency else time**self.power


class Hold(Component):
    """Samples `offset + gain * u`, and counts its ticks."""

    sample_time = Parameter(0.1, "s")
    sample_offset = Parameter(0.0, "s")
    gain = Parameter(1.0, tunable=True)
    offset = Parameter(0.0)
    u = Input(0.0)
    y = Output(0.0)
    ticks = Output(0)
    last_tick = Output(-1.0)

    def step(self, time, dt):
        self.y = self.offset + self.gain * self.u
        self.ticks += 1
        self.last_tick = time


class Pulse(Component):
    sample_time = Parameter(1.0, "s")
    width = Parameter(0.3, "s")
    y = Output(0.0)

    def step(self, time, dt):
        self.y = 1.0
        self.wake_at(time + self.width)

    def wake(self, time):
        self.y = 0.0


class Vector(Component):
    sample_time = 1.0
    u = Input(np.zeros(3))
    y = Output(np.zeros(3))
    bias = Parameter(np.zeros(3))

    def step(self, time, dt):
        self.y = self.u + self.bias


class Kinds(Component):
    sample_time = 1.0
    count_in, flag_in, word_in = Input(0), Input(False), Input("")
    count, flag, word = Output(0), Output(False), Output("")
    ticks = State(0)

    def step(self, time, dt):
        self.ticks += 1
        self.count = self.count_in + self.ticks
        self.flag = self.flag_in or self.ticks == 2
        self.word = f"{self.word_in}<{self.ticks}>"
