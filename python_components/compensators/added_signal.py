"""Compensators that add a signal to the controller's output.

They are unclocked and keep their own time with wake-ups. Sampling the command would turn it into a
staircase, which shakes a physical valve loose and would be mistaken for the cure.
"""

import math

from ...foundation.errors import InputError
from ...modeling.component import Component
from ...modeling.variables import Input, Output, Parameter, State
from ..checks import check_positive


class AddedSignal(Component):
    """The base of compensators that look at the command every `interval`, and add something to it."""

    interval = Parameter(1.0, "s", "Time between looks at the command", tunable=False)

    command = Input(0.0, "", "The controller's output")
    output = Output(0.0, "", "The command for the valve")

    added = State(0.0, "", "What is being added to the command")
    start_time = State(0.0, "s")
    looks = State(0, "", "Looks so far")

    def initialize(self, time: float) -> None:
        self.start_time = time
        self.wake_at(time)

    def step(self, time: float, dt: float) -> None:
        self.output = self.command + self.added

    def _next_look(self) -> float:
        return self.start_time + self.looks * self.interval

    def check(self) -> None:
        check_positive(self, "interval")


class _FollowsSlope(AddedSignal):
    amplitude = Parameter(0.02, "", "Size of the added signal, in the command's unit", minimum=0.0)
    last_command = State(0.0, "", "The command at the last look")

    def _add_along_slope(self) -> None:
        change = self.command - self.last_command if self.looks > 0 else 0.0
        self.added = 0.0 if change == 0 else math.copysign(self.amplitude, change)
        self.last_command = self.command
        self.looks += 1


class ConstantReinforcement(_FollowsSlope):
    """Adds a constant while the command rises, and takes it off while it falls (Ivan and Lakshminarayanan).

    Half the valve's stiction is a good amplitude.
    """

    def wake(self, time: float) -> None:
        self._add_along_slope()
        self.wake_at(self._next_look())


class Knocker(_FollowsSlope):
    """Hägglund's (2002) knocker: adds short pulses to the command, in the direction that it is moving."""

    interval = 2.0
    duration = Parameter(0.5, "s", "Length of each knock")

    def wake(self, time: float) -> None:
        if self.added != 0:
            self.added = 0.0
        else:
            self._add_along_slope()
        self.wake_at(time + self.duration if self.added != 0 else self._next_look())

    def check(self) -> None:
        super().check()
        check_positive(self, "duration")
        if self.duration >= self.interval:
            raise InputError(
                f"{type(self).__name__}.duration ({self.duration:g} s) must be shorter than its interval "
                f"({self.interval:g} s). Hägglund advises an interval of 2 to 5 durations."
            )
