"""Tanks with a free surface."""

from typing import Any

from ...modeling import Input, Parameter, Variable, clip, der, maximum, require, start
from .shapes import Prism, Shape, UprightCylinder
from .stock import ATMOSPHERE, Equations, StockPort, dimension, rating, weight
from .volumes import Stirred
from .weir import weir_law

# A round tank has no surface left at its very bottom or top, so it counts as dry or full this share short.
_MARGIN = 1e-3
# An uncovered port may draw this much, in m3/s, which is more than a shut valve leaks.
_SIP = 1e-6


class _Vessel(Stirred):
    port_count = Parameter(2, meaning="How many ports it has", minimum=1)
    height = Parameter(0.0, "m", "Height of the bottom above the datum", tunable=False)
    port_levels = Parameter(
        0.0, "m", "Each port's height above the bottom", shape="port_count", minimum=0, tunable=False
    )
    initial_level = dimension(1.0, "m", "Level at the start")
    unmixed_volume = Parameter(
        0.0, "m3", "Part of the stock that takes no part in mixing", minimum=0, tunable=False
    )

    shape: Shape = Prism()

    level = Variable(1.0, "m", "Level above the bottom", nominal=1.0)
    volume = Variable(10.0, "m3", "Volume of stock")

    def build(self) -> None:
        self.ports = [StockPort() for _ in range(self.port_count)]

    def _surface_pressure(self) -> Any:
        raise NotImplementedError

    def _spill(self) -> Any:
        return 0

    def equations(self) -> Equations:
        depth = self.shape.depth()
        # An integrator's trial steps may pass the limits at which the run stops.
        level = clip(self.level, _MARGIN / 2 * depth, (1 - _MARGIN / 2) * depth)
        yield start(self.level, self.initial_level)
        yield self.shape.area_at(level) * der(self.level) == sum(p.flow for p in self.ports) - self._spill()
        yield self.volume == self.shape.volume_at(level)
        least = self.shape.volume_at(_MARGIN * depth)
        yield from self.mix(maximum(self.volume - self.unmixed_volume, least / 2), self.ports)
        yield require(
            self.volume > self.unmixed_volume + least, "It has run dry. Feed it more, or draw less."
        )
        yield require(
            self.level < (1 - _MARGIN) * depth, "It is full and overflows. Feed it less, or draw more."
        )
        for index, (port, port_level) in enumerate(zip(self.ports, self.port_levels, strict=True)):
            surface = self.height + maximum(self.level, port_level)
            yield port.piezometric_pressure == self._surface_pressure() + weight * surface
            yield [port.height == self.height + port_level, port.leaving == self.contents]
            yield require(
                maximum((self.level - port_level) / depth, port.flow / _SIP + 1) > 0,
                f"It has run dry at ports[{index}], which is drawing air. Lower that port, or feed it more.",
            )


class Tank(_Vessel):
    """A stirred tank, open to the air or held at another pressure. It stops the run if it empties or fills.

    Stock that enters above the surface falls freely.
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
        full = self.shape.volume_at(self.shape.depth())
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
