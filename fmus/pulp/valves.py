"""Valves, as the stock sees them. Their actuators and friction are in `wetend.python_components`."""

from typing import Any

from ...modeling import Input, Parameter, Variable, clip, if_else, minimum, no_event, require, start
from .stock import ATMOSPHERE, Equations, rating, square_law
from .two_port import TwoPort

# An equal-percentage law never shuts, so below this opening the plug closes the rest linearly.
_SEATING_TRAVEL = 0.02
# A million times the nominal pressure drop.
_FORCED_SPEED = 1e3


class _Throttle(TwoPort):
    nominal_flow = rating(0.1, "m3/s", "Flow at the operating point")
    nominal_pressure_drop = rating(1e5, "Pa", "Pressure drop at the operating point")
    leakage = Parameter(1e-6, "1", "Capacity when shut, relative to fully open", minimum=0, maximum=1)

    # Both flow and pressure follow smoothly from this, even when shut, so Newton's method iterates on it.
    throat_speed = Variable(1.0, "1", "Speed in the throat, relative to that at the operating point")

    def capacity(self) -> Any:
        """The open area, relative to that at the operating point."""
        raise NotImplementedError

    def equations(self) -> Equations:
        yield from super().equations()
        yield start(self.throat_speed, 1.0)
        yield self.flow == self.nominal_flow * self.capacity() * self.throat_speed
        yield self.pressure_drop == self.nominal_pressure_drop * square_law(self.throat_speed)
        yield require(
            abs(self.throat_speed) < _FORCED_SPEED,
            "A flow is forced through it while it is all but shut, at a pressure that no line would stand. "
            "Give the flow another way, or check nominal_flow and nominal_pressure_drop.",
            fatal=False,
        )


class ControlValve(_Throttle):
    """A valve whose flow goes as its capacity times the root of the pressure drop."""

    nominal_opening = Parameter(1.0, "1", "Opening at the operating point", minimum=1e-3, maximum=1)
    characteristic = Parameter(
        "linear", meaning="How capacity follows the opening", choices=("linear", "equal-percentage")
    )
    rangeability = Parameter(50.0, "1", "Range of an equal-percentage characteristic", minimum=1)

    opening = Input(1.0, "1", "From 0, shut, to 1, fully open; it is held within these")

    def capacity(self) -> Any:
        return self._share(clip(self.opening, 0, 1)) / self._share(self.nominal_opening)

    def _share(self, opening: Any) -> Any:
        share = opening
        if self.characteristic == "equal-percentage":
            share = self.rangeability ** (opening - 1) * minimum(opening / _SEATING_TRAVEL, 1)
        return self.leakage + (1 - self.leakage) * share


class CheckValve(_Throttle):
    """Open to forward flow, and shut to reverse flow."""

    nominal_pressure_drop = 5e3

    def capacity(self) -> Any:
        return no_event(if_else(self.throat_speed > 0, 1, self.leakage))


class BackPressure(TwoPort):
    """Holds its inlet at a given pressure, whatever flows. It stands in for equipment modelled elsewhere."""

    pressure = Input(ATMOSPHERE, "Pa", "Pressure at the inlet", nominal=1e5)

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.inlet.pressure == self.pressure
