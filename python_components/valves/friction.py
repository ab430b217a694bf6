"""Friction laws. Any of them fits in any physical valve. The defaults are Garcia's (2008) nominal valve."""

from collections.abc import Iterator
from typing import Any

from ...foundation.errors import InputError
from ...modeling import (
    Input,
    Model,
    Output,
    Parameter,
    Variable,
    clip,
    der,
    exp,
    if_else,
    no_event,
    pre,
    require,
)
from ..checks import check_positive


class FrictionLaw(Model):
    """The base of friction laws. A law gives one equation for `force` and one for `stuck`."""

    _only_a_base = True
    coulomb = Parameter(1423.0, "N", "Friction while sliding", minimum=0.0)
    viscous = Parameter(612.9, "N.s/m", "Further friction per unit of velocity", minimum=0.0)

    velocity = Input(0.0, "m/s", "Velocity of the stem", nominal=1e-4)
    applied_force = Input(0.0, "N", "Sum of the other forces on the stem", nominal=1e3)
    force = Output(0.0, "N", "Friction, counted against the motion", nominal=1e3)
    stuck = Output(False, "", "Whether the law holds the stem exactly still")


class _WithBreakaway(FrictionLaw):
    static = Parameter(1707.7, "N", "Force that breaks the stem away", minimum=0.0)

    def equations(self) -> Iterator[Any]:
        # `check` does not see what a scenario, or the importer of an FMU, sets later.
        yield require(self.static >= self.coulomb, "static is below coulomb. Raise static or lower coulomb.")

    def check(self) -> None:
        if self.static < self.coulomb:
            name = type(self).__name__
            raise InputError(
                f"{name}.static ({self.static:g} N) is below {name}.coulomb ({self.coulomb:g} N). "
                "Breaking away takes at least as much force as sliding: raise static or lower coulomb."
            )


class _WithStribeckCurve(_WithBreakaway):
    stribeck_velocity = Parameter(2.54e-4, "m/s", "Speed over which friction falls from static to Coulomb")

    def _stribeck_level(self) -> Any:
        fall = exp(-((self.velocity / self.stribeck_velocity) ** 2))
        return self.coulomb + (self.static - self.coulomb) * fall

    def check(self) -> None:
        super().check()
        check_positive(self, "stribeck_velocity")


class _StickSlip(FrictionLaw):
    """Switches between rest and sliding at located events, so a stuck stem does not creep."""

    direction = Variable(0, "", "1 or -1 while sliding, 0 at rest")

    def _stick_or_slip(self, breakaway: Any, sliding: Any) -> Iterator[Any]:
        before, pushed = pre(self.direction), self.applied_force
        from_rest = if_else(pushed > breakaway, 1, if_else(pushed < -breakaway, -1, 0))
        from_sliding = if_else(before * self.velocity < 0, 0, before)
        yield self.direction == if_else(before == 0, from_rest, from_sliding)
        yield self.stuck == (self.direction == 0)
        moving = self.direction * sliding + self.viscous * self.velocity
        yield self.force == if_else(self.stuck, pushed, moving)


class CoulombFriction(_StickSlip):
    """Coulomb and viscous friction: the stem starts and slides at the same force, so it never jumps."""

    def equations(self) -> Iterator[Any]:
        yield from self._stick_or_slip(breakaway=self.coulomb, sliding=self.coulomb)


class StaticFriction(_StickSlip, _WithBreakaway):
    """True sticking up to the static force; from the first movement on, Coulomb and viscous friction."""

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        yield from self._stick_or_slip(breakaway=self.static, sliding=self.coulomb)


class StribeckFriction(_StickSlip, _WithStribeckCurve):
    """True sticking, and a sliding friction that falls smoothly from static to Coulomb as speed rises."""

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        yield from self._stick_or_slip(breakaway=self.static, sliding=self._stribeck_level())


class KarnoppFriction(_WithBreakaway):
    """Karnopp's (1985) law: in a narrow band of speed, friction matches the load up to the static force."""

    stick_velocity = Parameter(1.524e-4, "m/s", "Half the width of the band")

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        speed, pushed, band = self.velocity, self.applied_force, self.stick_velocity
        forward, backward = speed > band, speed < -band
        yield self.stuck == (~forward & ~backward & (pushed <= self.static) & (pushed >= -self.static))
        # A stem that is thrown back through the band must still be braked, or friction would drive it.
        holding = if_else(no_event(speed * pushed < 0), -1, 1) * clip(pushed, -self.static, self.static)
        sliding = if_else(forward, self.coulomb, -self.coulomb) + self.viscous * speed
        yield self.force == if_else(forward | backward, sliding, holding)

    def check(self) -> None:
        super().check()
        check_positive(self, "stick_velocity")


class LuGreFriction(_WithStribeckCurve):
    """The LuGre law (Canudas de Wit et al., 1995): elastic bristles that bend before they slide.

    It is passive only if viscous >= bristle_damping * (static - coulomb) / coulomb. The published valves
    do not meet that, so there it can give back a little more energy than it took.
    """

    bristle_stiffness = Parameter(1e8, "N/m", "Stiffness before sliding")
    bristle_damping = Parameter(9000.0, "N.s/m", "Damping before sliding", minimum=0.0)
    deflection = Variable(0.0, "m", "Mean deflection of the bristles", nominal=1e-5)

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        elastic = self.bristle_stiffness * self.deflection
        bending = self.velocity - abs(self.velocity) * elastic / self._stribeck_level()
        yield der(self.deflection) == bending
        yield self.force == elastic + self.bristle_damping * bending + self.viscous * self.velocity
        yield self.stuck == False  # noqa: E712

    def check(self) -> None:
        super().check()
        check_positive(self, "coulomb", "bristle_stiffness")
