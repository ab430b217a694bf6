"""A valve that passes air between two pressures."""

import math

from ...modeling import Component, Input, Output, Parameter
from ..checks import check_positive

_GAS_CONSTANT = 287.05
_KAPPA = 1.4
_CHOKING_RATIO = (2 / (_KAPPA + 1)) ** (_KAPPA / (_KAPPA - 1))
# The nozzle law has an infinite slope at equal pressures, so it is made linear above this ratio.
_LAMINAR_RATIO = 0.999


class AirValve(Component):
    """Frictionless air valve: isentropic flow through an orifice, choked or not, and in either direction."""

    area = Parameter(1e-4, "m2", "Effective orifice of the open valve", minimum=0)
    temperature = Parameter(293.15, "K", "Temperature of the air", minimum=0)

    opening = Input(0.0, "1", "Share of the area that is open, 0 to 1")
    inlet_pressure = Input(101325.0, "Pa", "Absolute pressure ahead of the valve")
    outlet_pressure = Input(101325.0, "Pa", "Absolute pressure after the valve")
    mass_flow = Output(0.0, "kg/s", "Air from inlet to outlet")

    def check(self) -> None:
        check_positive(self, "area", "temperature")

    def step(self, time: float, dt: float) -> None:
        high = max(self.inlet_pressure, self.outlet_pressure, 0.0)
        low = max(min(self.inlet_pressure, self.outlet_pressure), 0.0)
        if high == low:
            self.mass_flow = 0.0
            return
        ratio = min(max(low / high, _CHOKING_RATIO), _LAMINAR_RATIO)
        density_ratio = ratio ** (1 / _KAPPA)
        expansion = 2 * _KAPPA / (_KAPPA - 1) * density_ratio * (density_ratio - ratio)
        drive = min(high, (high - low) / (1 - _LAMINAR_RATIO))
        flux = drive * math.sqrt(expansion / (_GAS_CONSTANT * self.temperature))
        open_area = self.area * min(max(self.opening, 0.0), 1.0)
        self.mass_flow = math.copysign(open_area * flux, self.inlet_pressure - self.outlet_pressure)
