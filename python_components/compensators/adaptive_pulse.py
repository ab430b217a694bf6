"""The adaptive pulse controller of Bergstrom (1998), section 3.6.

The thesis leaves the estimators' covariances open, and misprints some rules. docs/compensators.md lists
the readings taken here.
"""

import math

from ...foundation.errors import InputError
from ...modeling.component import Component
from ...modeling.noise import Noise
from ...modeling.variables import Input, Output, Parameter, State
from ..checks import check_positive

_REVERSING, _CONTINUING = 0, 1


class AdaptivePulseController(Component):
    """Bergstrom's controller: moves a sticky cylinder valve by pulses, and learns how far each one goes.

    A pulse of width T is taken to move the measurement by (b1 T + b2) / (T + knee). It learns one pair
    (b1, b2) for reversals and one for further moves, the shortest pulse that works, and the plant's gain,
    which must be positive. The defaults are the thesis's, for a command in mm and a measurement near 450.
    """

    sample_time = Parameter(1.0, "s", "Time between measurements", tunable=False)
    samples_per_move = Parameter(10, "", "Samples between decisions", minimum=1, tunable=False)
    bias = Parameter(45.0, "", "Output at the start", tunable=False)
    minimum = Parameter(0.0, "", "Lowest output between pulses")
    maximum = Parameter(90.0, "", "Highest output between pulses")
    pulse_height = Parameter(17.0, "", "Height of every pulse")
    max_width = Parameter(2.0, "s", "Width of the longest pulse")
    knee = Parameter(0.6, "s", "Width at which a slide is half its largest")
    dead_zone = Parameter(8.0, "", "Errors below this are left alone", minimum=0.0)
    max_step = Parameter(50.0, "", "Largest error that one pulse is asked to remove")
    slide_threshold = Parameter(2.0, "", "Smallest change that counts as a slide", minimum=0.0)
    quiet_moves = Parameter(2, "", "After this many idle decisions, wait one more before acting", minimum=1)
    error_pole = Parameter(0.855, "1", "Pole of the error's filter", minimum=0.0, maximum=0.9999)
    measurement_pole = Parameter(0.6, "1", "Pole of the estimators' filter", minimum=0.0, maximum=0.9999)
    slide_forgetting = Parameter(0.95, "1", "For b1, b2 and the shortest pulse", minimum=0.5, maximum=1.0)
    gain_forgetting = Parameter(0.92, "1", "For the plant's gain", minimum=0.5, maximum=1.0)
    initial_reversing = Parameter((10.0, -5.0), "", "First (b1, b2) for reversals", shape=2, tunable=False)
    initial_continuing = Parameter((60.0, -2.0), "", "First (b1, b2) otherwise", shape=2, tunable=False)
    initial_covariance = Parameter((10.0, 0.01), "", "Doubt in b1, b2", shape=2, minimum=0.0, tunable=False)
    max_b2 = Parameter(2.0, "", "Cap on b2, which stray slips would drive up")
    initial_gain = Parameter(7.0, "", "First guess of measurement over command", tunable=False)
    initial_gain_covariance = Parameter(1.0, "", "Doubt in that guess", minimum=0.0, tunable=False)
    initial_min_width = Parameter(0.05, "s", "First guess of the shortest pulse that works", tunable=False)
    seed = Parameter(0, "", "Seed of the random escape from a small error", tunable=False)

    setpoint = Input(0.0, "", "Wanted value")
    measurement = Input(0.0, "", "Measured value")
    output = Output(45.0, "", "The command for the valve")

    slide_curves = State(0.0, "", "(b1, b2) for reversals, and for further moves", shape=(2, 2))
    covariances = State(0.0, "", "Entries 11, 12 and 22 of each curve's covariance", shape=(2, 3))
    plant_gain = State(7.0, "", "Estimate of measurement over command")
    gain_covariance = State(1.0)
    min_width = State(0.05, "s", "Estimate of the shortest pulse that moves the stem")
    level = State(45.0, "", "Output between pulses")
    filtered_error = State(0.0)
    filtered_measurement = State(0.0)
    error_at_move = State(0.0, "", "The filtered error at the last decision")
    measurement_at_move = State(0.0, "", "The filtered measurement at the last decision")
    width = State(0.0, "s", "Width of the pulse sent at the last decision")
    direction = State(0.0, "", "1 or -1: the way of the last move")
    curve = State(0, "", "Which slide curve the last pulse used")
    awaiting_slide = State(False, "", "Whether air from a failed pulse is still in the cylinder")
    idle_moves = State(0, "", "Decisions in a row with no move")
    hesitated = State(False, "", "Whether the last decision was put off")
    samples = State(0, "", "Samples so far")
    escape = Noise()

    def initialize(self, time: float) -> None:
        for term in range(2):
            self.slide_curves[_REVERSING, term] = self.initial_reversing[term]
            self.slide_curves[_CONTINUING, term] = self.initial_continuing[term]
        for curve in range(2):
            self.covariances[curve, 0] = self.initial_covariance[0]
            self.covariances[curve, 2] = self.initial_covariance[1]
        self.plant_gain, self.gain_covariance = self.initial_gain, self.initial_gain_covariance
        self.min_width = self.initial_min_width
        self.output = self.level = self.bias

    def step(self, time: float, dt: float) -> None:
        error = self.setpoint - self.measurement
        if self.samples == 0:
            self.filtered_error = self.error_at_move = error
            self.filtered_measurement = self.measurement
        self.filtered_error += (1 - self.error_pole) * (error - self.filtered_error)
        self.filtered_measurement += (1 - self.measurement_pole) * (
            self.measurement - self.filtered_measurement
        )
        if self.samples > 0 and self.samples % self.samples_per_move == 0:
            self._learn_gain()
            if self.width > 0:
                self._learn_from_pulse()
            # Undo the filter's lag, as if the error had been constant since the last decision.
            memory = self.error_pole**self.samples_per_move
            self._decide(time, (self.filtered_error - memory * self.error_at_move) / (1 - memory))
            self.error_at_move, self.measurement_at_move = self.filtered_error, self.filtered_measurement
        self.samples += 1

    def wake(self, time: float) -> None:
        self.output = self.level

    def _decide(self, time: float, error: float) -> None:
        self.width = 0.0
        size = abs(error)
        if size < self.dead_zone or size == 0:
            self.idle_moves += 1
            self.hesitated = False
            return
        if self.idle_moves >= self.quiet_moves and not self.hesitated:
            self.hesitated = True
            return
        # An error out of quiet may be a slip of the stem past the level, so the level goes only halfway.
        share = 0.5 if self.hesitated else 1.0
        self.idle_moves, self.hesitated = 0, False
        direction = math.copysign(1.0, error)
        self.curve = _CONTINUING if direction == self.direction else _REVERSING
        self.direction = direction
        if size > 3 * self.max_step:
            self._shift_level(0.5 * error)
            self.output = self.level
            return
        slide = 0.8 * self.max_step if size > self.max_step else size
        width = self._width_for(slide)
        if size <= self.max_step and size < self._slide_for(self.min_width):
            # No pulse moves so little. Overshoot, so that the next one can come back all the way.
            extra = (1 + self.escape.uniform()) * self.min_width
            width, slide = min(width + extra, self.max_width), slide + self._slide_for(extra)
        pulse = self.level + direction * self.pulse_height
        self._shift_level(share * direction * slide)
        self.width, self.output = width, pulse if width > 0 else self.level
        if width > 0:
            self.wake_at(time + width)

    def _shift_level(self, change_of_measurement: float) -> None:
        self.level = min(
            max(self.level + change_of_measurement / self.plant_gain, self.minimum), self.maximum
        )

    def _slide_for(self, width: float) -> float:
        b1, b2 = self.slide_curves[self.curve, 0], self.slide_curves[self.curve, 1]
        return max(0.0, (b1 * width + b2) / (width + self.knee))

    def _width_for(self, slide: float) -> float:
        b1, b2 = self.slide_curves[self.curve, 0], self.slide_curves[self.curve, 1]
        if slide >= b1:
            return self.max_width
        return min(max((self.knee * slide - b2) / (b1 - slide), 0.0), self.max_width)

    def _learn_gain(self) -> None:
        if self.level == 0:
            return
        self.gain_covariance /= self.gain_forgetting + self.gain_covariance * self.level**2
        surprise = self.filtered_measurement - self.plant_gain * self.level
        # A dead sensor must not take the gain, which every move is divided by, to zero or below.
        floor = 0.01 * self.initial_gain
        self.plant_gain = max(self.plant_gain + self.gain_covariance * self.level * surprise, floor)

    def _learn_from_pulse(self) -> None:
        slide = max(0.0, self.direction * (self.filtered_measurement - self.measurement_at_move))
        if slide <= self.slide_threshold and self.width > 0.95 * self.max_width:
            # Learning that even the longest pulse does nothing would stop all control for good.
            slide = self.max_step
        slid = slide > self.slide_threshold
        if slid and not self.awaiting_slide:
            self._fit_slide_curve(slide)
            if self.width < 3 * self.min_width:
                self.min_width *= self.slide_forgetting
        elif not slid and not self.awaiting_slide and self.width > self.min_width:
            self.min_width += (1 - self.slide_forgetting) * (self.width - self.min_width)
        self.awaiting_slide = not slid

    def _fit_slide_curve(self, slide: float) -> None:
        """One update of recursive least squares with forgetting."""
        row, keep = self.curve, self.slide_forgetting
        x1, x2 = self.width / (self.width + self.knee), 1 / (self.width + self.knee)
        p11, p12, p22 = self.covariances[row, 0], self.covariances[row, 1], self.covariances[row, 2]
        k1, k2 = p11 * x1 + p12 * x2, p12 * x1 + p22 * x2
        spread = keep + x1 * k1 + x2 * k2
        surprise = (slide - self.slide_curves[row, 0] * x1 - self.slide_curves[row, 1] * x2) / spread
        self.slide_curves[row, 0] += k1 * surprise
        self.slide_curves[row, 1] = min(self.slide_curves[row, 1] + k2 * surprise, self.max_b2)
        self.covariances[row, 0] = (p11 - k1 * k1 / spread) / keep
        self.covariances[row, 1] = (p12 - k1 * k2 / spread) / keep
        self.covariances[row, 2] = (p22 - k2 * k2 / spread) / keep

    def check(self) -> None:
        check_positive(self, "sample_time", "pulse_height", "max_width", "knee", "max_step")
        check_positive(self, "initial_gain", "initial_min_width")
        name, between = type(self).__name__, self.samples_per_move * self.sample_time
        if self.max_width >= between:
            raise InputError(
                f"{name}.max_width ({self.max_width:g} s) must be shorter than the {between:g} s between "
                "decisions. Shorten it, or raise samples_per_move."
            )
        if not self.minimum <= self.bias <= self.maximum:
            raise InputError(
                f"{name}.bias ({self.bias:g}) must lie between minimum ({self.minimum:g}) and "
                f"maximum ({self.maximum:g})."
            )
