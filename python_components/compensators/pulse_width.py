"""Pulse-width control after Yang and Tomizuka (1988), in the form that Bergstrom (1998) gives."""

import math

from ...foundation.errors import InputError
from ...modeling.component import Component
from ...modeling.variables import Input, Output, Parameter, State
from ..checks import check_positive


class PulseWidthController(Component):
    """Yang and Tomizuka's controller: nudges a stuck stem with pulses of fixed height and computed width.

    A pulse of width T is taken to move the measurement by b T², and b is learnt from each pulse. The stem
    must stay where a pulse leaves it, and the measurement must settle within one sample.
    """

    sample_time = Parameter(10.0, "s", "Time between pulses", tunable=False)
    pulse_height = Parameter(0.3, "", "Must exceed static friction; negative if the plant's gain is")
    max_width = Parameter(1.0, "s", "Width of the longest pulse")
    pulse_gain = Parameter(1.0, "1", "Share of the error that each pulse aims to remove")
    initial_slide = Parameter(1.0, "", "First guess of b, in the measurement's unit per s²", tunable=False)
    forgetting = Parameter(0.5, "1", "Weight that earlier pulses keep in b", minimum=0.0, maximum=1.0)
    dead_zone = Parameter(0.0, "", "Errors up to this get no pulse", minimum=0.0)
    pulse_range = Parameter(1e30, "", "Errors beyond this get proportional control instead", minimum=0.0)
    gain = Parameter(1.0, "", "Gain of that proportional control")
    bias = Parameter(0.0, "", "Output between pulses")

    setpoint = Input(0.0, "", "Wanted value")
    measurement = Input(0.0, "", "Measured value")
    output = Output(0.0, "", "The command for the valve")

    slide = State(1.0, "", "The estimate of b")
    evidence = State(1.0, "", "Number of pulses behind that estimate, less what is forgotten")
    last_pulse = State(0.0, "", "Signed square of the last pulse's width")
    last_measurement = State(0.0)

    def initialize(self, time: float) -> None:
        self.slide = self.initial_slide
        self.output = self.bias

    def step(self, time: float, dt: float) -> None:
        if self.last_pulse != 0:
            # Least squares on the ratio, so that the small last pulses count as much as the large first ones.
            seen = max(0.0, (self.measurement - self.last_measurement) / self.last_pulse)
            self.evidence = self.forgetting * self.evidence + 1
            # A pulse that moved nothing must not take the estimate all the way to zero.
            self.slide = max(self.slide + (seen - self.slide) / self.evidence, self.slide / 4)
        self.last_measurement, self.last_pulse, self.output = self.measurement, 0.0, self.bias

        error = self.setpoint - self.measurement
        if abs(error) > self.pulse_range:
            self.output = self.bias + self.gain * error
        elif abs(error) > self.dead_zone:
            wanted = self.pulse_gain * abs(error)
            reachable = wanted < self.slide * self.max_width**2
            width = math.sqrt(wanted / self.slide) if reachable else self.max_width
            self.last_pulse = math.copysign(width**2, error)
            self.output = self.bias + math.copysign(1.0, error) * self.pulse_height
            self.wake_at(time + width)

    def wake(self, time: float) -> None:
        self.output = self.bias

    def check(self) -> None:
        check_positive(self, "sample_time", "max_width", "initial_slide", "pulse_gain")
        name = type(self).__name__
        if self.pulse_gain >= 2:
            raise InputError(f"{name}.pulse_gain must be below 2, or errors grow; it is {self.pulse_gain:g}.")
        if self.max_width >= self.sample_time:
            raise InputError(
                f"{name}.max_width ({self.max_width:g} s) must be shorter than its sample_time "
                f"({self.sample_time:g} s), so that each pulse ends before the next."
            )
