"""How temperature and solids travel along a passage. Any of these can be a component's `transport`."""

from dataclasses import dataclass
from typing import Any

from ...modeling import Parameter, Variable, der, if_else, maximum, no_event, plug_flow
from .stock import USUAL_TEMPERATURE, Equations, StockModel, StockPort, joined


@dataclass(frozen=True)
class Passage:
    inlet: StockPort
    outlet: StockPort
    volume: Any

    @property
    def turnover(self) -> Any:
        return self.inlet.flow / self.volume


class Transport(StockModel):
    """The base of transport laws. A subclass gives what leaves at both ends."""

    def carry(self, passage: Passage) -> Equations:
        """Yield equations for `passage.inlet.leaving` and `passage.outlet.leaving`."""
        raise NotImplementedError(f"{type(self).__name__} needs a method carry(self, passage).")

    def fill(self, passage: Passage) -> Equations:
        """Yield the initial equations of the contents."""
        yield from ()


class Instantaneous(Transport):
    """What enters at one end leaves at the other at once."""

    def carry(self, passage: Passage) -> Equations:
        yield passage.outlet.leaving == passage.inlet.entering
        yield passage.inlet.leaving == passage.outlet.entering


class _Holding(Transport):
    starts_clean = Parameter(False, meaning="Whether it starts full of water, and not of what is entering")

    def _contents_at_start(self, passage: Passage) -> Any:
        entering = no_event(if_else(passage.inlet.flow >= 0, passage.inlet.entering, passage.outlet.entering))
        return joined(entering[0], 0 * entering[1:]) if self.starts_clean else entering


class PlugFlow(_Holding):
    """No mixing: each slice leaves when one volume has passed behind it, and returns if the flow reverses."""

    def carry(self, passage: Passage) -> Equations:
        inlet, outlet = passage.inlet, passage.outlet
        ends = plug_flow(passage.turnover, inlet.entering, outlet.entering, self._contents_at_start(passage))
        yield inlet.leaving == ends.a
        yield outlet.leaving == ends.b


class Lagged(_Holding):
    """Equal stirred cells in series. It has the mean delay of plug flow, and can be linearised."""

    cells = Parameter(3, meaning="How many cells; more give a sharper front", minimum=1)

    temperature = Variable(USUAL_TEMPERATURE, "K", "Temperature in each cell", shape="cells", nominal=300.0)
    fibres = Variable(0.0, "1", "Fibres in each cell", shape=("cells", "fibre_fractions"), nominal=0.01)
    fines = Variable(0.0, "1", "Fines in each cell", shape=("cells", "fines_fractions"), nominal=0.01)
    additives = Variable(0.0, "1", "Additives in each cell", shape=("cells", "additive_count"), nominal=0.001)

    def _contents(self) -> list[Any]:
        parts = zip(self.temperature, self.fibres, self.fines, self.additives, strict=True)
        return [joined(*cell) for cell in parts]

    def carry(self, passage: Passage) -> Equations:
        chain = [passage.inlet.entering, *self._contents(), passage.outlet.entering]
        rate = self.cells * passage.turnover
        forward, backward = maximum(rate, 0), maximum(-rate, 0)
        for before, cell, after in zip(chain, chain[1:], chain[2:], strict=False):
            yield der(cell) == forward * (before - cell) + backward * (after - cell)
        yield passage.inlet.leaving == chain[1]
        yield passage.outlet.leaving == chain[-2]

    def fill(self, passage: Passage) -> Equations:
        contents = self._contents_at_start(passage)
        for cell in self._contents():
            yield cell == contents


TRANSPORTS = {"plug": PlugFlow, "lagged": Lagged, "instantaneous": Instantaneous}
