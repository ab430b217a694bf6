"""The two cures of Durand, Parker, Alanqar and Christofides (2017) that measure the valve's flow."""

import math
from collections.abc import Iterator
from typing import Any

from ...modeling import Input, Model, Output, Parameter, State, clip, der, exp, if_else, maximum, time
from ..checks import check_limits, check_positive
from ..controllers.continuous_pi import ContinuousPI


class FlowCascade(Model):
    """An inner PI loop that makes any valve's flow follow the controller's output, in the same unit.

    While it is not enabled it passes the command on, and it takes over from there with no bump in its
    integral. The defaults are Durand's tuning, for a valve whose max_command equals its max_flow.
    """

    gain = Parameter(82737.09 * 0.05864 / (6894.76 * 0.7042), "", "Change of output per unit of flow error")
    integral_time = Parameter(0.01, "s", "Time to repeat the proportional action")
    minimum = Parameter(-math.inf, "", "Lowest output")
    maximum = Parameter(math.inf, "", "Highest output")

    command = Input(0.0, "", "The controller's output: the flow that it wants")
    flow = Input(0.0, "", "Measured flow through the valve")
    enabled = Input(True, "", "Whether the loop is closed")
    output = Output(0.0, "", "The command for the valve")

    base = State(0.0, "", "The output with no flow error: the loop's integral", nominal=1e-3)

    def equations(self) -> Iterator[Any]:
        wanted = if_else(self.enabled, self.base + self.gain * (self.command - self.flow), self.command)
        yield self.output == clip(wanted, self.minimum, self.maximum)
        # A lag on the output is integral action within the limits, and cannot wind up beyond them.
        yield der(self.base) == (self.output - self.base) / self.integral_time

    def initial_equations(self) -> Iterator[Any]:
        yield self.base == self.command

    def check(self) -> None:
        check_positive(self, "integral_time")
        check_limits(self)


class ModifiedIntegralPI(ContinuousPI):
    """Durand's PI controller for a sticky valve: its integral is held back by the flow that has not come.

    It integrates e + weight * (flow - output). That stops the cycle but leaves an offset, so from
    `fade_start` on the weight dies away, and the stem creeps to its place.
    """

    weight = Parameter(7.0, "", "L: error that one unit of missing flow offsets", minimum=0.0)
    fade_rate = Parameter(0.007, "1/s", "β: how fast the weight dies away", minimum=0.0)
    fade_start = Parameter(1e30, "s", "Time at which it begins to")

    flow = Input(0.0, "", "Measured flow through the valve, in the output's unit")

    def integrand(self) -> Any:
        fading = exp(-self.fade_rate * maximum(time - self.fade_start, 0))
        return super().integrand() + self.weight * fading * (self.flow - self.output)
