"""Valves described by rules on the command instead of forces. Sizes are shares of the stroke."""

from ...foundation.errors import InputError
from ...modeling.component import Component
from ...modeling.variables import Parameter
from ..checks import check_positive
from .ports import Valve


class DataDrivenValve(Valve, Component):
    """The base of valves that are a rule for the next opening."""

    def initialize(self, time: float) -> None:
        self.opening = self.initial_opening
        self.flow = self.flow_at(self.opening)

    def step(self, time: float, dt: float) -> None:
        demand = min(max(self.command / self.max_command, 0.0), 1.0)
        self.opening = min(max(self.next_opening(demand, dt), 0.0), 1.0)
        self.flow = self.flow_at(self.opening)

    def next_opening(self, demand: float, dt: float) -> float:
        """Where the stem goes from `self.opening` when the command asks for `demand`, from 0 to 1."""
        raise NotImplementedError(f"{type(self).__name__} needs a method next_opening(self, demand, dt).")


class SampledValve(DataDrivenValve):
    """The base of valves whose rule has a memory, and so runs at ticks."""

    _only_a_base = True
    sample_time = Parameter(1.0, "s", "Time between updates; use the controller's", tunable=False)

    def check(self) -> None:
        super().check()
        check_positive(self, "sample_time")


class IdealValve(DataDrivenValve):
    """A valve that is at once where the command asks: the yardstick for the others."""

    def next_opening(self, demand: float, dt: float) -> float:
        return demand


class SaturatingValve(DataDrivenValve):
    """A valve that follows the command exactly, but only between two travel stops."""

    min_opening = Parameter(0.1, "1", "The lower stop", minimum=0.0, maximum=1.0)
    max_opening = Parameter(0.9, "1", "The upper stop", minimum=0.0, maximum=1.0)

    def next_opening(self, demand: float, dt: float) -> float:
        return min(max(demand, self.min_opening), self.max_opening)

    def check(self) -> None:
        super().check()
        if self.min_opening > self.max_opening:
            raise InputError(
                f"{type(self).__name__}.min_opening ({self.min_opening:g}) is above "
                f"max_opening ({self.max_opening:g}). Swap them."
            )


class RateLimitedValve(SampledValve):
    """A valve whose stem follows the command no faster than one stroke in `stroke_time`."""

    stroke_time = Parameter(20.0, "s", "Shortest time from shut to open")

    def next_opening(self, demand: float, dt: float) -> float:
        reach = dt / self.stroke_time
        return min(max(demand, self.opening - reach), self.opening + reach)

    def check(self) -> None:
        super().check()
        check_positive(self, "stroke_time")


class DeadBandValve(SampledValve):
    """A valve that ignores commands within `dead_band` of its opening, and obeys all others in full."""

    dead_band = Parameter(0.02, "1", "Largest position error that is ignored", minimum=0.0, maximum=1.0)

    def next_opening(self, demand: float, dt: float) -> float:
        return demand if abs(demand - self.opening) > self.dead_band else self.opening


class BacklashValve(SampledValve):
    """A valve with play in its linkage: it trails the command by half the play, and never jumps."""

    backlash = Parameter(0.05, "1", "Travel lost at each reversal", minimum=0.0, maximum=1.0)

    def next_opening(self, demand: float, dt: float) -> float:
        return min(max(self.opening, demand - self.backlash / 2), demand + self.backlash / 2)
