import numpy as np
import pytest
from scipy import signal
from wetend.design import FirstOrderModel, identify_bump_test, lambda_tuning
from wetend.foundation import InputError


def record(time, steps, gain=2.5, lag=40.0, delay=12.3):
    """A sum of closed-form step responses, from an input of 30 and an output of 7."""
    u = 30 + sum(size * (time >= at) for at, size in steps)
    y = 7 + sum(gain * size * -np.expm1(-np.maximum(time - at - delay, 0) / lag) for at, size in steps)
    return u, y


def figures(model):
    return np.array([model.gain, model.time_constant, model.delay])


@pytest.mark.parametrize("truth", [(2.5, 40, 12.3), (-1e-6, 3, 0), (4e5, 2, 150.5), (1, 90, 0.4)])
@pytest.mark.parametrize("steps", [[(50, 4)], [(20, 4), (130, -8), (260, 4)]])
def test_clean_data_give_the_exact_model(truth, steps):
    time = np.arange(500.0)
    fit = identify_bump_test(time, *record(time, steps, *truth))
    assert figures(fit.model) == pytest.approx(truth, rel=1e-3, abs=1e-3 * (truth[2] == 0))
    assert (fit.resting_input, fit.resting_output) == pytest.approx((30, 7), abs=1e-5 * abs(truth[0]))
    assert not fit.warnings


def test_uneven_samples_far_from_time_zero():
    time = 1.7e9 + np.sort(np.random.default_rng(1).uniform(0, 500, 300))
    fit = identify_bump_test(time, *record(time, [(time[40], 4)]))
    assert figures(fit.model) == pytest.approx([2.5, 40, 12.3], rel=1e-3)


def test_a_fast_random_input_is_fitted_too():
    random = np.random.default_rng(2)
    time = np.arange(2000.0)
    steps = list(zip(range(30, 2000, 6), np.diff(random.choice([-1, 1], 330), prepend=0), strict=False))
    fit = identify_bump_test(time, *record(time, steps, 2, 4, 71.5))
    assert figures(fit.model) == pytest.approx([2, 4, 71.5], rel=1e-3)


def test_the_standard_errors_match_the_scatter_over_noisy_records():
    time = np.arange(0, 400, 2.0)
    u, y = record(time, [(50, 4)])
    random = np.random.default_rng(3)
    fits = [identify_bump_test(time, u, y + random.normal(0, 0.3, len(y))) for _ in range(30)]
    found = np.array([figures(fit.model) for fit in fits])
    claimed = np.mean([figures(fit.uncertainty) for fit in fits], axis=0)
    assert np.all(np.abs(found.mean(axis=0) - [2.5, 40, 12.3]) < 3 * claimed / np.sqrt(30))
    assert found.std(axis=0) == pytest.approx(claimed, rel=0.4)


def test_a_level_is_reported_as_unsettled_with_its_slope():
    time = np.arange(300.0)
    fit = identify_bump_test(time, 1.0 * (time >= 20), 0.02 * np.maximum(time - 25, 0))
    assert "had not settled" in fit.warnings[0]
    assert fit.model.gain / fit.model.time_constant == pytest.approx(0.02, rel=0.01)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_an_output_that_is_only_noise_is_refused(seed, memory):
    time = np.arange(300.0)
    noise = signal.lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=(2, 300)))
    for u in (1.0 * (time >= 100), 50 + 0.01 * noise[0]):
        with pytest.raises(InputError, match="no response"):
            identify_bump_test(time, u, noise[1])


TIME = np.arange(20.0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((TIME, 0 * TIME + 5, TIME), "no excitation: the input stays at 5"),
        ((TIME, TIME > 5, 0 * TIME), "output stays at 0"),
        ((TIME, TIME > 17, TIME), "too near the end"),
        ((TIME[:4], TIME[:4], TIME[:4]), "at least 8"),
        ((TIME[::-1], TIME, TIME), "backwards"),
        ((TIME, TIME[1:], TIME), "one length"),
        ((TIME, TIME, TIME * np.nan), "20 missing"),
    ],
)
def test_bad_records_are_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        identify_bump_test(*arguments)


def test_lambda_tuning_gives_the_wanted_closed_loop():
    model = FirstOrderModel(-2.0, 30.0)
    tuning = lambda_tuning(model, 12.0)
    s = 0.07j
    loop = tuning.gain * (1 + 1 / (tuning.integral_time * s)) * -2 / (1 + 30 * s)
    assert loop / (1 + loop) == pytest.approx(1 / (1 + 12 * s))


def test_the_default_lambda_leaves_the_margins_that_it_claims():
    model = FirstOrderModel(2.0, 5.0, 20.0)
    tuning = lambda_tuning(model)
    omega = np.geomspace(1e-3, 0.1, 5000)
    loop = model.frequency_response(omega).values.ravel() * tuning.gain * (1 + 1 / (5j * omega))
    phase = np.degrees(np.unwrap(np.angle(loop)))
    assert tuning.gain_margin == pytest.approx(1 / np.interp(180, -phase, abs(loop)), rel=1e-4)
    assert tuning.phase_margin == pytest.approx(180 + np.interp(-1, -abs(loop), phase), rel=1e-4)
    assert tuning.gain_margin > 6
