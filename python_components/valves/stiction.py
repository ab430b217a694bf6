"""The two-parameter stiction models. All three take S and J, so one valve's figures serve for each."""

import math

from ...modeling.variables import Parameter, State
from .data_driven import SampledValve


class _StictionValve(SampledValve):
    stiction = Parameter(0.05, "1", "S: change of command that reverses the stem", minimum=0.0, maximum=1.0)
    slip_jump = Parameter(0.02, "1", "J: jump of the stem as it breaks away", minimum=0.0, maximum=1.0)

    def _overcomes_static_friction(self, demand: float) -> bool:
        return abs(demand - self.opening) > (self.stiction + self.slip_jump) / 2

    def _sliding_opening(self, demand: float, direction: float) -> float:
        return demand - direction * (self.stiction - self.slip_jump) / 2


class HeValve(_StictionValve):
    """The stiction model of He et al. (2007): the stem comes to rest after every move, so it goes in steps.

    Its static and dynamic friction are (stiction + slip_jump) / 2 and (stiction - slip_jump) / 2.
    """

    def next_opening(self, demand: float, dt: float) -> float:
        if self._overcomes_static_friction(demand):
            return self._sliding_opening(demand, math.copysign(1.0, demand - self.opening))
        return self.opening


class _SlidingValve(_StictionValve):
    last_demand = State(0.0, "1", "The command at the sample before, as a share of its range")
    direction = State(0.0, "", "1 or -1: the way that the stem last moved")
    sliding = State(False, "", "Whether the stem moved at the sample before")

    def initialize(self, time: float) -> None:
        super().initialize(time)
        self.last_demand = self.initial_opening


class KanoValve(_SlidingValve):
    """The stiction model of Kano et al. (2004): the stem slides until the command stops or turns.

    It then sticks until the command has gone `slip_jump` further, or `stiction` back.
    """

    def next_opening(self, demand: float, dt: float) -> float:
        self.sliding = self.sliding and (demand - self.last_demand) * self.direction > 0
        self.last_demand = demand
        if not self.sliding and self._overcomes_static_friction(demand):
            self.sliding = True
            self.direction = math.copysign(1.0, demand - self.opening)
        return self._sliding_opening(demand, self.direction) if self.sliding else self.opening


class ChoudhuryValve(_SlidingValve):
    """The stiction model of Choudhury, Thornhill and Shah (2005), for smooth commands.

    It measures the command's travel from its last turn or pause, so noise keeps it stuck. A command at
    either end of its range takes the stem to that end.
    """

    slope = State(0.0, "", "1, 0 or -1: the way that the command last changed")
    anchor = State(0.0, "1", "The command at its last turn or pause")
    paused = State(False, "", "Whether a pause, rather than a turn, stopped the stem")

    def initialize(self, time: float) -> None:
        super().initialize(time)
        self.anchor = self.initial_opening

    def next_opening(self, demand: float, dt: float) -> float:
        change = demand - self.last_demand
        slope = 0.0 if change == 0 else math.copysign(1.0, change)
        if slope != self.slope:
            self.paused = (self.paused or self.sliding) and slope != -self.direction
            self.sliding = False
            self.anchor = self.last_demand
        self.slope, self.last_demand = slope, demand
        if slope != 0 and not self.sliding and self._breaks_away(demand):
            self.sliding, self.direction = True, slope
        if demand <= 0 or demand >= 1:
            return demand
        return self._sliding_opening(demand, self.direction) if self.sliding else self.opening

    def _breaks_away(self, demand: float) -> bool:
        if self.direction == 0:
            return self._overcomes_static_friction(demand)
        return abs(demand - self.anchor) > (self.slip_jump if self.paused else self.stiction)
