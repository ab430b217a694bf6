"""The reactor of Durand, Parker, Alanqar and Christofides (2017), equation 35 and table 2."""

from collections.abc import Iterator
from typing import Any

from ..modeling import Input, Model, Output, Parameter, der, exp, if_else, maximum, no_event

# The rate laws are roots, whose slopes are infinite at zero. Below this trace they are straight lines.
_TRACE = 1e-9


class EthyleneOxideReactor(Model):
    """Durand's stirred, cooled reactor, which oxidises ethylene. All is dimensionless, time included.

    Ethylene turns into the oxide (reaction 1) or burns (2), and the oxide burns too (3). It starts in the
    paper's initial state, which is far from steady.
    """

    activation = Parameter((-8.13, -7.12, -11.07), "1", "γ of each reaction", shape=3, maximum=0.0)
    rate = Parameter((92.80, 12.66, 2412.71), "", "A of each reaction", shape=3, minimum=0.0)
    heating = Parameter((7.32, 10.39, 2170.57), "", "B of each reaction", shape=3)
    cooling = Parameter(7.02, "", "B4: heat transfer to the jacket", minimum=0.0)

    feed_flow = Input(0.35, "", "Volume flow of the feed", minimum=0.0)
    feed_ethylene = Input(0.5, "1", "Concentration of ethylene in the feed", minimum=0.0)
    coolant_temperature = Input(1.0, "1", "Temperature of the jacket", minimum=0.1)

    density = Output(0.997, "1", "Density of the gas", minimum=1e-3, nominal=1.0)
    ethylene = Output(1.264, "1", "Concentration of ethylene", nominal=1.0)
    oxide = Output(0.209, "1", "Concentration of ethylene oxide", nominal=0.1)
    temperature = Output(1.004, "1", "Temperature in the reactor", minimum=1e-3, nominal=1.0)
    production = Output(0.0, "", "Rate at which oxide leaves", nominal=0.1)
    ethylene_fed = Output(0.0, "", "Ethylene fed so far", nominal=0.1)
    oxide_made = Output(0.0, "", "Oxide delivered so far", nominal=0.1)
    oxide_yield = Output(0.0, "1", "Oxide delivered over ethylene fed, so far", nominal=1.0)

    def equations(self) -> Iterator[Any]:
        flow, temperature = self.feed_flow, self.temperature
        ethylene, oxide = self.ethylene * temperature, self.oxide * temperature
        laws = (_root(ethylene, 0.5), _root(ethylene, 0.25), _root(oxide, 0.5))
        extents = [exp(self.activation[i] / temperature) * law for i, law in enumerate(laws)]
        made, burnt, lost = (self.rate[i] * extent for i, extent in enumerate(extents))
        heat = sum(self.heating[i] * extent for i, extent in enumerate(extents))
        cooling = self.cooling * (temperature - self.coolant_temperature)

        yield der(self.density) == flow * (1 - self.density * temperature)
        yield der(self.ethylene) == flow * (self.feed_ethylene - ethylene) - made - burnt
        yield der(self.oxide) == made - lost - self.production
        yield der(temperature) == (flow * (1 - temperature) + heat - cooling) / self.density
        yield self.production == flow * oxide
        yield der(self.ethylene_fed) == flow * self.feed_ethylene
        yield der(self.oxide_made) == self.production
        so_far = self.oxide_made / maximum(self.ethylene_fed, _TRACE)
        at_first = oxide / maximum(self.feed_ethylene, _TRACE)
        yield self.oxide_yield == if_else(no_event(self.ethylene_fed > _TRACE), so_far, at_first)


def _root(amount: Any, order: float) -> Any:
    return amount * maximum(amount, _TRACE) ** (order - 1)
