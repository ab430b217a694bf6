"""Where stock enters and leaves a flow sheet."""

from ...modeling import Input, Parameter
from .stock import ATMOSPHERE, FREEZING, USUAL_TEMPERATURE, Equations, Furnished, StockPort, joined
from .two_port import Inline


class _Boundary(Furnished):
    height = Parameter(0.0, "m", "Height above the datum", tunable=False)

    consistency = Input(0.0, "1", "Fibres and fines in what it supplies", minimum=0, maximum=1, nominal=0.01)
    additives = Input(
        0.0, "1", "Additives in what it supplies", shape="additive_count", minimum=0, nominal=0.001
    )
    temperature = Input(USUAL_TEMPERATURE, "K", "Temperature of what it supplies", minimum=FREEZING)

    port = StockPort()

    def equations(self) -> Equations:
        yield self.port.height == self.height
        yield self.port.leaving == joined(self.temperature, self.solids_at(self.consistency), self.additives)


class PressureBoundary(_Boundary):
    """A source or a sink at a given pressure. With its defaults it is an open drain."""

    pressure = Input(ATMOSPHERE, "Pa", "Absolute pressure", minimum=0, nominal=1e5)

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.port.pressure == self.pressure


class FlowBoundary(_Boundary):
    """A source of a given flow, or a sink if that is negative."""

    flow = Input(0.1, "m3/s", "Flow that it supplies")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.port.flow == -self.flow


class Disturbance(Inline):
    """Scales the fibres and fines in a forward flow, for studies. It makes or removes solids on purpose."""

    height = Parameter(0.0, "m", "Height above the datum", tunable=False)

    change = Input(0.0, "1", "Relative change in consistency", minimum=-1)

    def equations(self) -> Equations:
        yield from super().equations()
        yield [self.inlet.height == self.height, self.outlet.height == self.height]
        yield self.pressure_drop == 0
        scaled = [1 + self.change] * (self.fibre_fractions + self.fines_fractions)
        yield self.outlet.leaving == joined(1, scaled, [1] * self.additive_count) * self.inlet.entering
        yield self.inlet.leaving == self.outlet.entering
