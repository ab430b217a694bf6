"""ADRC, state feedback and the Dahlin controller, on exactly sampled linear plants."""

import numpy as np
import pytest
from support.ticks import closed_loop, ticks
from wetend.design import LinearSystem, gain_schedule, lq, lq_integral
from wetend.foundation import InputError
from wetend.python_components import Dahlin, LinearADRC, ScheduledStateFeedback, StateFeedback

INTEGRATORS = {1: LinearSystem([[0]], [[3]]), 2: LinearSystem([[0, 1], [0, 0]], [[0], [3]], [[1, 0]])}
BOX = LinearSystem([[-0.0098, -0.0098], [-0.208, -0.24]], [[1, 0], [21.1, 1]])
WEIGHTS = ([[15, 1], [1, 1]], [9000, 250])


@pytest.mark.parametrize("order", [1, 2])
def test_adrc_follows_a_step_with_its_bandwidth(order):
    controller = LinearADRC(order=order, input_gain=3, controller_bandwidth=2, sample_time=1e-3, setpoint=1)
    output, _ = closed_loop(controller, INTEGRATORS[order].sampled(1e-3), 4000)
    t = 2e-3 * np.arange(4000)
    assert output == pytest.approx(1 - (1 + (order - 1) * t) * np.exp(-t), abs=1e-3)


@pytest.mark.parametrize("order", [1, 2])
def test_the_observer_has_its_poles_where_it_says_even_when_saturated(order):
    controller = LinearADRC(order=order, input_gain=3, observer_bandwidth=6, sample_time=0.2, maximum=0.1)
    controller.setpoint = 100.0
    plant, state, errors = INTEGRATORS[order].sampled(0.2), np.zeros(order), []
    for _ in range(8):
        controller.measurement = state[0]
        controller.step(0.0, 0.2)
        errors.append(controller.disturbance - 3 * 0.5)
        state = plant.A @ state + plant.B[:, 0] * (controller.output + 0.5)
    assert controller.output == 0.1
    assert np.convolve(errors, np.poly([np.exp(-1.2)] * (order + 1)), "valid") == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("order", [1, 2])
def test_adrc_removes_a_load_with_a_wrong_input_gain(order):
    controller = LinearADRC(order=order, input_gain=5, controller_bandwidth=2, observer_bandwidth=10)
    output, control = closed_loop(controller, INTEGRATORS[order].sampled(0.01), 2000, load=0.5)
    assert (output[-1], control[-1]) == pytest.approx((0, -0.5), abs=1e-8)


def test_lq_leaves_the_offset_of_its_linear_model_and_integral_action_removes_it():
    load = np.array([0.001, 0.003])
    plain = lq(BOX, *WEIGHTS, sample_time=1.0)
    states, _ = closed_loop(StateFeedback(**plain.parameters()), plain.system, 2000, load)
    assert states[-1] == pytest.approx(-np.linalg.solve(BOX.A - BOX.B @ plain.gain, BOX.B @ load))
    integral = lq_integral(BOX, *WEIGHTS, sample_time=1.0)
    states, inputs = closed_loop(StateFeedback(**integral.parameters()), integral.system, 2000, load)
    assert (states[-1], inputs[-1]) == (pytest.approx(0, abs=1e-10), pytest.approx(-load))


def test_integral_state_feedback_starts_without_a_kick_and_does_not_wind_up():
    controller = StateFeedback(
        gain=[[20]], integral_gain=[[1]], proportional_on_measurement=True, maximum=2.5
    )
    output = ticks(
        controller, measurement=[np.array([-1.0])] * 7, setpoint=np.array([[0.0]] * 5 + [[-2.0]] * 2)
    )
    assert output[:, 0] == pytest.approx([0, 1, 2, 2.5, 2.5, 2.5, 1.5])


def test_scheduled_gains_are_interpolated_and_held_beyond_the_ends():
    designs = {speed: lq(BOX, WEIGHTS[0], 1e3 * speed, sample_time=1.0) for speed in (15, 5, 10)}
    controller = ScheduledStateFeedback(**gain_schedule(designs).parameters())
    gains = ticks(controller, read="gain", schedule=[0, 5, 11, 20])
    expected = [
        designs[5].gain,
        designs[5].gain,
        0.8 * designs[10].gain + 0.2 * designs[15].gain,
        designs[15].gain,
    ]
    assert gains == pytest.approx(np.array(expected))


def delayed_lag(gain=2.0, pole=0.7):
    """A lag behind two samples of delay."""
    a = [[pole, gain * (1 - pole), 0], [0, 0, 1], [0, 0, 0]]
    return LinearSystem(a, [[0], [0], [1]], [[1, 0, 0]], sample_time=30)


DAHLIN = {"process_gain": 2, "process_time_constant": -30 / np.log(0.7), "process_delay": 60, "setpoint": 1}


def test_dahlin_follows_a_step_with_its_pole_after_the_delay():
    output, _ = closed_loop(Dahlin(**DAHLIN, closed_loop_pole=0.6), delayed_lag(), 15)
    assert output == pytest.approx(1 - 0.6 ** np.maximum(np.arange(15) - 2, 0))


def test_dahlin_does_not_wind_up_at_a_limit():
    output, positions = closed_loop(Dahlin(**DAHLIN, closed_loop_pole=0.1, maximum=0.6), delayed_lag(), 100)
    assert positions.max() == 0.6
    assert output.max() < 1.001
    assert output[-1] == pytest.approx(1, abs=1e-6)


def test_the_display_filter_lags_the_profile():
    shown = ticks(Dahlin(display_filter=0.25), read="display", measurement=np.array([[0.0], [1.0], [1.0]]))
    assert shown[:, 0] == pytest.approx([0, 0.25, 1 - 0.75**2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LinearADRC(input_gain=0), "must not be zero"),
        (lambda: LinearADRC(order=3), "at most 2"),
        (lambda: StateFeedback(gain=[1, 2]), "list of rows"),
        (lambda: StateFeedback(gain=[[1, 2]], bias=[1, 2]), r"shape \(1,\)"),
        (lambda: ScheduledStateFeedback(points=[2, 1], gains=[[1], [2]]), "must rise"),
        (lambda: ScheduledStateFeedback(points=[1, 2], gains=[[1], [2], [3]]), "cannot share"),
        (lambda: Dahlin(closed_loop_pole=1), "below 1"),
        (lambda: Dahlin(control_filter=0), "above zero"),
        (lambda: Dahlin(sample_time=0), "above zero"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
