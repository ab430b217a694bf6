import numpy as np
import pytest
from scipy import signal
from wetend.design import (
    DahlinTuning,
    Disturbance,
    FirstOrderModel,
    ScanRecord,
    identify_disturbance,
    identify_profile,
    predict_dahlin,
    tune_dahlin,
)
from wetend.foundation import InputError

PROCESS, DRIFT = FirstOrderModel(1.0, 120.0, 60.0), Disturbance((-0.75,), 1.0)


def drift(random, coefficients=(-0.81,), deviation=0.1709, shape=(38, 68)):
    return signal.lfilter([1, *coefficients], [1, -1], random.normal(0, deviation, shape), axis=0)


def test_without_a_move_weight_the_optimum_is_minimum_variance_control():
    tuning = tune_dahlin(PROCESS, DRIFT, 30.0)
    assert (tuning.closed_loop_pole, tuning.control_filter) == pytest.approx((0.75, 1.0), abs=1e-3)
    loop = predict_dahlin(PROCESS, DRIFT, tuning)
    assert loop.profile_variance == pytest.approx(1 + 2 * 0.25**2)
    # Each move undoes a quarter of the newest noise, through the inverse of the lag.
    pole = np.exp(-0.25)
    assert loop.move_variance == pytest.approx((0.25 / (1 - pole)) ** 2 * (1 + pole**2), rel=1e-3)


def test_a_weighted_optimum_beats_a_fine_grid_and_moves_less():
    def cost(tuning):
        loop = predict_dahlin(PROCESS, DRIFT, tuning)
        return loop.profile_variance + 0.5 * loop.move_variance

    best = tune_dahlin(PROCESS, DRIFT, 30.0, move_weight=0.5)
    grid = np.linspace(0.02, 0.99, 30)
    assert cost(best) <= min(cost(DahlinTuning(PROCESS, 30.0, a, b)) for a in grid for b in grid)
    assert predict_dahlin(PROCESS, DRIFT, best).move_variance < 1


def test_the_spectra_integrate_to_the_variances():
    tuning = DahlinTuning(FirstOrderModel(1.2, 100.0, 70.0), 30.0, 0.6, 0.5)
    loop = predict_dahlin(PROCESS, DRIFT, tuning, display_filter=0.4)
    circle = np.linspace(-np.pi, np.pi, 2000, endpoint=False)
    assert 2 * np.pi * loop.profile_spectrum(circle).mean() == pytest.approx(loop.profile_variance)
    assert 2 * np.pi * loop.move_spectrum(circle).mean() == pytest.approx(loop.move_variance)
    assert 2 * np.pi * DRIFT.increment_spectrum(circle).mean() == pytest.approx(1 + 0.75**2)


def test_stability_ends_at_the_closed_form_gain_margin():
    # With no delay and α = 0, the loop's pole is 1 minus the ratio of true to believed gain.
    tuning = DahlinTuning(FirstOrderModel(1.0, 0.0), 30.0, 0.0)
    assert predict_dahlin(FirstOrderModel(1.99, 0.0), DRIFT, tuning).is_stable
    for gain in (2.01, -0.1):
        unstable = predict_dahlin(FirstOrderModel(gain, 0.0), DRIFT, tuning)
        assert unstable.profile_variance == np.inf
        with pytest.raises(InputError, match="unstable"):
            unstable.move_spectrum([1.0])


@pytest.mark.parametrize(
    ("method", "c1", "deviation"), [("rels", -0.797, 0.1719), ("likelihood", -0.812, 0.1706)]
)
@pytest.mark.slow
def test_medians_over_100_bump_tests_recover_the_disturbance(method, c1, deviation):
    random = np.random.default_rng(0)
    found = [
        identify_disturbance(drift(random) + random.normal(0, 0.5, 68), method=method) for _ in range(100)
    ]
    assert np.median([one.coefficients[0] for one in found]) == pytest.approx(c1, abs=0.015)
    assert np.median([one.deviation for one in found]) == pytest.approx(deviation, rel=0.02)


@pytest.mark.parametrize("method", ["rels", "likelihood"])
def test_a_second_order_disturbance_in_small_units(method):
    scans = drift(np.random.default_rng(1), (-1.0, 0.3), 1e-6, (3000, 2))
    found = identify_disturbance(scans, order=2, method=method)
    assert found.coefficients == pytest.approx((-1.0, 0.3), abs=0.05)
    assert found.deviation == pytest.approx(1e-6, rel=0.03)


@pytest.mark.parametrize("c1", [-0.5, 0.0, 0.4])
def test_the_joints_between_zones_bias_no_disturbance(c1):
    found = identify_disturbance(drift(np.random.default_rng(4), (c1,), 0.2, (40, 200)))
    # 6,200 differences count, so the standard errors are at most 0.013 and 0.9 %.
    assert found.coefficients[0] == pytest.approx(c1, abs=0.04)
    assert found.deviation == pytest.approx(0.2, rel=0.03)


def bump_test(size):
    time = 26.0 * np.arange(38)[:, None]
    bumps = np.zeros(68)
    bumps[3::8] = size
    actuators = 50 + bumps * (time >= 260)
    shape = np.convolve(bumps, [-0.1, 0.4, 1, 0.4, -0.1], "same")
    response = 0.204 * shape * -np.expm1(-np.maximum(time - 260 - 56.67, 0) / 30)
    return actuators, 40.5 + response + drift(np.random.default_rng(2))


def test_a_profile_bump_test_gives_process_spatial_response_and_disturbance():
    fit = identify_profile(*bump_test(25.0), 26.0)
    assert fit.model.gain == pytest.approx(0.204, rel=0.03)
    assert (fit.model.time_constant, fit.model.delay) == pytest.approx((30, 56.67), abs=2)
    assert fit.spatial_response == pytest.approx((1, 0.4, -0.1), abs=0.02)
    assert fit.disturbance.coefficients[0] == pytest.approx(-0.81, abs=0.06)
    assert fit.disturbance.deviation == pytest.approx(0.1709, rel=0.05)


def test_each_scans_mean_makes_no_difference():
    actuators, profiles = bump_test(25.0)
    wandering = profiles + np.random.default_rng(5).normal(0, 1, (38, 1))
    centered = profiles - profiles.mean(axis=1, keepdims=True)
    for logged in (wandering, centered):
        fit = identify_profile(actuators, logged, 26.0, neighbors=2)
        assert (fit.model.gain, fit.disturbance.deviation) == pytest.approx((0.204, 0.1709), rel=0.05)


def test_a_display_filter_is_undone():
    raw = drift(np.random.default_rng(3))
    shown = raw[0] + signal.lfilter([0.3], [1, -0.7], raw - raw[0], axis=0)
    assert ScanRecord(26.0, shown, None).unfiltered(0.3).profiles == pytest.approx(raw)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: identify_profile(*bump_test(0.0), 26.0), "no actuator moves"),
        (lambda: identify_profile(*bump_test(0.01), 26.0), "no response"),
        (lambda: identify_profile(np.ones((38, 4)), np.ones((38, 5)), 26.0), "one zone per actuator"),
        (lambda: identify_disturbance(np.ones((38, 4))), "no excitation"),
        (lambda: identify_disturbance(np.eye(3)), "too few"),
        (lambda: identify_disturbance(np.eye(30), method="rls"), "Did you mean 'rels'"),
        (lambda: DahlinTuning(PROCESS, 30.0, 1.0), "below 1"),
        (lambda: tune_dahlin(PROCESS, DRIFT, 30.0, move_weight=-1), "zero or more"),
        (lambda: FirstOrderModel(0.0, 1.0), "other than zero"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
