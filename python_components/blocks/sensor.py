"""What a transmitter does to a signal."""

import math
from typing import Any

from ...modeling import Component, Input, Noise, Output, Parameter, State
from ..checks import check_limits, check_positive
from ..sampling import in_samples, line_length, pole


def _remembered_samples(block: Any) -> int:
    return line_length(block, "delay")


class Sensor(Component):
    """Sampled sensor with lag, delay, noise, quantisation and a range, applied in that order.

    It starts at rest on its first input, and takes the input to run straight from sample to sample.
    """

    sample_time = Parameter(1.0, "s", "Time between readings", minimum=0, tunable=False)
    time_constant = Parameter(0.0, "s", "First-order lag", minimum=0)
    delay = Parameter(0.0, "s", "Dead time, which need not be whole samples", minimum=0, tunable=False)
    offset = Parameter(0.0, meaning="Calibration error")
    noise = Parameter(0.0, meaning="Standard deviation of each reading", minimum=0)
    resolution = Parameter(0.0, meaning="Readings are multiples of this; 0 for any value", minimum=0)
    minimum = Parameter(-math.inf, meaning="Lowest reading")
    maximum = Parameter(math.inf, meaning="Highest reading")
    seed = Parameter(0, meaning="Picks the noise; left alone, it follows the run's seed", tunable=False)

    input = Input(0.0, meaning="True value")
    output = Output(0.0, meaning="Reading")

    history = State(0.0, meaning="Ring of the lagged values", shape=(_remembered_samples,))
    newest = State(0, meaning="Place of the newest value in the ring")
    last_input = State(0.0, meaning="True value at the last tick")
    started = State(False, meaning="Whether there has been a tick")
    random = Noise()

    def check(self) -> None:
        check_positive(self, "sample_time")
        check_limits(self)

    def initialize(self, time: float) -> None:
        self.output = self._reading(self.input)

    def step(self, time: float, dt: float) -> None:
        if not self.started:
            self.history.fill(self.input)
            self.last_input = self.input
            self.started = True
        size = len(self.history)
        remaining = pole(self.time_constant, dt)
        trailing = (self.input - self.last_input) / dt * self.time_constant * (1.0 - remaining)
        lagged = self.input - trailing + remaining * (self.history[self.newest] - self.last_input)
        self.last_input = self.input
        self.newest = (self.newest + 1) % size
        self.history[self.newest] = lagged

        whole, part = in_samples(self.delay, dt)
        later = self.history[(self.newest - whole) % size]
        earlier = self.history[(self.newest - whole - 1) % size]
        delayed = float(later + part * (earlier - later))
        self.output = self._reading(delayed + self.noise * self.random.normal())

    def _reading(self, value: float) -> float:
        value += self.offset
        if self.resolution > 0:
            value = self.resolution * math.floor(value / self.resolution + 0.5)
        return min(max(value, self.minimum), self.maximum)
