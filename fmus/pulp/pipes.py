"""Pipes: friction, height, inertia and transport (Bergstrom 1998, eq. 2.1)."""

import math
from typing import Any

from ...modeling import (
    Parameter,
    constant,
    der,
    exp,
    if_else,
    log,
    maximum,
    minimum,
    no_event,
    require,
    start,
)
from .stock import Equations, density, dimension, rating, square_law
from .transport import Passage, PlugFlow, Transport
from .two_port import Inline, TwoPort

# Haaland's formula meets the laminar law near here, and means nothing below.
_LOWEST_TURBULENT_REYNOLDS = 900.0


def _circle(diameter: Any) -> Any:
    return constant(math.pi / 4, "1") * diameter**2


class _Conduit(Inline):
    length = dimension(10.0, "m", "Length")
    diameter = dimension(0.25, "m", "Inner diameter")
    inlet_height = Parameter(0.0, "m", "Height of the inlet above the datum", tunable=False)
    outlet_height = Parameter(0.0, "m", "Height of the outlet above the datum", tunable=False)
    nominal_flow = rating(0.1, "m3/s", "Flow at the operating point")
    inertia = Parameter(False, meaning="Whether the stock takes time to speed up")

    transport: Transport = PlugFlow()

    def friction(self) -> Any:
        raise NotImplementedError

    def _passage(self) -> Passage:
        return Passage(self.inlet, self.outlet, _circle(self.diameter) * self.length)

    def equations(self) -> Equations:
        yield from super().equations()
        yield [self.inlet.height == self.inlet_height, self.outlet.height == self.outlet_height]
        # A slope that its neighbours did not share would be undone by the risers to them, unnoticed.
        self.inlet.must_meet = self.outlet.must_meet = self.inlet_height != self.outlet_height
        yield start(self.flow, self.nominal_flow)
        speeding_up = density * self.length / _circle(self.diameter) * der(self.flow) if self.inertia else 0
        yield self.pressure_drop == self.friction() + speeding_up
        yield from self.transport.carry(self._passage())
        yield require(
            minimum(self.inlet.pressure, self.outlet.pressure) >= 0,
            "Its pressure is below a full vacuum, so the column would part. Check the heights, and that "
            "pressures are absolute.",
            fatal=False,
        )

    def initial_equations(self) -> Equations:
        yield from self.transport.fill(self._passage())


class Pipe(_Conduit):
    """A pipe whose friction goes as the square of the flow, through one operating point."""

    nominal_pressure_drop = Parameter(1e4, "Pa", "Friction loss at the nominal flow", minimum=0)

    def friction(self) -> Any:
        return self.nominal_pressure_drop * square_law(self.flow / self.nominal_flow)


class RoughPipe(_Conduit):
    """A pipe with the friction of water, laminar or turbulent, from its roughness and temperature."""

    roughness = Parameter(1.5e-5, "m", "Roughness of the wall", minimum=0)
    fitting_losses = Parameter(0.0, "1", "Sum of the loss coefficients of bends and fittings", minimum=0)

    def friction(self) -> Any:
        # What enters depends on all flows at once, by the mixing at a junction. What leaves does not.
        temperature = no_event(if_else(self.flow >= 0, self.outlet.temperature, self.inlet.temperature))
        viscosity = constant(2.939e-5, "Pa.s") * exp(507.88 / (temperature - 149.3))
        speed = self.flow / _circle(self.diameter)
        reynolds = maximum(density * abs(speed) * self.diameter / viscosity, _LOWEST_TURBULENT_REYNOLDS)
        darcy = (
            1.8 / math.log(10) * log((self.roughness / self.diameter / 3.7) ** 1.11 + 6.9 / reynolds)
        ) ** -2
        laminar = 64 * viscosity / (density * self.diameter)
        wall = maximum(laminar, darcy * abs(speed)) * self.length / self.diameter
        return (wall + self.fitting_losses * abs(speed)) * density * speed / 2


class Reducer(TwoPort):
    """A change of diameter, which trades pressure for speed as Bernoulli says, and loses some."""

    inlet_diameter = dimension(0.25, "m", "Diameter of the inlet")
    outlet_diameter = dimension(0.2, "m", "Diameter of the outlet")
    loss_coefficient = Parameter(0.1, "1", "Loss, in velocity heads at the narrow end", minimum=0)
    nominal_flow = rating(0.1, "m3/s", "Flow at the operating point")

    def equations(self) -> Equations:
        yield from super().equations()
        yield start(self.flow, self.nominal_flow)
        at_inlet, at_outlet = (
            density / 2 * (self.nominal_flow / _circle(diameter)) ** 2
            for diameter in (self.inlet_diameter, self.outlet_diameter)
        )
        ratio = self.flow / self.nominal_flow
        loss = self.loss_coefficient * maximum(at_inlet, at_outlet) * square_law(ratio)
        yield self.pressure_drop == (at_outlet - at_inlet) * ratio**2 + loss
