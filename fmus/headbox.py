"""The closed, air-cushioned headbox of a paper machine."""

import math
from collections.abc import Iterator
from typing import Any

from ..foundation import InputError
from ..modeling import (
    Input,
    Model,
    Output,
    Parameter,
    State,
    Variable,
    constant,
    der,
    if_else,
    no_event,
    require,
    signed_sqrt,
    sqrt,
    start,
)

_GRAVITY = 9.81
_KAPPA = 1.4
_CHOKING_RATIO = ((_KAPPA + 1) / 2) ** (1 / (_KAPPA - 1))
_SMOOTHED_HEAD = 1e-6  # m
_SMOOTHED_EXPANSION = 1e-9


class Headbox(Model):
    """Closed headbox with an adiabatic air cushion and a vent that may choke (Nilsson 1974).

    The slice and the vent are sized so that the nominal flows hold the nominal level and jet speed, and
    the box starts at rest there. The vent chokes above about 13.9 m/s.
    """

    nominal_jet_speed = Parameter(10.0, "m/s", "Jet speed at rest", minimum=0, tunable=False)
    nominal_level = Parameter(0.5, "m", "Level at rest", minimum=0, tunable=False)
    nominal_stock_flow = Parameter(1.0, "m3/s", "Stock flow at rest", minimum=0, tunable=False)
    nominal_air_flow = Parameter(0.245, "kg/s", "Air flow at rest", minimum=0, tunable=False)
    area = Parameter(10.0, "m2", "Free surface of the stock", minimum=0, tunable=False)
    air_volume = Parameter(10.0, "m3", "Volume of the cushion at the nominal level", minimum=0, tunable=False)
    stock_density = Parameter(1000.0, "kg/m3", "Density of the stock", minimum=0, tunable=False)
    ambient_air_density = Parameter(1.293, "kg/m3", "Density of the air outside", minimum=0, tunable=False)
    ambient_pressure = Parameter(103005.0, "Pa", "Pressure outside", minimum=0, tunable=False)
    slice_opening = Parameter(1.0, "1", "Area of the slice, relative to its nominal size", minimum=0)
    vent_opening = Parameter(1.0, "1", "Area of the vent, relative to its nominal size", minimum=0)
    initial_level_offset = Parameter(0.0, "m", "Level at the start, above that at rest", tunable=False)
    initial_pressure_offset = Parameter(
        0.0, "m", "Cushion pressure at the start, as a head above that at rest", tunable=False
    )

    stock_flow = Input(1.0, "m3/s", "Stock into the box", nominal=1.0)
    air_flow = Input(0.245, "kg/s", "Air into the cushion", nominal=0.245)

    level = Output(0.5, "m", "Stock level above the slice", nominal=0.5)
    total_head = Output(5.0, "m", "Level plus the cushion's gauge pressure, as a head of stock", nominal=5.0)
    jet_speed = Output(10.0, "m/s", "Speed of the jet", nominal=10.0)
    air_pressure = Output(1.5e5, "Pa", "Absolute pressure of the cushion", nominal=1e5)

    air_density = State(1.7, "kg/m3", "Density of the cushion", nominal=1.0)
    vent_flow = Variable(0.245, "kg/s", "Air out through the vent", nominal=0.245)
    side_flow = Variable(0.0, "m3/s", "Stock that leaves other than by the slice", nominal=0.1)

    def check(self) -> None:
        for name in ("area", "air_volume", "stock_density", "ambient_air_density", "ambient_pressure"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(
                    f"Headbox.{name} must be finite and above zero, not {getattr(self, name):g}."
                )
        slowest = math.sqrt(2 * _GRAVITY * self.nominal_level)
        if not slowest < self.nominal_jet_speed < math.inf:
            raise InputError(
                f"Headbox.nominal_jet_speed is {self.nominal_jet_speed:g} m/s, but a level of "
                f"{self.nominal_level:g} m alone gives {slowest:.3g} m/s. The cushion would need a vacuum, "
                f"which a vent cannot hold. Choose a finite speed above {slowest:.3g} m/s, or a lower "
                "nominal_level."
            )

    def _vent_share(self) -> Any:
        """The vent's open area, relative to that at the nominal level."""
        return 1

    def _side_flow(self, level: Any, cushion_head: Any, vent_area: Any) -> Any:
        """The law of `side_flow`. `vent_area` is the vent's effective area at rest."""
        return 0

    def equations(self) -> Iterator[Any]:
        gravity = constant(_GRAVITY, "m/s2")
        ambient_head = self.ambient_pressure / (self.stock_density * gravity)
        resting_cushion = self.nominal_jet_speed**2 / (2 * gravity) - self.nominal_level

        def compression(cushion_head: Any) -> Any:
            return (1 + cushion_head / ambient_head) ** (1 / _KAPPA)

        yield require(
            resting_cushion > 0,
            "nominal_jet_speed is too low: the cushion would need a vacuum, which a vent cannot hold. "
            "It must exceed sqrt(2 g nominal_level).",
        )
        yield start(self.stock_flow, self.nominal_stock_flow)
        yield start(self.air_flow, self.nominal_air_flow)
        yield start(self.level, self.nominal_level + self.initial_level_offset)
        yield start(
            self.air_density,
            self.ambient_air_density * compression(resting_cushion + self.initial_pressure_offset),
        )

        ratio = self.air_density / self.ambient_air_density
        yield self.air_pressure == self.ambient_pressure * ratio**_KAPPA
        yield self.total_head == self.level + ambient_head * (ratio**_KAPPA - 1)
        yield self.jet_speed == sqrt(2 * gravity) * signed_sqrt(self.total_head, _SMOOTHED_HEAD)
        resting_flux = _vent_flux(compression(resting_cushion))
        relative_vent_flow = self._vent_share() * _vent_flux(ratio) / resting_flux
        yield self.vent_flow == self.vent_opening * self.nominal_air_flow * relative_vent_flow

        vent_area = self.nominal_air_flow / (
            sqrt(self.ambient_pressure * self.ambient_air_density) * resting_flux
        )
        yield self.side_flow == self._side_flow(self.level, self.total_head - self.level, vent_area)
        slice_flow = self.nominal_stock_flow - self._side_flow(self.nominal_level, resting_cushion, vent_area)
        slice_area = self.slice_opening * slice_flow / self.nominal_jet_speed
        filling = self.stock_flow - self.side_flow - slice_area * self.jet_speed
        volume = self.air_volume - self.area * (self.level - self.nominal_level)
        yield self.area * der(self.level) == filling
        yield der(self.air_density) == (self.air_flow - self.vent_flow + self.air_density * filling) / volume

        yield require(self.level > 0, "The headbox has run empty. Raise stock_flow or lower air_flow.")
        yield require(
            volume > 0.001 * self.air_volume,
            "The headbox is full: no air cushion is left. Lower stock_flow or raise air_flow.",
        )
        yield require(
            ratio > 1,
            "The cushion is below ambient pressure, where the vent law is only mirrored, not derived.",
            fatal=False,
        )


def _vent_flux(ratio: Any) -> Any:
    """The mass flow through unit area, in units of sqrt(p0 ρ0), for a cushion `ratio` times as dense."""
    unchoked = math.sqrt(2 * _KAPPA / (_KAPPA - 1)) * signed_sqrt(
        ratio ** (_KAPPA - 1) - 1, _SMOOTHED_EXPANSION
    )
    choked = math.sqrt(2 * _KAPPA / (_KAPPA + 1)) / _CHOKING_RATIO * ratio ** ((_KAPPA + 1) / 2)
    # The two laws meet with equal slopes, so the change needs no event.
    return if_else(no_event(ratio < _CHOKING_RATIO), unchoked, choked)
