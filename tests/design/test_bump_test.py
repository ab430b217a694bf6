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
    assert not (fit.warnings or fit.integrating or fit.drift)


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
    assert fit.integrating
    assert "had not settled" in fit.warnings[0]
    assert fit.model.gain / fit.model.time_constant == pytest.approx(0.02, rel=0.01)


def test_a_level_that_was_already_rising_gives_the_change_of_its_slope():
    time = np.arange(300.0)
    level = 0.01 * time + 0.02 * np.maximum(time - 65, 0) + np.random.default_rng(6).normal(0, 0.01, 300)
    fit = identify_bump_test(time, 1.0 * (time >= 60), level)
    assert (fit.model.gain / fit.model.time_constant, fit.drift) == pytest.approx((0.02, 0.01), rel=0.03)


def noisy_record(steps=((50, 4),)):
    time = np.arange(400.0)
    u, y = record(time, steps)
    return time, u * 1.0, y + np.random.default_rng(4).normal(0, 0.02, len(y))


def test_missing_outputs_do_not_hide_when_the_input_moved():
    time, u, y = noisy_record()
    y[45:60], u[200:210] = np.nan, np.nan
    assert figures(identify_bump_test(time, u, y).model) == pytest.approx([2.5, 40, 12.3], rel=0.01)


def test_dropouts_of_either_signal_are_left_out_aloud():
    time, u, y = noisy_record()
    y[[70, 300, 301]], u[[20]] = (-9999, 0, 0), 0
    fit = identify_bump_test(time, u, y)
    assert figures(fit.model) == pytest.approx([2.5, 40, 12.3], rel=0.01)
    assert fit.warnings == (
        "Left out 1 of 400 readings of the input as spikes, at 20 s.",
        "Left out 3 of 400 readings of the output as spikes, at 70, 300, 301 s.",
    )


def test_a_brief_pulse_and_its_brief_response_are_no_spikes():
    time = np.arange(300.0)
    u, y = record(time, [(50, 4), (52, -4), (150, 1)], lag=1.0, delay=5.5)
    fit = identify_bump_test(time, u, y)
    assert (figures(fit.model), fit.warnings) == (pytest.approx([2.5, 1, 5.5], rel=1e-3), ())


@pytest.mark.parametrize("steps", [[(50, 4)], [(50, 4), (200, -4)]])
def test_a_drift_is_fitted_unless_that_is_forbidden(steps):
    time, u, y = noisy_record(steps)
    fit = identify_bump_test(time, u, y + 0.005 * time)
    assert figures(fit.model) == pytest.approx([2.5, 40, 12.3], rel=0.01)
    assert fit.drift == pytest.approx(0.005, abs=1e-4)  # the noise leaves it a standard error near 3e-5
    assert fit.resting_output == pytest.approx(7 + 0.005 * 50, abs=0.01)
    assert "drifts by" in fit.warnings[0]
    assert identify_bump_test(time, u, y + 0.005 * time, drift=False).drift == 0


def test_an_output_that_only_drifts_is_refused():
    time, u, _ = noisy_record()
    with pytest.raises(InputError, match="no response"):
        identify_bump_test(time, u, 0.01 * time + np.random.default_rng(5).normal(0, 0.05, len(time)))


def test_a_ringing_process_gets_its_gain_and_a_warning():
    time = np.arange(600.0)
    u = 1.0 * (time >= 50)
    fit = identify_bump_test(time, u, signal.lsim(([2], [400, 10, 1]), u, time, interp=False)[1])
    assert fit.model.gain == pytest.approx(2, rel=0.01)
    assert "overshoot" in fit.warnings[0]


@pytest.mark.parametrize("seed", range(2))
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
        ((TIME, TIME, TIME * np.nan), "0 good samples"),
        ((TIME * np.nan, TIME, TIME), "20 missing"),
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


def test_an_integrator_is_tuned_to_a_double_pole():
    tuning = lambda_tuning(FirstOrderModel(-300.0, 1e4), 50.0, integrating=True)
    rate = -0.03 * tuning.gain
    assert [1, rate, rate / tuning.integral_time] == pytest.approx(np.poly([-1 / 50, -1 / 50]))
    with pytest.raises(InputError, match="--lambda"):
        lambda_tuning(FirstOrderModel(-300.0, 1e4), integrating=True)


def test_a_delayed_integrator_has_the_margins_that_its_tuning_claims():
    tuning = lambda_tuning(FirstOrderModel(300.0, 1e4, 10.0), integrating=True)
    s = 1j * np.geomspace(1e-2, 0.2, 5000)
    loop = 0.03 / s * np.exp(-10 * s) * tuning.gain * (1 + 1 / (tuning.integral_time * s))
    phase = np.degrees(np.unwrap(np.angle(loop)))
    critical = np.argmax(phase < -180)
    assert tuning.gain_margin == pytest.approx(1 / abs(loop[critical]), rel=1e-3)
    assert tuning.phase_margin == pytest.approx(180 + np.interp(-1, -abs(loop), phase), rel=1e-4)


def test_small_bumps_count_though_a_far_larger_move_ends_the_record():
    time = np.arange(500.0)
    fit = identify_bump_test(time, *record(time, [(50, 2), (250, -2), (498, -30)]))
    assert figures(fit.model) == pytest.approx([2.5, 40, 12.3], rel=1e-3)
    assert (fit.resting_input, fit.warnings) == (30, ())


@pytest.mark.parametrize("column", [0, 1])
def test_a_long_dropout_is_left_out(column):
    time = np.arange(500.0)
    signals = record(time, [(50, 4)])
    signals[column][300:330] = -9999
    fit = identify_bump_test(time, *signals)
    assert figures(fit.model) == pytest.approx([2.5, 40, 12.3], rel=1e-3)
    assert "Left out 30 of 500" in fit.warnings[0]


def test_a_bump_within_a_gap_is_told_unless_only_changes_are_logged():
    time = np.arange(500.0)
    u, y = record(time, [(50, 4)])
    (warning,) = identify_bump_test(time, np.where((time > 44) & (time < 58), np.nan, u), y).warnings
    assert "between 44 and 58 s" in warning
    assert not identify_bump_test(time, np.where(np.isin(time, (0, 50)), u, np.nan), y).warnings


def test_a_plain_response_is_not_refused_for_noise_that_wanders():
    time, random = np.arange(500.0), np.random.default_rng(0)
    u, y = record(time, [(50, 4)])
    wandering = (np.cumsum(random.normal(0, 0.06, 500)) for _ in range(10))
    gains = [identify_bump_test(time, u, y + noise, drift=False).model.gain for noise in wandering]
    assert np.median(gains) == pytest.approx(2.5, rel=0.15)
