"""The sampled PI controller."""

import math

from ...modeling import Component, Input, Output, Parameter, State
from ..checks import check_limits, check_positive


class PI(Component):
    """Sampled PI controller with limits, bias and anti-windup.

    output = bias + gain (e + Σ e dt / integral_time), where e = setpoint - measurement and the sum
    includes the present sample. A process whose output falls as its input rises needs a negative gain.
    """

    gain = Parameter(1.0, meaning="Change of output per unit of error")
    integral_time = Parameter(1.0, "s", "Time to repeat the proportional action; 0 for none", minimum=0)
    sample_time = Parameter(1.0, "s", "Time between ticks", minimum=0, tunable=False)
    bias = Parameter(0.0, meaning="Output with no error and an empty integral")
    minimum = Parameter(-math.inf, meaning="Lowest output")
    maximum = Parameter(math.inf, meaning="Highest output")
    anti_windup = Parameter(True, meaning="Do not integrate past a limit")
    integral_dead_band = Parameter(0.0, meaning="Errors up to this size are not integrated", minimum=0)
    restart_on_setpoint_change = Parameter(
        False, meaning="At a new set point, clear the integral and take the bias from `tracking`"
    )

    setpoint = Input(0.0, meaning="Wanted value of the measurement")
    measurement = Input(0.0, meaning="Controlled variable")
    tracking = Input(0.0, meaning="Bias to restart from, such as the actual flow")
    output = Output(0.0, meaning="Control signal")

    integral_action = State(0.0, meaning="The integral's share of the output")
    bias_shift = State(0.0, meaning="What the last restart added to the bias")
    last_setpoint = State(0.0, meaning="Set point at the last tick")
    started = State(False, meaning="Whether there has been a tick")

    def check(self) -> None:
        check_positive(self, "sample_time")
        check_limits(self)

    def initialize(self, time: float) -> None:
        self.output = min(max(self.bias, self.minimum), self.maximum)

    def step(self, time: float, dt: float) -> None:
        if self.restart_on_setpoint_change and self.started and self.setpoint != self.last_setpoint:
            self.integral_action = 0.0
            self.bias_shift = self.tracking - self.bias
        self.last_setpoint = self.setpoint
        self.started = True

        error = self.setpoint - self.measurement
        direct = self.bias + self.bias_shift + self.gain * error
        if self.integral_time > 0 and abs(error) > self.integral_dead_band:
            increment = self.gain * error * dt / self.integral_time
            if self.anti_windup:
                increment = within_room(increment, direct + self.integral_action, self.minimum, self.maximum)
            self.integral_action += increment
        self.output = min(max(direct + self.integral_action, self.minimum), self.maximum)


def within_room(increment: float, output: float, minimum: float, maximum: float) -> float:
    """As much of an integrator's `increment` as takes `output` no further than a limit."""
    return min(max(increment, min(minimum - output, 0.0)), max(maximum - output, 0.0))
