"""Cleaners and screens, which part a feed into accepts and thicker rejects."""

from ...modeling import Parameter, maximum, start
from .stock import Equations, StockPort, dimension, joined, rating, square_law
from .volumes import Stirred


class _Separator(Stirred):
    height = Parameter(0.0, "m", "Height above the datum", tunable=False)
    volume = dimension(0.2, "m3", "Volume of the chamber")
    nominal_accept_flow = rating(0.1, "m3/s", "Flow of accepts at the operating point")
    nominal_reject_flow = rating(0.015, "m3/s", "Flow of rejects at the operating point")
    accept_pressure_drop = rating(1.4e5, "Pa", "Drop from feed to accepts at the operating point")
    reject_pressure_drop = rating(1.6e5, "Pa", "Drop from feed to rejects at the operating point")
    fibre_thickening = Parameter(
        2.0, "1", "Each fibre in the rejects over that in the accepts", shape="fibre_fractions", minimum=0.01
    )
    fines_thickening = Parameter(
        1.0, "1", "The same for each of the fines", shape="fines_fractions", minimum=0.01
    )

    inlet = StockPort()
    accepts = StockPort()
    rejects = StockPort()

    def equations(self) -> Equations:
        ports = (self.inlet, self.accepts, self.rejects)
        yield sum(port.flow for port in ports) == 0
        yield [port.height == self.height for port in ports]
        for port, nominal_flow, nominal_drop in (
            (self.accepts, self.nominal_accept_flow, self.accept_pressure_drop),
            (self.rejects, self.nominal_reject_flow, self.reject_pressure_drop),
        ):
            yield start(port.flow, -nominal_flow)
            drop = self.inlet.piezometric_pressure - port.piezometric_pressure
            yield drop == nominal_drop * square_law(-port.flow / nominal_flow)

        thickening = joined(1, self.fibre_thickening, self.fines_thickening, [1] * self.additive_count)
        yield self.accepts.leaving == self.contents / thickening
        yield [self.inlet.leaving == self.contents, self.rejects.leaving == self.contents]
        held_back = maximum(-self.accepts.flow, 0) * self.contents * (1 - 1 / thickening)
        yield from self.mix(self.volume, ports, held_back)


class Cleaner(_Separator):
    """A bank of hydrocyclones: a small stirred chamber, whose accepts are thinner than its rejects."""


class Screen(_Separator):
    """A stirred chamber whose plate holds back some fibre. The reject line may be left off."""

    volume = 3.0
    nominal_reject_flow = 0.005
    accept_pressure_drop = 3e4
    reject_pressure_drop = 2e4
    fibre_thickening = 1.3

    rejects = StockPort(optional=True)
