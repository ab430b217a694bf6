"""The Dahlin controller for a cross-direction profile."""

import math
from typing import Any

import numpy as np

from ...foundation import InputError
from ...modeling import Component, Input, Output, Parameter, State
from ..checks import check_limits, check_positive
from ..sampling import in_samples, line_length, pole


def _remembered_scans(block: Any) -> int:
    return line_length(block, "process_delay")


class Dahlin(Component):
    """Dahlin dead-time controller for each zone of a profile, with control and display filters.

    If its model is right and nothing is filtered, a zone follows a set-point step, after the delay, with
    the pole α (Zhang et al.). The zones are controlled independently. `wetend tune dahlin` gives α and β.
    """

    zones = Parameter(1, meaning="Number of actuators, and of zones measured", minimum=1)
    sample_time = Parameter(30.0, "s", "Time of one scan", minimum=0, tunable=False)
    process_gain = Parameter(1.0, meaning="Believed final change of a zone per unit of its actuator")
    process_time_constant = Parameter(0.0, "s", "Believed lag of the process", minimum=0)
    process_delay = Parameter(0.0, "s", "Believed delay of the process", minimum=0, tunable=False)
    closed_loop_pole = Parameter(0.8, meaning="α: share of an error that is left after a scan", minimum=0)
    control_filter = Parameter(1.0, meaning="β: weight of the newest scan in control", minimum=0, maximum=1)
    display_filter = Parameter(1.0, meaning="Weight of the newest scan in `display`", minimum=0, maximum=1)
    control_time_constant = Parameter(
        0.0, "s", "The lag that is cancelled; 0 for the sum of the process's and the filter's", minimum=0
    )
    bias = Parameter(0.0, meaning="Actuator positions at the start", shape="zones")
    minimum = Parameter(-math.inf, meaning="Lowest actuator position")
    maximum = Parameter(math.inf, meaning="Highest actuator position")

    setpoint = Input(0.0, meaning="Target profile", shape="zones")
    measurement = Input(0.0, meaning="Scanned profile", shape="zones")
    output = Output(0.0, meaning="Actuator positions", shape="zones")
    move = Output(0.0, meaning="Change of the actuator positions at the last scan", shape="zones")
    display = Output(0.0, meaning="Profile as the operator sees it", shape="zones")

    filtered = State(0.0, meaning="Profile after the control filter", shape="zones")
    last_error = State(0.0, meaning="Filtered error at the last scan", shape="zones")
    past_moves = State(0.0, meaning="Earlier moves, the newest first", shape=(_remembered_scans, "zones"))
    started = State(False, meaning="Whether there has been a scan")

    def check(self) -> None:
        check_positive(self, "sample_time", "control_filter", "display_filter")
        check_limits(self)
        if self.process_gain == 0:
            raise InputError("Dahlin.process_gain must not be zero. Take it from a bump test.")
        if self.closed_loop_pole >= 1:
            raise InputError(
                f"Dahlin.closed_loop_pole must be below 1, not {self.closed_loop_pole:g}. "
                "It is exp(-scan time / closed-loop time constant)."
            )

    def initialize(self, time: float) -> None:
        self.output = np.clip(self.bias, self.minimum, self.maximum)

    def step(self, time: float, dt: float) -> None:
        if not self.started:
            self.filtered = self.measurement.copy()
            self.display = self.measurement.copy()
            self.started = True
        self.filtered = self.filtered + self.control_filter * (self.measurement - self.filtered)
        self.display = self.display + self.display_filter * (self.measurement - self.display)
        error = self.setpoint - self.filtered

        # Moves that are still on their way will remove part of the error by themselves.
        whole, part = in_samples(self.process_delay, dt)
        pending = part * self.past_moves[whole]
        for age in range(whole):
            pending = pending + self.past_moves[age]
        zero = pole(self._cancelled_lag(dt), dt)
        needed = (error - zero * self.last_error) / (self.process_gain * (1.0 - zero))
        wanted = self.output + (1.0 - self.closed_loop_pole) * (needed - pending)

        # Remembering the move that was really made keeps it from winding up at a limit.
        position = np.clip(wanted, self.minimum, self.maximum)
        self.move = position - self.output
        self.output = position
        self.last_error = error
        self.past_moves[1:] = self.past_moves[:-1]
        self.past_moves[0] = self.move

    def _cancelled_lag(self, dt: float) -> float:
        if self.control_time_constant > 0:
            return self.control_time_constant
        if self.control_filter == 1:
            return self.process_time_constant
        return self.process_time_constant - dt / math.log(1.0 - self.control_filter)
