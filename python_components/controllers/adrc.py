"""Linear active disturbance rejection control."""

import math

from ...foundation import InputError
from ...modeling import Component, Input, Output, Parameter, State
from ..checks import check_limits, check_positive


class LinearADRC(Component):
    """Linear active disturbance rejection controller of order 1 or 2, tuned by two bandwidths.

    It takes the plant to be y' = f + b0 u (or y'' for order 2), estimates f, which stands for everything
    else, and cancels it (Li 2016). The observer corrects with the present sample before it is used, has
    all its poles at exp(-observer_bandwidth · sample_time), and is fed the output after the limits.
    """

    order = Parameter(1, meaning="How many integrations lie between input and output", minimum=1, maximum=2)
    input_gain = Parameter(
        1.0, meaning="b0: the measurement's rate (order 2: acceleration) per unit of output"
    )
    controller_bandwidth = Parameter(1.0, "rad/s", "Speed of the response to the set point", minimum=0)
    observer_bandwidth = Parameter(4.0, "rad/s", "Speed of the disturbance estimate", minimum=0)
    sample_time = Parameter(0.01, "s", "Time between ticks", minimum=0, tunable=False)
    bias = Parameter(0.0, meaning="Output that holds the plant still at the start")
    minimum = Parameter(-math.inf, meaning="Lowest output")
    maximum = Parameter(math.inf, meaning="Highest output")

    setpoint = Input(0.0, meaning="Wanted value of the measurement")
    measurement = Input(0.0, meaning="Controlled variable")
    output = Output(0.0, meaning="Control signal")

    estimate = State(0.0, meaning="Estimate of the measurement")
    rate = State(0.0, meaning="Estimate of its rate, for order 2")
    disturbance = State(0.0, meaning="Estimate of the total disturbance f")
    started = State(False, meaning="Whether there has been a tick")

    def check(self) -> None:
        check_positive(self, "sample_time", "controller_bandwidth", "observer_bandwidth")
        check_limits(self)
        if self.input_gain == 0:
            raise InputError(
                "LinearADRC.input_gain must not be zero. Use the initial slope of a step response, "
                "divided by the step."
            )

    def initialize(self, time: float) -> None:
        self.output = min(max(self.bias, self.minimum), self.maximum)

    def step(self, time: float, dt: float) -> None:
        if not self.started:
            self.estimate = self.measurement
            self.disturbance = -self.input_gain * self.bias
            self.started = True
        elif self.order == 1:
            self._observe_first_order(dt)
        else:
            self._observe_second_order(dt)
        wanted = self.controller_bandwidth * (self.setpoint - self.estimate)
        if self.order == 2:
            wanted = self.controller_bandwidth * (wanted - 2.0 * self.rate)
        self.output = min(max((wanted - self.disturbance) / self.input_gain, self.minimum), self.maximum)

    def _observe_first_order(self, dt: float) -> None:
        pole = math.exp(-self.observer_bandwidth * dt)
        predicted = self.estimate + (self.disturbance + self.input_gain * self.output) * dt
        surprise = self.measurement - predicted
        self.estimate = predicted + (1.0 - pole * pole) * surprise
        self.disturbance += (1.0 - pole) ** 2 / dt * surprise

    def _observe_second_order(self, dt: float) -> None:
        pole = math.exp(-self.observer_bandwidth * dt)
        acceleration = self.disturbance + self.input_gain * self.output
        predicted = self.estimate + (self.rate + 0.5 * acceleration * dt) * dt
        surprise = self.measurement - predicted
        self.estimate = predicted + (1.0 - pole**3) * surprise
        self.rate += acceleration * dt + 1.5 * (1.0 - pole) ** 2 * (1.0 + pole) / dt * surprise
        self.disturbance += (1.0 - pole) ** 3 / (dt * dt) * surprise
