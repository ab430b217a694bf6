"""The centrifugal pump."""

from ...foundation import InputError
from ...modeling import Input, Parameter, Variable, require, start
from .stock import Equations, rating, square_law, weight
from .two_port import TwoPort


class Pump(TwoPort):
    """A parabolic curve through the shut-off and duty points, scaled with speed by the affinity laws.

    At rest, or when overpowered, it is a resistance that stock can pass either way.
    """

    nominal_flow = rating(0.1, "m3/s", "Flow at the duty point")
    nominal_head = rating(20.0, "m", "Head at the duty point")
    shutoff_ratio = Parameter(1.3, "1", "Head at no flow, relative to the nominal head")

    speed = Input(1.0, "1", "Speed, relative to nominal")

    head = Variable(0.0, "m", "Head that it adds", nominal=10.0)

    def check(self) -> None:
        if self.shutoff_ratio <= 1:
            raise InputError(
                f"shutoff_ratio must be above 1, not {self.shutoff_ratio:g}: head falls with flow."
            )

    def equations(self) -> Equations:
        yield from super().equations()
        yield start(self.flow, self.nominal_flow)
        droop = (self.shutoff_ratio - 1) * square_law(self.flow / self.nominal_flow)
        rise = self.nominal_head * (self.shutoff_ratio * self.speed * abs(self.speed) - droop)
        yield self.head == rise
        yield self.pressure_drop == -weight * rise
        yield require(
            self.inlet.pressure > 0,
            "Its suction is below a full vacuum, so it would cavitate. Lower it, or raise its supply.",
            fatal=False,
        )
