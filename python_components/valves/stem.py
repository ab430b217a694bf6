"""The moving part of a physical valve."""

from collections.abc import Iterator
from typing import Any

from ...foundation.errors import InputError
from ...modeling import Model, Parameter, Variable, clip, der, if_else, reinit, require, when
from ..checks import check_positive
from .friction import FrictionLaw, LuGreFriction
from .ports import Valve


class PhysicalValve(Valve, Model):
    """The base of valves whose stem is a mass that an actuator pushes against friction."""

    _only_a_base = True
    mass = Parameter(1.361, "kg", "Mass of the moving parts")
    stroke = Parameter(0.1016, "m", "Travel from shut to open")
    friction: FrictionLaw = LuGreFriction()

    position = Variable(0.0, "m", "Position of the stem", nominal=0.01)
    velocity = Variable(0.0, "m/s", "Velocity of the stem", nominal=1e-4)

    def stem_equations(self, force: Any, opening: Any) -> Iterator[Any]:
        """The stem's motion under `force`, and the flow at `opening`, which is cut off at 0 and 1."""
        yield require((self.mass > 0) & (self.stroke > 0), "mass and stroke must be above zero.")
        yield self.friction.velocity == self.velocity
        yield self.friction.applied_force == force
        yield der(self.position) == self.velocity
        yield der(self.velocity) == if_else(self.friction.stuck, 0, (force - self.friction.force) / self.mass)
        yield when(self.friction.stuck, reinit(self.velocity, 0))
        yield self.opening == clip(opening, 0, 1)
        yield self.flow == self.flow_at(self.opening)

    def check(self) -> None:
        super().check()
        check_positive(self, "mass", "stroke")
        if not isinstance(self.friction, FrictionLaw):
            raise InputError(
                f"{type(self).__name__}.friction must be a friction law, such as LuGreFriction or "
                f"KarnoppFriction, not {type(self.friction).__name__}."
            )
