"""State feedback with optional integral action: sampled, scheduled and continuous."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...foundation import InputError
from ...modeling import Component, Input, Model, Output, Parameter, State, Variable, der
from ..checks import check_limits, check_positive, list_length, matrix_shape
from .pi import within_room

_ON_MEASUREMENT = "`gain` acts on the measurement's change since the start, so that nothing kicks the output"


def _actuators(block: Any) -> int:
    if isinstance(block, ScheduledStateFeedback):
        return matrix_shape(block, "gains")[0] // list_length(block, "points")
    return matrix_shape(block, "gain")[0]


def _states(block: Any) -> int:
    return matrix_shape(block, "gains" if isinstance(block, ScheduledStateFeedback) else "gain")[1]


class StateFeedback(Component):
    """Sampled multivariable feedback, for LQ control with or without integral action.

    output = bias + gain e + integral_gain Σ e dt, where e = setpoint - measurement and the sum runs up to
    the last sample. It does not integrate past a limit. `wetend.design.lq` gives the parameters.
    """

    gain = Parameter([[1.0]], meaning="A row per output, a column per measurement")
    integral_gain = Parameter(0.0, "1/s", "The same for the integral", shape=(_actuators, _states))
    proportional_on_measurement = Parameter(False, meaning=_ON_MEASUREMENT, tunable=False)
    sample_time = Parameter(1.0, "s", "Time between ticks", minimum=0, tunable=False)
    bias = Parameter(0.0, meaning="Outputs at the operating point", shape=(_actuators,))
    minimum = Parameter(-math.inf, meaning="Lowest outputs", shape=(_actuators,))
    maximum = Parameter(math.inf, meaning="Highest outputs", shape=(_actuators,))

    setpoint = Input(0.0, meaning="Wanted states", shape=(_states,))
    measurement = Input(0.0, meaning="Measured or estimated states", shape=(_states,))
    output = Output(0.0, meaning="Control signals", shape=(_actuators,))

    accumulated = State(0.0, meaning="Sum of the moves so far", shape=(_actuators,))
    last_measurement = State(0.0, meaning="Measurement at the last tick", shape=(_states,))
    started = State(False, meaning="Whether there has been a tick")

    def check(self) -> None:
        check_positive(self, "sample_time")
        check_limits(self)

    def initialize(self, time: float) -> None:
        self.output = np.clip(self.bias, self.minimum, self.maximum)

    def step(self, time: float, dt: float) -> None:
        error = self.setpoint - self.measurement
        if self.proportional_on_measurement and self.started:
            # Move by move, so that a change of gain causes no jump.
            self.accumulated = self.accumulated - self.gain @ (self.measurement - self.last_measurement)
        wanted = self.bias + self.accumulated
        if not self.proportional_on_measurement:
            wanted = wanted + self.gain @ error
        self.output = np.clip(wanted, self.minimum, self.maximum)
        increments = self.integral_gain @ error * dt
        for row in range(len(increments)):
            self.accumulated[row] += within_room(
                increments[row], wanted[row], self.minimum[row], self.maximum[row]
            )
        self.last_measurement = self.measurement.copy()
        self.started = True


def _stacked_rows(block: Any) -> int:
    return matrix_shape(block, "gains")[0]


def _points(block: Any) -> int:
    return list_length(block, "points")


class ScheduledStateFeedback(StateFeedback):
    """State feedback whose gains and bias are interpolated on a signal, such as the jet speed.

    Beyond the first and last of `points` they stay constant. `wetend.design.gain_schedule` gives the
    parameters.
    """

    points = Parameter([0.0], meaning="Rising values of `schedule` at which the gains are given")
    gains = Parameter([[1.0]], meaning="The gain matrix at each point, one below the other")
    integral_gains = Parameter(0.0, "1/s", "The same for the integral", shape=(_stacked_rows, _states))
    biases = Parameter(0.0, meaning="A row of resting outputs for each point", shape=(_points, _actuators))

    schedule = Input(0.0, meaning="The signal that picks the gains")

    gain = Variable(0.0, meaning="Gain in use", shape=(_actuators, _states))
    integral_gain = Variable(0.0, "1/s", "Integral gain in use", shape=(_actuators, _states))
    bias = Variable(0.0, meaning="Bias in use", shape=(_actuators,))

    def check(self) -> None:
        super().check()
        if np.any(np.diff(self.points) <= 0):
            raise InputError(f"ScheduledStateFeedback.points must rise, unlike {self.points}. Sort them.")
        if len(self.gains) % len(self.points):
            raise InputError(
                f"ScheduledStateFeedback.gains has {len(self.gains)} rows, which {len(self.points)} points "
                "cannot share. Give a whole matrix for each point, one below the other."
            )

    def initialize(self, time: float) -> None:
        self._interpolate()
        super().initialize(time)

    def step(self, time: float, dt: float) -> None:
        self._interpolate()
        super().step(time, dt)

    def _interpolate(self) -> None:
        count, rows = len(self.points), len(self.output)
        below = 0
        while below + 1 < count and self.points[below + 1] <= self.schedule:
            below += 1
        above = min(below + 1, count - 1)
        share = 0.0
        if above > below:
            share = max(self.schedule - self.points[below], 0.0) / (self.points[above] - self.points[below])
        self.bias = (1.0 - share) * self.biases[below] + share * self.biases[above]
        for row in range(rows):
            low, high = below * rows + row, above * rows + row
            self.gain[row] = (1.0 - share) * self.gains[low] + share * self.gains[high]
            self.integral_gain[row] = (1.0 - share) * self.integral_gains[low] + share * self.integral_gains[
                high
            ]


class ContinuousStateFeedback(Model):
    """Continuous multivariable feedback, for LQ control with or without integral action.

    output = bias + gain e + integral_gain ∫ e dt, where e = setpoint - measurement. It has no limits.
    """

    gain = Parameter([[1.0]], meaning="A row per output, a column per measurement")
    integral_gain = Parameter(0.0, "1/s", "The same for the integral", shape=(_actuators, _states))
    proportional_on_measurement = Parameter(False, meaning=_ON_MEASUREMENT)
    bias = Parameter(0.0, meaning="Outputs at the operating point", shape=(_actuators,))

    setpoint = Input(0.0, meaning="Wanted states", shape=(_states,))
    measurement = Input(0.0, meaning="Measured or estimated states", shape=(_states,))
    output = Output(0.0, meaning="Control signals", shape=(_actuators,))

    integral_action = State(0.0, meaning="The integral's share of the output", shape=(_actuators,))
    origin = State(0.0, meaning="Measurement at the start", shape=(_states,))

    def equations(self) -> Iterator[Any]:
        reference = self.origin if self.proportional_on_measurement else self.setpoint
        yield self.output == self.bias + self.gain @ (reference - self.measurement) + self.integral_action
        yield der(self.integral_action) == self.integral_gain @ (self.setpoint - self.measurement)
        yield der(self.origin) == 0.0

    def initial_equations(self) -> Iterator[Any]:
        yield self.origin == self.measurement
