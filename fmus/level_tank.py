"""The tank of Durand, Parker, Alanqar and Christofides (2017), section 4.1."""

from collections.abc import Iterator
from typing import Any

from ..foundation.errors import InputError
from ..modeling import Input, Model, Output, Parameter, constant, der, signed_sqrt

# The square root's slope is infinite in an empty tank, so it is rounded off below this level.
_NEARLY_EMPTY = constant(1e-6, "m")


class LevelTank(Model):
    """Durand's open tank, which drains by gravity through a fixed outlet. It starts full and at rest."""

    area = Parameter(0.25, "m2", "Cross-section of the tank")
    outlet = Parameter(0.008333, "m(5/2)/s", "Outflow over the square root of the level", minimum=0.0)

    inflow = Input(0.006, "m3/s", "Flow into the tank", nominal=1e-3)
    level = Output(0.5184, "m", "Height of the liquid above the outlet", nominal=0.1)

    def equations(self) -> Iterator[Any]:
        outflow = self.outlet * signed_sqrt(self.level, _NEARLY_EMPTY)
        yield self.area * der(self.level) == self.inflow - outflow

    def check(self) -> None:
        if self.area <= 0:
            raise InputError(f"{type(self).__name__}.area must be greater than 0, not {self.area:g}.")
        if self.level < 0:
            raise InputError(f"{type(self).__name__}.level must start at 0 or above, not {self.level:g}.")
