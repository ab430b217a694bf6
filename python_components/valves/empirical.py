"""The empirical valve model of Durand, Parker, Alanqar and Christofides (2017), equations 46 to 48."""

import math

from ...foundation.errors import InputError
from ...modeling.variables import Parameter, State
from ..checks import check_positive
from .data_driven import SampledValve

_PAPERS_SAMPLE_TIME = 1e-4
_PAPERS_COEFFICIENTS = (1.96209, -0.96249, 0.00038, 0.00002)


class EmpiricalValve(SampledValve):
    """Durand's fitted model of a valve under flow control, for commands that change in steps.

    A step that goes the same way as the last gets a second-order response. A reversal gets a first-order
    one, after a delay that is longer the smaller the step. `identify_valve` finds the parameters.
    """

    sample_time = _PAPERS_SAMPLE_TIME
    coefficients = Parameter(_PAPERS_COEFFICIENTS, "", "a1, a2, b1, b2", shape=4)
    delay_constant = Parameter(0.0037, "", "A reversal's delay times its size", minimum=0.0)
    lag = Parameter(0.0123, "s", "Time constant after that delay")
    smallest_reversal = Parameter(0.02, "", "Smaller reversals of the command move nothing")
    initial_direction = Parameter(0, "", "1 if the valve last opened, -1 if it shut", minimum=-1, maximum=1)

    earlier_opening = State(0.0, "1", "The opening two samples ago")
    last_demand = State(0.0, "1", "The command one sample ago, as a share of its range")
    earlier_demand = State(0.0, "1", "The same two samples ago")
    direction = State(0.0, "", "The way of the command's last step")
    reversing = State(False, "", "Whether that step was a reversal")
    delay_left = State(0.0, "s", "Time until the reversal begins")
    reversal_end = State(0.0, "1", "The opening at which it ends")

    def initialize(self, time: float) -> None:
        super().initialize(time)
        self.earlier_opening = self.last_demand = self.earlier_demand = self.initial_opening
        self.direction = float(self.initial_direction)

    def next_opening(self, demand: float, dt: float) -> float:
        if self.reversing:
            moving_for = min(max(dt - self.delay_left, 0.0), dt)
            self.delay_left -= dt
            opening = self.reversal_end + (self.opening - self.reversal_end) * math.exp(
                -moving_for / self.lag
            )
        else:
            c = self.coefficients
            opening = c[0] * self.opening + c[1] * self.earlier_opening
            opening += c[2] * self.last_demand + c[3] * self.earlier_demand
        change = demand - self.last_demand
        if change != 0:
            size = abs(change) * self.max_command
            self.reversing = change * self.direction < 0
            self.direction = math.copysign(1.0, change)
            self.delay_left = self.delay_constant / size
            self.reversal_end = opening + change if size >= self.smallest_reversal else opening
        self.earlier_opening = self.opening
        self.earlier_demand, self.last_demand = self.last_demand, demand
        return opening

    def check(self) -> None:
        super().check()
        check_positive(self, "lag", "smallest_reversal")
        if tuple(self.coefficients) == _PAPERS_COEFFICIENTS and not math.isclose(
            self.sample_time, _PAPERS_SAMPLE_TIME
        ):
            raise InputError(
                f"{type(self).__name__}.sample_time is {self.sample_time:g} s, but the default coefficients "
                f"hold only at {_PAPERS_SAMPLE_TIME:g} s. Leave it out, or fit others with identify_valve."
            )
        a1, a2 = self.coefficients[:2]
        if not (abs(a2) < 1 and abs(a1) < 1 - a2):
            raise InputError(
                f"{type(self).__name__}.coefficients a1 = {a1:g} and a2 = {a2:g} make an unstable response. "
                "Give them with all their digits, as identify_valve returns them."
            )
