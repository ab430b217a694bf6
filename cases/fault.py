"""The block that a case's fault puts into a connection."""

import math

from ..modeling import Component, Input, Output, Parameter, State


class Fault(Component):
    """Passes a signal on, except that for a while it is frozen or biased."""

    begins = Parameter(0.0, "s", tunable=False)
    ends = Parameter(math.inf, "s", tunable=False)
    freeze = Parameter(False, tunable=False)
    bias = Parameter(0.0)
    input = Input(0.0, meaning="The true signal")
    output = Output(0.0, meaning="The signal as its readers see it")
    active = State(False)
    frozen_value = State(0.0)

    def initialize(self, time: float) -> None:
        self.wake(time)
        self.step(time, 0.0)

    def wake(self, time: float) -> None:
        self.active = self.begins <= time < self.ends
        self.frozen_value = self.input
        if time < self.ends:
            self.wake_at(self.ends if self.active else self.begins)

    def step(self, time: float, dt: float) -> None:
        if not self.active:
            self.output = self.input
        elif self.freeze:
            self.output = self.frozen_value
        else:
            self.output = self.input + self.bias
