"""The continuous PI controller."""

import math
from collections.abc import Iterator
from typing import Any

from ...modeling import (
    Input,
    Model,
    Output,
    Parameter,
    State,
    Variable,
    change,
    clip,
    der,
    if_else,
    reinit,
    when,
)
from ..checks import check_limits


class ContinuousPI(Model):
    """Continuous PI controller with limits, bias and anti-windup.

    output = bias + gain (e + ∫ e dt / integral_time), where e = setpoint - measurement. Having no ticks,
    it lets the master take long steps, and it does not shake a sticky valve with small jumps.
    """

    gain = Parameter(1.0, meaning="Change of output per unit of error")
    integral_time = Parameter(1.0, "s", "Time to repeat the proportional action; 0 for none", minimum=0)
    bias = Parameter(0.0, meaning="Output with no error and an empty integral")
    minimum = Parameter(-math.inf, meaning="Lowest output")
    maximum = Parameter(math.inf, meaning="Highest output")
    anti_windup = Parameter(True, meaning="At a limit, relax the integral towards the value that holds it")
    restart_on_setpoint_change = Parameter(
        False, meaning="At a step of the set point, clear the integral and take the bias from `tracking`"
    )

    setpoint = Input(0.0, meaning="Wanted value of the measurement")
    measurement = Input(0.0, meaning="Controlled variable")
    tracking = Input(0.0, meaning="Bias to restart from, such as the actual flow")
    output = Output(0.0, meaning="Control signal")

    integral = State(0.0, meaning="Integral of the error")
    bias_shift = Variable(0.0, meaning="What the last restart added to the bias")

    def check(self) -> None:
        check_limits(self)

    def integrand(self) -> Any:
        """What is integrated. A subclass may add to it."""
        return self.setpoint - self.measurement

    def equations(self) -> Iterator[Any]:
        integrating = self.integral_time > 0
        repeated = if_else(integrating, self.integral / if_else(integrating, self.integral_time, 1.0), 0.0)
        wanted = self.bias + self.bias_shift + self.gain * (self.setpoint - self.measurement + repeated)
        yield self.output == clip(wanted, self.minimum, self.maximum)

        # Stopping the integral at a limit would chatter there, so feed the excess back instead.
        excess = (wanted - self.output) / if_else(self.gain != 0, self.gain, 1.0) if self.anti_windup else 0.0
        yield der(self.integral) == if_else(integrating, self.integrand() - excess, 0.0)

        if self.restart_on_setpoint_change:
            restart = self.bias_shift == self.tracking - self.bias
            yield when(change(self.setpoint), restart, reinit(self.integral, 0.0))
        else:
            yield self.bias_shift == 0.0
