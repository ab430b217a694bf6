import numpy as np
import pytest
from scipy import signal
from support.ticks import ticks
from wetend.foundation import InputError
from wetend.python_components import PI, PID

RANDOM = np.random.default_rng(0).normal(size=(3, 50))


def test_pi_follows_its_law():
    r, y, _ = RANDOM
    output = ticks(PI(gain=-2, integral_time=5, sample_time=0.5, bias=3), setpoint=r, measurement=y)
    assert output == pytest.approx(3 - 2 * (r - y + np.cumsum(r - y) * 0.5 / 5))


def test_pi_without_integral_time_is_proportional():
    assert ticks(PI(gain=2, integral_time=0), setpoint=[1, 1, 1]) == pytest.approx([2, 2, 2])


@pytest.mark.parametrize("controller", [PI, PID])
@pytest.mark.parametrize("sign", [1, -1])
def test_anti_windup_leaves_a_limit_as_soon_as_the_error_turns(controller, sign):
    setpoint = [1.0] * 20 + [-0.1] * 2
    settings = {"gain": sign, "integral_time": 2.5, "minimum": -2, "maximum": 2}
    assert sign * ticks(controller(**settings), setpoint=setpoint)[-4:] == pytest.approx([2, 2, 0.86, 0.82])
    assert sign * ticks(controller(**settings, anti_windup=False), setpoint=setpoint)[-1] == 2


def test_pi_integrates_only_outside_its_dead_band():
    assert ticks(PI(integral_dead_band=1), setpoint=[0.5, 2, 0.5]) == pytest.approx([0.5, 4, 2.5])


def test_pi_restarts_from_the_tracking_input():
    controller = PI(bias=10, restart_on_setpoint_change=True)
    output = ticks(controller, setpoint=[1, 1, 2, 2], tracking=[4, 5, 6, 7])
    assert output == pytest.approx([12, 13, 6 + 2 + 2, 6 + 2 + 4])


def test_pid_is_its_transfer_function_in_backward_differences():
    r, y, d = np.hstack([np.zeros((3, 1)), RANDOM])
    controller = PID(
        gain=2,
        integral_time=4,
        derivative_time=1.5,
        derivative_filter=8,
        setpoint_weight=0.6,
        derivative_setpoint_weight=0.3,
        feedforward_gain=-0.7,
        sample_time=0.2,
    )

    def through(numerator, denominator, x):
        b, a, _ = signal.cont2discrete((numerator, denominator), 0.2, "backward_diff")
        return signal.lfilter(b[0], a, x)

    terms = 0.6 * r - y + through([1], [4, 0], r - y) + through([1.5, 0], [1.5 / 8, 1], 0.3 * r - y)
    assert ticks(controller, setpoint=r, measurement=y, feedforward=d) == pytest.approx(2 * terms - 0.7 * d)


def test_pid_rests_at_its_bias_while_noise_stays_in_the_dead_band():
    controller = PID(gain=3, derivative_time=2, setpoint_weight=0.5, dead_band=0.5, bias=40)
    assert ticks(controller, setpoint=[70] * 50, measurement=70 + 0.1 * RANDOM[0]) == pytest.approx(40)


def test_pid_changes_mode_without_a_bump():
    output = ticks(
        PID(gain=2, integral_time=10, derivative_time=1),
        setpoint=[1] * 7,
        measurement=[0] * 7,
        manual=[False, True, True, True, False, False, False],
        manual_output=[99, 99, 99, 5, 5, 5, 5],
    )
    assert output == pytest.approx([2.2, 2.2, 2.2, 5, 5, 5.2, 5.4])


def test_pid_that_starts_in_manual_obeys_the_operator_within_its_limits():
    assert ticks(PID(maximum=8), manual=[True, True], manual_output=[5, 9]) == pytest.approx([5, 8])


def test_retuning_a_pid_changes_only_the_rate_of_its_output():
    output = ticks(PID(integral_time=10), setpoint=[1] * 3, gain=[1, 1, 5])
    assert output == pytest.approx([1.1, 1.2, 1.7])


@pytest.mark.parametrize("controller", [PI, PID])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"minimum": 2, "maximum": 1}, "above its maximum"),
        ({"sample_time": 0}, "above zero"),
        ({"integral_time": -1}, "at least 0"),
    ],
)
def test_bad_settings_are_refused(controller, values, message):
    with pytest.raises(InputError, match=message):
        controller(**values)


def test_a_pid_starts_with_its_feed_forward():
    controller = PID(bias=-0.04, feedforward_gain=3.5, feedforward=0.05)
    controller.initialize(0.0)
    assert controller.output == pytest.approx(0.135)
