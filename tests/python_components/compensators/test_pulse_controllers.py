import math

import numpy as np
import pytest
from wetend.foundation import InputError
from wetend.master import System
from wetend.modeling import Component, Input, Output, Parameter, State
from wetend.python_components import AdaptivePulseController, PulseWidthController


class Slider(Component):
    """A stem that moves by `slide(width)` at the end of each pulse, and otherwise stays."""

    height = Parameter(1.0)
    command = Input(0.0)
    position = Output(0.0)
    rest = State(0.0)
    since = State(-1.0)
    way = State(0.0)

    def initialize(self, time):
        self.rest = self.command

    def step(self, time, dt):
        if self.since < 0 and abs(self.command - self.rest) > 0.9 * self.height:
            self.since, self.way = time, math.copysign(1, self.command - self.rest)
        elif self.since >= 0 and abs(self.command - self.rest) < 0.9 * self.height:
            self.position += self.way * self.slide(time - self.since)
            self.since, self.rest = -1.0, self.command


class Parabolic(Slider):
    def slide(self, width):
        return 5 * width**2


class Saturating(Slider):
    def slide(self, width):
        return max(0.0, (80 * width - 1) / (width + 0.6))


def loop(controller, plant):
    system = System()
    system.add("controller", controller)
    system.add("plant", plant)
    system.connect("controller.output", "plant.command")
    system.connect("plant.position", "controller.measurement")
    return system


def positions(system, times):
    with system.start(stop=times[-1]) as run:
        return [run.advance_to(time) and run.get("plant.position") for time in times]


def test_with_the_right_model_each_pulse_removes_its_share_of_the_error():
    controller = PulseWidthController(pulse_height=1.0, initial_slide=5.0, pulse_gain=0.5, setpoint=-2.0)
    system = loop(controller, Parabolic())
    assert positions(system, [5, 15, 25]) == pytest.approx([-1, -1.5, -1.75])


@pytest.mark.parametrize("guess", [1.0, 30.0])
def test_a_wrong_model_is_learnt(guess):
    controller = PulseWidthController(pulse_height=1.0, initial_slide=guess, forgetting=0.0, setpoint=0.5)
    assert positions(loop(controller, Parabolic()), [45]) == pytest.approx([0.5], abs=1e-6)


def test_far_from_the_set_point_the_pulse_width_controller_is_proportional():
    system = System()
    system.add("controller", PulseWidthController(pulse_range=1.0, gain=0.2, bias=0.1, setpoint=3.0))
    assert system.simulate(stop=30)["controller.output"][-1] == pytest.approx(0.7)


def first_moves(error, until=30, **values):
    """The times and values of the output's changes under a constant error."""
    system = System()
    system.add("controller", AdaptivePulseController(setpoint=315 + error, measurement=315.0, **values))
    frame = system.simulate(stop=until).frame.drop_duplicates("time", keep="last")
    return frame[frame["controller.output"].diff().fillna(0) != 0].to_numpy()


def test_a_pulse_has_the_width_that_inverts_the_slide_curve():
    moves = first_moves(-20, 15, initial_reversing=[60.0, -2.0])
    width = (0.6 * 20 + 2) / (60 - 20)
    assert moves == pytest.approx(np.array([[10, 45 - 17], [10 + width, 45 - 20 / 7]]))


def test_small_errors_are_left_and_huge_ones_get_half_a_proportional_step():
    assert len(first_moves(7.9)) == 0
    assert first_moves(210, 15) == pytest.approx(np.array([[10, 45 + 0.5 * 210 / 7]]))


def test_an_error_below_the_smallest_slide_is_overshot_by_a_seeded_amount():
    values = {"initial_reversing": [60.0, 0.0], "initial_min_width": 0.2}
    widths = [first_moves(9, 15, seed=seed, **values)[1, 0] - 10 for seed in (1, 2, 1)]
    assert widths[0] == widths[2] != widths[1]
    assert all(0.2 <= width - 0.6 * 9 / 51 <= 0.4 for width in widths)


def test_the_slide_curve_is_that_of_weighted_least_squares():
    """The recursion must equal the batch fit, in which the first guess counts as a forgotten prior."""
    controller = AdaptivePulseController(max_b2=1e9)
    controller.initialize(0.0)
    controller.curve = 1
    widths, slides = np.array([0.2, 1.0, 0.5, 1.5, 0.3]), np.array([21.0, 48, 37, 55, 24])
    for width, slide in zip(widths, slides, strict=True):
        controller.width = width
        controller._fit_slide_curve(slide)
    rows = np.column_stack([widths, np.ones(5)]) / (widths + 0.6)[:, None]
    weights, prior = np.diag(0.95 ** np.arange(4, -1, -1)), 0.95**5 * np.diag([1 / 10, 1 / 0.01])
    expected = np.linalg.solve(prior + rows.T @ weights @ rows, prior @ [60, -2] + rows.T @ weights @ slides)
    assert controller.slide_curves[1] == pytest.approx(expected)


def test_the_adaptive_controller_learns_to_reach_each_set_point():
    system = loop(AdaptivePulseController(setpoint=450.0), Saturating(height=17.0, position=450.0))
    setpoints = [490, 440, 400, 445] * 5
    for k, setpoint in enumerate(setpoints, start=1):
        system.change(100 * k + 0.5, {"controller.setpoint": float(setpoint)})
    assert positions(system, [100 * k + 99 for k in range(17, 21)]) == pytest.approx(setpoints[-4:], abs=8)


@pytest.mark.parametrize(
    ("controller", "values", "message"),
    [
        (PulseWidthController, {"max_width": 10.0}, "max_width .* must be shorter than its sample_time"),
        (PulseWidthController, {"pulse_gain": 2.0}, "pulse_gain must be below 2"),
        (AdaptivePulseController, {"samples_per_move": 2}, "max_width .* must be shorter than the 2 s"),
        (AdaptivePulseController, {"bias": 100.0}, "bias .* must lie between"),
        (AdaptivePulseController, {"initial_gain": -7.0}, "AdaptivePulseController.initial_gain"),
    ],
)
def test_bad_parameters_are_refused_by_name(controller, values, message):
    with pytest.raises(InputError, match=message):
        controller(**values)
