"""Ideal instruments in a line. For lag, delay and noise, pass the reading through a Python sensor."""

from ...modeling import Output, der
from .stock import ATMOSPHERE, USUAL_TEMPERATURE, Equations, density, joined
from .two_port import Duct


class FlowMeter(Duct):
    """The flow from inlet to outlet."""

    reading = Output(0.0, "m3/s", "Flow")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.reading == self.flow


class PressureGauge(Duct):
    """The absolute pressure at its height."""

    reading = Output(ATMOSPHERE, "Pa", "Absolute pressure")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.reading == self.inlet.pressure


class ConsistencyMeter(Duct):
    """The fibres and fines in what is passing, either way."""

    reading = Output(0.0, "1", "Consistency", nominal=0.01)

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.reading == self.consistency_of(self.passing)


class Thermometer(Duct):
    """The temperature of what is passing, either way."""

    reading = Output(USUAL_TEMPERATURE, "K", "Temperature")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.reading == self.passing[0]


class Totalizer(Duct):
    """The mass of water and of each solid that has passed since the start. Reverse flow counts down."""

    water = Output(0.0, "kg", "Water passed", nominal=1000.0)
    fibres = Output(0.0, "kg", "Fibres passed", shape="fibre_fractions", nominal=10.0)
    fines = Output(0.0, "kg", "Fines passed", shape="fines_fractions", nominal=10.0)
    additives = Output(0.0, "kg", "Additives passed", shape="additive_count", nominal=1.0)

    def equations(self) -> Equations:
        yield from super().equations()
        solids = self.passing[1:]
        totals = joined(self.water, self.fibres, self.fines, self.additives)
        yield der(totals) == density * self.flow * joined(1 - sum(solids), solids)

    def initial_equations(self) -> Equations:
        yield from super().initial_equations()
        yield joined(self.water, self.fibres, self.fines, self.additives) == 0
