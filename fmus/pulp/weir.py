"""The rectangular weir."""

from typing import Any

from ...modeling import Input, maximum
from .stock import ATMOSPHERE, Equations, rating, weight
from .two_port import TwoPort


def weir_law(head_ratio: Any) -> Any:
    """The flow over a crest, relative to nominal, for a head relative to nominal."""
    return maximum(head_ratio, 0) ** 1.5


class Weir(TwoPort):
    """A crest at `height` between two free surfaces. The flow goes as the head over it to the power 1.5.

    When both sides are above the crest, the two flows oppose each other, so it drowns and reverses smoothly.
    """

    nominal_flow = rating(0.1, "m3/s", "Flow at the operating point")
    nominal_head = rating(0.1, "m", "Level above the crest at the operating point")

    gas_pressure = Input(ATMOSPHERE, "Pa", "Pressure above the surfaces", nominal=1e5)

    def equations(self) -> Equations:
        yield from super().equations()
        forward, backward = (
            weir_law(
                (port.piezometric_pressure - self.gas_pressure - weight * self.height)
                / (weight * self.nominal_head)
            )
            for port in (self.inlet, self.outlet)
        )
        yield self.flow == self.nominal_flow * (forward - backward)
