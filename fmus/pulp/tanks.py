"""Tanks with a free surface."""

from typing import Any

from ...modeling import (
    Input,
    Parameter,
    Variable,
    clip,
    constant,
    der,
    if_else,
    maximum,
    minimum,
    no_event,
    require,
    start,
)
from .shapes import Prism, Shape, UprightCylinder
from .stock import ATMOSPHERE, Equations, StockPort, dimension, rating, weight
from .volumes import Stirred
from .weir import weir_law

# A round tank has no surface left at its very bottom or top, so it counts as dry or full this share short.
_MARGIN = 1e-3
_LEAST_MIXED_SHARE = 1e-7

# The limits below are times in which a flow would empty the full tank, so that they suit any size.
_USUAL_TURNOVER = constant(500.0, "s")
# An uncovered port may draw this slowly, which is more than a shut valve leaks.
_SLOWEST_DRAW = constant(5e7, "s")
# With may_run_dry, a port draws what stands above it no faster than this, and so chokes as it is uncovered.
_FASTEST_DRAW = constant(0.01, "s")
# These keep flow and pressure dependent on each other, at an uncovered port and at a covered one.
_CHOKED_LEAK = 1e-7
_PORT_LOSS = constant(0.01, "Pa")
_USUAL_SUCTION = constant(1e5, "Pa")


class _Vessel(Stirred):
    port_count = Parameter(2, meaning="How many ports it has", minimum=1)
    height = Parameter(0.0, "m", "Height of the bottom above the datum", tunable=False)
    port_levels = Parameter(
        0.0, "m", "Each port's height above the bottom", shape="port_count", minimum=0, tunable=False
    )
    initial_level = Parameter(1.0, "m", "Level at the start", minimum=0, tunable=False)
    may_run_dry = Parameter(False, meaning="Whether an uncovered port stops its outflow, and not the run")
    unmixed_volume = Parameter(
        0.0, "m3", "Part of the stock that takes no part in mixing", minimum=0, tunable=False
    )

    shape: Shape = Prism()

    level = Variable(1.0, "m", "Level above the bottom", nominal=1.0)
    volume = Variable(10.0, "m3", "Volume of stock")
    # Both flow and pressure follow from this, at a covered port and at a dry one, so Newton iterates on it.
    port_pulls = Variable(
        0.0,
        "1",
        "Each port's scaled inflow, less its suction if choked",
        shape=lambda tank: tank.value_of("port_count") * tank.value_of("may_run_dry"),
    )

    def build(self) -> None:
        self.ports = [StockPort() for _ in range(self.port_count)]

    def _surface_pressure(self) -> Any:
        raise NotImplementedError

    def _spill(self) -> Any:
        return 0

    def _full_volume(self) -> Any:
        # At the very top, a round shape's slopes by its sizes are infinite, which would spoil linearisation.
        return self.shape.volume_at((1 - 1e-12) * self.shape.depth())

    def equations(self) -> Equations:
        depth, full = self.shape.depth(), self._full_volume()
        # An integrator's trial steps may pass the limits at which the run stops.
        floor = _MARGIN / 2 * depth
        level = clip(self.level, floor, depth - floor)
        filling = sum(port.flow for port in self.ports) - self._spill()
        if self.may_run_dry:
            # Makes up for the leak of choked ports, which would take a pointed tank's level far below 0.
            filling = filling + maximum(-self.level / depth, 0) * full / _USUAL_TURNOVER
        yield start(self.level, self.initial_level)
        # Below the margin the walls count as upright, round the volume that the shape holds there.
        area = no_event(
            if_else(self.level < floor, self.shape.volume_at(floor) / floor, self.shape.area_at(level))
        )
        yield area * der(self.level) == filling
        yield self.volume == self.shape.volume_at(level) * minimum(self.level / level, 1)
        mixed = self.volume - self.unmixed_volume
        yield from self.mix(maximum(mixed, _LEAST_MIXED_SHARE * full), self.ports)
        if self.may_run_dry:
            is_wet = (self.unmixed_volume == 0) | (mixed > 0)
        else:
            least = self.shape.volume_at(_MARGIN * depth)
            is_wet = self._is_covered_or_idle((mixed - least) / full, filling) & (mixed > -least)
        yield require(is_wet, "It has run dry. Feed it more, draw less, or give it may_run_dry=True.")
        yield require(
            self.level < (1 - _MARGIN) * depth, "It is full and overflows. Feed it less, or draw more."
        )
        for index in range(self.port_count):
            yield from self._port_equations(index)

    def _is_covered_or_idle(self, cover: Any, inflow: Any) -> Any:
        return maximum(cover, inflow * _SLOWEST_DRAW / self._full_volume() + 1) >= 0

    def _port_equations(self, index: int) -> Equations:
        port, port_level = self.ports[index], self.port_levels[index]
        cover = (self.level - port_level) / self.shape.depth()
        pressure = self._surface_pressure() + weight * (self.height + maximum(self.level, port_level))
        allowance, remedy = 0.0, "Lower that port, feed it more, or give it may_run_dry=True."
        if self.may_run_dry:
            pull, lowest = self.port_pulls[index], -maximum(cover, 0) * _USUAL_TURNOVER / _FASTEST_DRAW
            choking = minimum(pull - lowest, 0)
            passed = maximum(pull, lowest) + _CHOKED_LEAK * choking
            yield start(pull, 0.0)
            yield port.flow == self._full_volume() / _USUAL_TURNOVER * passed
            pressure = pressure + _PORT_LOSS * passed + _USUAL_SUCTION * choking
            # A moving column takes an instant to stop, and the integrator overshoots a little.
            allowance = _MARGIN
            remedy = "A flow is forced out of it. Stop that flow, or draw it with a pump."
        yield port.piezometric_pressure == pressure
        yield [port.height == self.height + port_level, port.leaving == self.contents]
        yield require(
            self._is_covered_or_idle(cover + allowance, port.flow),
            f"It has run dry at ports[{index}], which is drawing air. {remedy}",
        )


