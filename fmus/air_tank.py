"""An air tank that is filled through a proportional valve."""

import math
from collections.abc import Iterator
from typing import Any

from ..foundation import InputError
from ..modeling import (
    Input,
    Model,
    Output,
    Parameter,
    clip,
    constant,
    der,
    maximum,
    require,
    signed_sqrt,
    sqrt,
    start,
)

_GAS_CONSTANT = 287.05
_ATMOSPHERE = 101325.0
_SHUT_VOLTS, _OPEN_VOLTS = 1.0, 5.0
_INCOMPRESSIBLE_FACTOR, _COMPRESSIBLE_FACTOR = 0.018, 0.013  # Li's calibration of each law to the rig
_CHOKING_RATIO = 0.5
_SMOOTHED_DROP = 1e-7  # of the supply pressure

# Li prints no density, and only the rates of eq. 3.9. These are the values that give those rates exactly.
_VOLUME, _TEMPERATURE, _VALVE_AREA, _DISCHARGE_COEFFICIENT = 4.2e-4, 293.15, 2e-6, 0.62
_CAPACITY = _VOLUME / (_GAS_CONSTANT * _TEMPERATURE)
_AREA_PER_VOLT = _INCOMPRESSIBLE_FACTOR * _DISCHARGE_COEFFICIENT * _VALVE_AREA / (_OPEN_VOLTS - _SHUT_VOLTS)
_DENSITY = (1.85 * _CAPACITY / _AREA_PER_VOLT) ** 2 / 2
_LEAK = 105.2 * _CAPACITY


class AirTank(Model):
    """Isothermal air tank with a 1 to 5 V inlet valve and a constant leak (Li 2016).

    The defaults give Li's eq. 3.9 with the leak: dp/dt = 1.85 sqrt(supply_pressure - p) (u - 1) - 105.2,
    from 3 psig with a supply of 92 psig. Pressures are absolute.
    """

    initial_pressure = Parameter(122037.2, "Pa", "Pressure at the start", minimum=0, tunable=False)
    supply_pressure = Parameter(735670.6, "Pa", "Pressure ahead of the valve", minimum=0)
    volume = Parameter(_VOLUME, "m3", "Volume of the tank", minimum=0)
    temperature = Parameter(_TEMPERATURE, "K", "Temperature of the air", minimum=0)
    valve_area = Parameter(_VALVE_AREA, "m2", "Orifice of the open valve", minimum=0)
    discharge_coefficient = Parameter(_DISCHARGE_COEFFICIENT, "1", "Of the orifice", minimum=0)
    flow_law = Parameter(
        "incompressible",
        meaning="Law of the flow through the valve",
        choices=("incompressible", "compressible"),
    )
    air_density = Parameter(_DENSITY, "kg/m3", "Density in the incompressible law", minimum=0)
    leak = Parameter(_LEAK, "kg/s", "Constant loss of air", minimum=0)
    load = Parameter(0.0, "V", "Disturbance added to u after its limits; a leak is negative")

    u = Input(_SHUT_VOLTS, "V", "Valve signal: shut at 1 V or less, open at 5 V or more", nominal=1.0)
    outflow = Input(0.0, "kg/s", "Air drawn from the tank", nominal=1e-5)

    pressure = Output(122037.2, "Pa", "Absolute pressure in the tank", nominal=1e5)
    mass_flow = Output(0.0, "kg/s", "Air in through the valve", nominal=1e-5)

    def check(self) -> None:
        for name in ("supply_pressure", "volume", "temperature"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(
                    f"AirTank.{name} must be finite and above zero, not {getattr(self, name):g}."
                )

    def equations(self) -> Iterator[Any]:
        shut, wide_open = constant(_SHUT_VOLTS, "V"), constant(_OPEN_VOLTS, "V")
        opening = (clip(self.u, shut, wide_open) + self.load - shut) / (wide_open - shut)
        pressure_per_density = constant(_GAS_CONSTANT, "J/(kg.K)") * self.temperature
        ratio = self.pressure / self.supply_pressure
        if self.flow_law == "compressible":
            ratio = maximum(ratio, _CHOKING_RATIO)
            flux = _COMPRESSIBLE_FACTOR * self.supply_pressure * sqrt(2 * ratio / pressure_per_density)
        else:
            flux = _INCOMPRESSIBLE_FACTOR * sqrt(2 * self.air_density * self.supply_pressure)
        flux = flux * signed_sqrt(1 - ratio, _SMOOTHED_DROP)

        yield start(self.pressure, self.initial_pressure)
        yield self.mass_flow == self.discharge_coefficient * self.valve_area * opening * flux
        yield self.volume * der(self.pressure) == pressure_per_density * (
            self.mass_flow - self.leak - self.outflow
        )
        yield require(
            self.pressure > constant(0.99 * _ATMOSPHERE, "Pa"),
            "The tank is below atmospheric pressure, where a real leak or outflow would have stopped.",
            fatal=False,
        )
