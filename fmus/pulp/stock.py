"""Stock, the port that it flows through, and what all components share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...foundation import InputError
from ...modeling import (
    Connector,
    Flow,
    Model,
    Parameter,
    Potential,
    Stream,
    Variable,
    constant,
    in_stream,
    no_event,
    require,
    sqrt,
)
from ...modeling.expressions import array_of

Equations = Iterator[Any]

DENSITY = 1000.0
GRAVITY = 9.81
ATMOSPHERE = 101325.0
USUAL_TEMPERATURE = 323.15
FREEZING = 273.15

_SMALLEST_SIZE = 1e-9
_SAME_HEIGHT = 1e-3
# Below this share of the nominal flow, the square law turns linear, so that its inverse has a finite slope.
_LINEAR_BAND = 0.005

density = constant(DENSITY, "kg/m3")
weight = constant(DENSITY * GRAVITY, "Pa/m")


def dimension(default: float, unit: str, meaning: str) -> Any:
    """A positive parameter that stays fixed during a run, since changing it would break the balances."""
    return Parameter(default, unit, meaning, minimum=_SMALLEST_SIZE, tunable=False)


def rating(default: float, unit: str, meaning: str) -> Any:
    """A positive parameter from a data sheet."""
    return Parameter(default, unit, meaning, minimum=_SMALLEST_SIZE)


def square_law(ratio: Any) -> Any:
    """`ratio * abs(ratio)`, but linear within 0.005 of zero. It is exact at 1, and 0.1 % high at 0.1."""
    return ratio * sqrt((ratio * ratio + _LINEAR_BAND**2) / (1 + _LINEAR_BAND**2))


def joined(*parts: Any) -> Any:
    """Scalars and vectors as one vector."""
    elements = [element for part in parts for element in np.ravel(np.asarray(part, dtype=object))]
    return array_of(elements, (len(elements),))


class StockPort(Connector):
    """Where stock enters or leaves a component. Solids are mass fractions, and pressures are absolute.

    Joined ports share their piezometric pressure. So two at different heights act as if a frictionless riser
    joined them, and no layout can pump round a loop by itself.
    """

    piezometric_pressure = Potential(ATMOSPHERE, "Pa", "Pressure plus ρ g times height", nominal=1e5)
    flow = Flow(0.0, "m3/s", "Flow into the component", nominal=0.1)
    temperature = Stream(USUAL_TEMPERATURE, "K", "Temperature of what would leave", nominal=300.0)
    fibres = Stream(0.0, "1", "Fibres in what would leave", shape="fibre_fractions", nominal=0.01)
    fines = Stream(0.0, "1", "Fines in what would leave", shape="fines_fractions", nominal=0.01)
    additives = Stream(0.0, "1", "Additives in what would leave", shape="additive_count", nominal=0.001)
    height = Variable(0.0, "m", "Height above the datum")
    pressure = Variable(ATMOSPHERE, "Pa", "Pressure", nominal=1e5)

    must_meet: Any = None
    """A condition under which whatever is joined to this port has to be at its height."""

    @property
    def leaving(self) -> Any:
        """The temperature, fibres, fines and additives of what would leave the component, as one vector."""
        return joined(self.temperature, self.fibres, self.fines, self.additives)

    @property
    def entering(self) -> Any:
        """The same vector for what would enter."""
        return in_stream(self.leaving)

    def equations(self) -> Equations:
        yield self.piezometric_pressure == self.pressure + weight * self.height

    def requirements(self, other: "StockPort") -> Equations:
        if self.must_meet is not None:
            yield require(
                no_event(~self.must_meet | (abs(self.height - other.height) < _SAME_HEIGHT)),
                f"{self} is not at the height of {other}, which it joins. Give both the same height.",
            )


class StockModel(Model):
    """The base of components and flow sheets. Set the counts on the flow sheet, and all within it follow."""

    inherited = ("fibre_fractions", "fines_fractions", "additive_count")

    fibre_fractions = Parameter(1, meaning="How many kinds of fibre are tracked", minimum=1)
    fines_fractions = Parameter(0, meaning="How many kinds of fines are tracked", minimum=0)
    additive_count = Parameter(0, meaning="How many additives are tracked", minimum=0)

    def consistency_of(self, properties: Any) -> Any:
        """The fibres and fines in a vector such as `port.entering`."""
        return sum(properties[1 : 1 + self.fibre_fractions + self.fines_fractions])


class Furnished(StockModel):
    """A component that makes stock from a consistency and the shares of each kind of solid in it."""

    fibre_shares = Parameter(1.0, "1", "Relative amount of each fibre", shape="fibre_fractions", minimum=0)
    fines_shares = Parameter(
        1.0, "1", "Relative amount of each of the fines", shape="fines_fractions", minimum=0
    )

    def check(self) -> None:
        if self.fibre_shares.sum() + self.fines_shares.sum() == 0:
            raise InputError("fibre_shares and fines_shares are all zero. Make at least one positive.")

    def solids_at(self, consistency: Any) -> Any:
        shares = joined(self.fibre_shares, self.fines_shares)
        return consistency * (shares / sum(shares))
