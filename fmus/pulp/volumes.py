"""Stirred volumes: the balances that tanks, junctions and separators share."""

from collections.abc import Sequence
from typing import Any

from ...modeling import Parameter, Variable, der, maximum, start
from .stock import FREEZING, USUAL_TEMPERATURE, Equations, Furnished, StockPort, dimension, joined

# An exchange with the initial contents, in m3/s and far below any balance. A volume that is stagnant or in a
# closed loop is at rest with any contents, and this makes its steady state the one that it was given.
_TRICKLE = 1e-11


class Stirred(Furnished):
    """The base of components with ideally mixed contents."""

    initial_consistency = Parameter(0.0, "1", "Consistency at the start", minimum=0, maximum=1, tunable=False)
    initial_additives = Parameter(
        0.0, "1", "Additives at the start", shape="additive_count", minimum=0, tunable=False
    )
    initial_temperature = Parameter(
        USUAL_TEMPERATURE, "K", "Temperature at the start", minimum=FREEZING, tunable=False
    )

    temperature = Variable(USUAL_TEMPERATURE, "K", "Temperature of the contents", nominal=300.0)
    fibres = Variable(0.0, "1", "Fibres in the contents", shape="fibre_fractions", nominal=0.01)
    fines = Variable(0.0, "1", "Fines in the contents", shape="fines_fractions", nominal=0.01)
    additives = Variable(0.0, "1", "Additives in the contents", shape="additive_count", nominal=0.001)
    consistency = Variable(0.0, "1", "Fibres and fines in the contents", nominal=0.01)

    @property
    def contents(self) -> Any:
        """The temperature, fibres, fines and additives, as one vector."""
        return joined(self.temperature, self.fibres, self.fines, self.additives)

    def mix(self, volume: Any, ports: Sequence[StockPort], added: Any = 0) -> Equations:
        """Yield the balances. `added` is any other gain, as volume times rate of change."""
        contents = self.contents
        solids = self.solids_at(self.initial_consistency)
        initial = joined(self.initial_temperature, solids, self.initial_additives)
        yield start(contents, initial)
        brought = sum(maximum(port.flow, 0) * (port.entering - contents) for port in ports)
        yield volume * der(contents) == brought + added + _TRICKLE * (initial - contents)
        yield self.consistency == self.consistency_of(contents)


class Junction(Stirred):
    """A full, rigid volume where lines meet and mix. For a junction with no volume, `connect` is enough."""

    port_count = Parameter(3, meaning="How many ports it has", minimum=1)
    volume = dimension(0.1, "m3", "Volume")
    height = Parameter(0.0, "m", "Height above the datum", tunable=False)

    def build(self) -> None:
        self.ports = [StockPort() for _ in range(self.port_count)]

    def equations(self) -> Equations:
        yield sum(port.flow for port in self.ports) == 0
        for port in self.ports[1:]:
            yield port.piezometric_pressure == self.ports[0].piezometric_pressure
        for port in self.ports:
            yield [port.height == self.height, port.leaving == self.contents]
        yield from self.mix(self.volume, self.ports)