class Tank(_Vessel):
    """A stirred tank, open to the air or held at another pressure. Stock that enters above it falls freely.

    It stops the run if it fills or, without `may_run_dry`, if it is drawn empty.
    """

    gas_pressure = Input(ATMOSPHERE, "Pa", "Pressure above the surface", minimum=0, nominal=1e5)

    def _surface_pressure(self) -> Any:
        return self.gas_pressure


class ClosedTank(_Vessel):
    """A stirred tank with a trapped cushion of gas."""

    initial_gas_pressure = dimension(2e5, "Pa", "Pressure of the gas at the initial level")
    polytropic_exponent = Parameter(
        1.4, "1", "1 for slow changes, 1.4 for fast ones in air", minimum=1, tunable=False
    )

    gas_pressure = Variable(2e5, "Pa", "Pressure above the surface")

    def _surface_pressure(self) -> Any:
        return self.gas_pressure

    def equations(self) -> Equations:
        yield from super().equations()
        full = self._full_volume()
        compression = (full - self.shape.volume_at(self.initial_level)) / (full - self.volume)
        yield self.gas_pressure == self.initial_gas_pressure * compression**self.polytropic_exponent


class Chest(_Vessel):
    """An open, stirred tank that spills its surplus over a weir, out of the flow sheet."""

    overflow_level = dimension(4.0, "m", "Level of the weir's crest")
    nominal_overflow = rating(0.1, "m3/s", "Flow over the weir at its nominal head")
    nominal_overflow_head = rating(0.05, "m", "Level above the crest at that flow")

    overflow = Variable(0.0, "m3/s", "Flow over the weir", nominal=0.1)

    def _surface_pressure(self) -> Any:
        return ATMOSPHERE

    def _spill(self) -> Any:
        return self.overflow

    def equations(self) -> Equations:
        yield from super().equations()
        head_ratio = (self.level - self.overflow_level) / self.nominal_overflow_head
        yield self.overflow == self.nominal_overflow * weir_law(head_ratio)


class Silo(Chest):
    """A tall chest of white water, kept overflowing, which gives the fan pump a steady suction head."""

    shape = UprightCylinder(diameter=4.0, height=6.0)
    overflow_level = 4.95
    initial_level = 5.0
