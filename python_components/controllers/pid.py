"""The PID controller of a mill's control system."""

import math

from ...modeling import Component, Input, Output, Parameter, State
from ..checks import check_limits, check_positive
from .pi import within_room


class PID(Component):
    """Sampled PID with set-point weights, dead band, anti-windup, feed-forward and bumpless manual mode.

    output = bias + feedforward_gain · feedforward
             + gain ((b r - y) + (r - y) / (Ti s) + (c r - y) Td s / (1 + Td s / N))

    in backward differences, for the set point r and the measurement y. It starts as if r had rested at y.
    On a switch to manual the output stays where it is until `manual_output` next changes. Neither the
    switch back nor a change of tuning moves it.
    """

    gain = Parameter(1.0, meaning="Change of output per unit of error")
    integral_time = Parameter(1.0, "s", "Ti; 0 for no integral action", minimum=0)
    derivative_time = Parameter(0.0, "s", "Td; 0 for no derivative action", minimum=0)
    derivative_filter = Parameter(10.0, meaning="N: the derivative's lag is Td / N", minimum=0)
    setpoint_weight = Parameter(1.0, meaning="b: the set point's share in the proportional action")
    derivative_setpoint_weight = Parameter(0.0, meaning="c: the set point's share in the derivative action")
    dead_band = Parameter(0.0, meaning="This much of any error is ignored", minimum=0)
    feedforward_gain = Parameter(1.0, meaning="Change of output per unit of `feedforward`")
    sample_time = Parameter(1.0, "s", "Time between ticks", minimum=0, tunable=False)
    bias = Parameter(0.0, meaning="Output at the start, with no error and no feed-forward")
    minimum = Parameter(-math.inf, meaning="Lowest output")
    maximum = Parameter(math.inf, meaning="Highest output")
    anti_windup = Parameter(True, meaning="Do not integrate past a limit")

    setpoint = Input(0.0, meaning="Wanted value of the measurement")
    measurement = Input(0.0, meaning="Controlled variable")
    feedforward = Input(0.0, meaning="Measured disturbance")
    manual = Input(False, meaning="The operator sets the output")
    manual_output = Input(0.0, meaning="The operator's output")
    output = Output(0.0, meaning="Control signal")

    proportional_action = State(0.0, meaning="The proportional share of the output")
    integral_action = State(0.0, meaning="The integral's share of the output")
    derivative_action = State(0.0, meaning="The derivative's share of the output")
    last_setpoint = State(0.0, meaning="Set point at the last tick")
    last_measurement = State(0.0, meaning="Measurement at the last tick")
    last_manual_output = State(0.0, meaning="Operator's output at the last tick")
    was_manual = State(False, meaning="Mode at the last tick")
    started = State(False, meaning="Whether there has been a tick")

    def check(self) -> None:
        check_positive(self, "sample_time", "derivative_filter")
        check_limits(self)

    def initialize(self, time: float) -> None:
        resting = self.bias + self.feedforward_gain * self.feedforward
        self.output = self._limited(self.manual_output if self.manual else resting)

    def step(self, time: float, dt: float) -> None:
        if self.started:
            # This is zero unless the tuning has changed, and then it takes up the jump.
            retuned = self._proportional(self.last_setpoint, self.last_measurement)
            self.integral_action += self.proportional_action - retuned
        else:
            self.last_measurement = self.measurement
            self.last_setpoint = self.setpoint - self._error(self.setpoint, self.measurement)
            self.integral_action = self.gain * (1.0 - self.setpoint_weight) * self.last_setpoint
        self.proportional_action = self._proportional(self.setpoint, self.measurement)
        self._differentiate(dt)
        direct = (
            self.bias
            + self.feedforward_gain * self.feedforward
            + self.proportional_action
            + self.derivative_action
        )
        if self.manual and (not self.started or self.manual_output != self.last_manual_output):
            self.output = self.manual_output
        if self.manual or self.was_manual:
            # The derivative dies away by itself, so the integral must not inherit it.
            self.integral_action = self._limited(self.output) - (direct - self.derivative_action)
            self.derivative_action = 0.0
            self.output = self._limited(self.output)
        else:
            self._integrate(direct, dt)
            self.output = self._limited(direct + self.integral_action)
        self.last_setpoint = self.setpoint
        self.last_measurement = self.measurement
        self.last_manual_output = self.manual_output
        self.was_manual = self.manual
        self.started = True

    def _error(self, setpoint: float, measurement: float) -> float:
        error = setpoint - measurement
        return error - min(max(error, -self.dead_band), self.dead_band)

    def _proportional(self, setpoint: float, measurement: float) -> float:
        return self.gain * (self._error(setpoint, measurement) - (1.0 - self.setpoint_weight) * setpoint)

    def _differentiate(self, dt: float) -> None:
        change = 0.0
        if abs(self.setpoint - self.measurement) >= self.dead_band:
            change = self.derivative_setpoint_weight * (self.setpoint - self.last_setpoint)
            change -= self.measurement - self.last_measurement
        memory = self.derivative_time / (self.derivative_time + self.derivative_filter * dt)
        self.derivative_action = memory * (
            self.derivative_action + self.gain * self.derivative_filter * change
        )

    def _integrate(self, direct: float, dt: float) -> None:
        if self.integral_time > 0:
            increment = self.gain * self._error(self.setpoint, self.measurement) * dt / self.integral_time
            if self.anti_windup:
                increment = within_room(increment, direct + self.integral_action, self.minimum, self.maximum)
            self.integral_action += increment

    def _limited(self, output: float) -> float:
        return min(max(output, self.minimum), self.maximum)
