"""The base of everything that stock passes straight through."""

from typing import Any

from ...modeling import Parameter, Variable, if_else, no_event
from .stock import Equations, StockModel, StockPort, dimension
from .transport import Instantaneous, Passage, Transport


class Inline(StockModel):
    """Two ports and one flow. A subclass says how solids pass, and where the ports are."""

    inlet = StockPort()
    outlet = StockPort()

    flow = Variable(0.0, "m3/s", "Flow from inlet to outlet")
    pressure_drop = Variable(0.0, "Pa", "Piezometric pressure lost from inlet to outlet", nominal=1e5)

    @property
    def passing(self) -> Any:
        """The temperature, fibres, fines and additives of what is entering, at whichever end."""
        return no_event(if_else(self.flow >= 0, self.inlet.entering, self.outlet.entering))

    def equations(self) -> Equations:
        yield self.inlet.flow == self.flow
        yield self.outlet.flow == -self.flow
        yield self.pressure_drop == self.inlet.piezometric_pressure - self.outlet.piezometric_pressure


class TwoPort(Inline):
    """A compact component, such as a pump or a valve. A subclass relates `flow` to `pressure_drop`."""

    height = Parameter(0.0, "m", "Height above the datum", tunable=False)
    volume = dimension(0.01, "m3", "Volume of stock inside, for a transport that is not instantaneous")

    transport: Transport = Instantaneous()

    def equations(self) -> Equations:
        yield from super().equations()
        yield [self.inlet.height == self.height, self.outlet.height == self.height]
        yield from self.transport.carry(Passage(self.inlet, self.outlet, self.volume))

    def initial_equations(self) -> Equations:
        yield from self.transport.fill(Passage(self.inlet, self.outlet, self.volume))


class Duct(TwoPort):
    """A volume that carries stock with no loss of pressure."""

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.pressure_drop == 0
