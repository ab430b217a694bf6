"""The valve of Bergstrom (1998), chapter 3.

The thesis does not print its air equations. These are the usual ones for a cylinder fed through
orifices, with a pilot valve whose area goes as the square of its travel.
"""

from collections.abc import Iterator
from typing import Any

from ...foundation.errors import InputError
from ...modeling import (
    Input,
    Model,
    Output,
    Parameter,
    Variable,
    clip,
    constant,
    der,
    if_else,
    maximum,
    minimum,
    no_event,
    sqrt,
    start,
)
from ..checks import check_positive
from .friction import LuGreFriction
from .stem import PhysicalValve

_GAS_CONSTANT = constant(287.0, "J/(kg.K)")
_HEAT_RATIO = 1.4
_CHOKING_RATIO = (2 / (_HEAT_RATIO + 1)) ** (_HEAT_RATIO / (_HEAT_RATIO - 1))
# The nozzle law has an infinite slope at equal pressures, so it is made linear over this share of them.
_LAMINAR_BAND = 0.001
_END_STOP_STIFFNESS = constant(1e8, "N/m")
_END_STOP_DAMPING = constant(10.0, "s/m")


class Positioner(Model):
    """Bergstrom's nominal positioner: a mechanical PD controller that moves the cylinder's pilot valve."""

    gain = Parameter(50.0, "1/m", "Pilot travel per unit of position error", minimum=0.0)
    derivative_time = Parameter(0.4, "s", "Weight of the error's rate of change", minimum=0.0)
    filter_rate = Parameter(2.3, "1/s", "Corner of the derivative's filter")

    error = Input(0.0, "m", "Commanded less actual position", nominal=1e-3)
    pilot = Output(0.0, "1", "Travel of the pilot valve, from -1 to 1")
    filtered_error = Variable(0.0, "m", "The error after the derivative's filter", nominal=1e-3)

    def equations(self) -> Iterator[Any]:
        rate = self.filter_rate * (self.error - self.filtered_error)
        yield der(self.filtered_error) == rate
        yield self.pilot == clip(self.gain * (self.error + self.derivative_time * rate), -1, 1)

    def check(self) -> None:
        check_positive(self, "filter_rate")


class NewPositioner(Positioner):
    """Bergstrom's positioner as he measured it when new."""

    gain = 62.0
    derivative_time = 0.7


class MisbehavingPositioner(Positioner):
    """Bergstrom's worn positioner, with a fifth of the nominal gain. His pulse controller needs this one."""

    gain = 10.0


class CylinderValve(PhysicalValve):
    """Bergstrom's sticky valve: a double-acting pneumatic cylinder under a positioner.

    The stem's position counts from the shut end. Both ends have stiff, damped stops.
    """

    mass = 6.5
    stroke = 0.09
    friction = LuGreFriction(
        coulomb=800.0, static=1200.0, viscous=100.0, stribeck_velocity=2e-4, bristle_damping=1.5e4
    )
    positioner: Positioner = Positioner()

    piston_area = Parameter(0.011310, "m2", "Area of each side of the piston")
    dead_length = Parameter(0.015, "m", "Length of each chamber that the piston never sweeps")
    orifice_area = Parameter(10e-6, "m2", "Area of each port of the fully open pilot valve")
    supply_pressure = Parameter(653e3, "Pa", "Absolute pressure of the instrument air")
    exhaust_pressure = Parameter(101.3e3, "Pa", "Absolute pressure that the chambers vent to")
    initial_pressure = Parameter(528e3, "Pa", "Mean pressure of the chambers at the start", tunable=False)
    initial_force = Parameter(0.0, "N", "Air force towards open at the start", tunable=False)
    temperature = Parameter(293.0, "K", "Temperature of the air")
    polytropic_index = Parameter(1.4, "1", "1 is isothermal, 1.4 adiabatic", minimum=1.0, maximum=1.4)

    opening_pressure = Variable(528e3, "Pa", "Pressure in the chamber that opens the valve", nominal=1e5)
    closing_pressure = Variable(528e3, "Pa", "Pressure in the chamber that shuts the valve", nominal=1e5)
    air_force = Variable(0.0, "N", "Net force of the air, towards open", nominal=1e3)

    def equations(self) -> Iterator[Any]:
        half_difference = self.initial_force / (2 * self.piston_area)
        yield start(self.position, self.initial_opening * self.stroke)
        yield start(self.opening_pressure, self.initial_pressure + half_difference)
        yield start(self.closing_pressure, self.initial_pressure - half_difference)

        yield self.positioner.error == self.command / self.max_command * self.stroke - self.position
        pilot, to_open = self.positioner.pilot, self.stroke - self.position
        yield self._chamber(self.opening_pressure, pilot, self.position, self.velocity)
        yield self._chamber(self.closing_pressure, -pilot, to_open, -self.velocity)
        yield self.air_force == self.piston_area * (self.opening_pressure - self.closing_pressure)
        stops = _end_stop(-self.position, -self.velocity) - _end_stop(-to_open, self.velocity)
        yield from self.stem_equations(self.air_force + stops, opening=self.position / self.stroke)

    def _chamber(self, pressure: Any, pilot: Any, swept: Any, growth: Any) -> Any:
        # The port is shut when the source changes, so the change needs no event.
        source = if_else(no_event(pilot > 0), self.supply_pressure, self.exhaust_pressure)
        inflow = self.orifice_area * pilot**2 * _mass_flux(source, pressure, self.temperature)
        filling = _GAS_CONSTANT * self.temperature * inflow / self.piston_area
        return der(pressure) == self.polytropic_index * (filling - pressure * growth) / (
            self.dead_length + swept
        )

    def check(self) -> None:
        super().check()
        check_positive(self, "piston_area", "dead_length", "orifice_area", "exhaust_pressure", "temperature")
        name = type(self).__name__
        if not isinstance(self.positioner, Positioner):
            raise InputError(
                f"{name}.positioner must be a positioner, such as NewPositioner or MisbehavingPositioner, "
                f"not {type(self.positioner).__name__}."
            )
        if self.supply_pressure <= self.exhaust_pressure:
            raise InputError(
                f"{name}.supply_pressure ({self.supply_pressure:g} Pa) must exceed exhaust_pressure "
                f'({self.exhaust_pressure:g} Pa). Both are absolute: write a gauge pressure as "80 psig".'
            )
        if self.initial_pressure <= abs(self.initial_force) / (2 * self.piston_area):
            raise InputError(
                f"{name}.initial_pressure ({self.initial_pressure:g} Pa) leaves a chamber with no air at an "
                f"initial_force of {self.initial_force:g} N. Raise the pressure or lower the force."
            )


def _mass_flux(source: Any, sink: Any, temperature: Any) -> Any:
    """Isentropic flow per unit of area, choked or not, and negative where the sink is the higher."""
    upstream = maximum(source, sink)
    ratio = clip(minimum(source, sink) / upstream, _CHOKING_RATIO, 1 - _LAMINAR_BAND)
    density_ratio = ratio ** (1 / _HEAT_RATIO)
    expansion = 2 * _HEAT_RATIO / (_HEAT_RATIO - 1) * density_ratio * (density_ratio - ratio)
    drive = clip((source - sink) / _LAMINAR_BAND, -upstream, upstream)
    return drive * sqrt(expansion / (_GAS_CONSTANT * temperature))


def _end_stop(depth: Any, speed: Any) -> Any:
    """Hunt and Crossley's (1975) contact force: it starts from zero and never pulls."""
    return _END_STOP_STIFFNESS * maximum(depth, 0) * maximum(1 + _END_STOP_DAMPING * speed, 0)
