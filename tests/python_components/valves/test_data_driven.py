import numpy as np
import pytest
from scipy.signal import lfilter
from wetend.foundation import InputError
from wetend.python_components import (
    BacklashValve,
    ChoudhuryValve,
    DeadBandValve,
    EmpiricalValve,
    HeValve,
    IdealValve,
    KanoValve,
    RateLimitedValve,
    SaturatingValve,
)

STICTION_MODELS = [ChoudhuryValve, KanoValve, HeValve]
FINE = 1e-4


def openings(valve, commands):
    valve.initialize(0.0)
    seen = []
    for k, command in enumerate(commands):
        valve.command = float(command)
        valve.step(k * valve.sample_time, valve.sample_time)
        seen.append(valve.opening)
    return np.array(seen)


def ramp(begin, end):
    return np.linspace(begin, end, round(abs(end - begin) / FINE) + 1)[1:]


def first_move(valve, history, commands):
    """How far the command travels before the stem moves, and how far the stem then goes."""
    seen = openings(valve, np.concatenate([history, commands]))[len(history) - 1 :]
    at = np.flatnonzero(np.diff(seen))[0]
    return abs(commands[at] - history[-1]), abs(seen[at + 1] - seen[at])


@pytest.mark.parametrize("model", STICTION_MODELS)
def test_a_reversal_takes_the_stiction_and_ends_in_the_slip_jump(model):
    history = np.append(ramp(0.5, 0.7), 0.75)
    travel, jump = first_move(model(stiction=0.08, slip_jump=0.03), history, ramp(0.75, 0.5))
    assert travel == pytest.approx(0.08, abs=2 * FINE)
    assert jump == pytest.approx(0.03, abs=2 * FINE)


@pytest.mark.parametrize("model", STICTION_MODELS)
def test_going_on_after_a_pause_takes_only_the_slip_jump(model):
    history = np.append(ramp(0.5, 0.7), [0.75] * 3)
    travel, jump = first_move(model(stiction=0.08, slip_jump=0.03), history, ramp(0.75, 0.9))
    assert travel == pytest.approx(0.03, abs=2 * FINE)
    assert jump == pytest.approx(0.03, abs=2 * FINE)


@pytest.mark.parametrize("model", STICTION_MODELS)
def test_with_no_slip_jump_a_stiction_model_is_backlash(model):
    commands = 0.5 + 0.3 * np.sin(np.linspace(0, 15, 900))
    expected = openings(BacklashValve(backlash=0.1), commands)
    assert openings(model(stiction=0.1, slip_jump=0.0), commands) == pytest.approx(expected, abs=1e-12)


def test_he_climbs_a_ramp_in_steps_where_kano_slides():
    commands = ramp(0.5, 0.9)
    assert np.unique(np.diff(openings(HeValve(slip_jump=0.02), commands)).round(3)).tolist() == [0, 0.02]
    assert np.diff(openings(KanoValve(slip_jump=0.02), commands))[400:] == pytest.approx(FINE)


def noisy_commands():
    walk = 0.5 + 0.2 * np.sin(np.arange(2000) / 40) + np.random.default_rng(0).normal(0, 0.01, 2000)
    return np.append(0.6, np.repeat(walk, np.tile([1, 1, 2, 1], 500)))


def test_kano_follows_the_published_flow_chart():
    s, j, commands = 0.07, 0.025, noisy_commands()
    d, stopped, change, stuck_at, last = 1, False, 0.1, 0.0, commands[0]
    expected = [last - (s - j) / 2]
    for u in commands[1:]:
        if (u - last) * change <= 0 and not stopped:
            stuck_at, stopped = last, True
        if stopped and -d * (u - stuck_at) > s:
            d, stopped = -d, False
        elif stopped and d * (u - stuck_at) > j:
            stopped = False
        expected.append(expected[-1] if stopped else u - d / 2 * (s - j))
        change, last = u - last, u
    assert openings(KanoValve(stiction=s, slip_jump=j), commands) == pytest.approx(expected)


def test_he_follows_the_published_flow_chart():
    static, dynamic, commands = 0.05, 0.02, noisy_commands()
    residual, last, expected = 0.0, 0.5, [0.5]
    for u in commands:
        pushed = residual + u - last
        slips = abs(pushed) > static
        residual, last = np.sign(pushed - static) * dynamic if slips else pushed, u
        expected.append(u - residual if slips else expected[-1])
    valve = HeValve(stiction=static + dynamic, slip_jump=static - dynamic)
    assert openings(valve, commands) == pytest.approx(expected[1:])


def test_choudhury_forgets_its_travel_at_each_turn_and_reaches_the_ends():
    sawtooth = np.concatenate([[0.7], 0.7 - np.cumsum(np.tile([0.02, -0.001], 10)), [0.0, 1.0]])
    seen = openings(ChoudhuryValve(stiction=0.05, slip_jump=0.02), sawtooth)
    assert seen[:-2] == pytest.approx(0.685)
    assert seen[-2:].tolist() == [0, 1]


def test_backlash_loses_its_play_at_a_reversal_with_no_jump():
    travel, jump = first_move(BacklashValve(backlash=0.06), ramp(0.5, 0.7), ramp(0.7, 0.5))
    assert travel == pytest.approx(0.06, abs=2 * FINE)
    assert jump <= FINE * 1.001


def test_a_dead_band_ignores_small_errors_and_removes_large_ones():
    seen = openings(DeadBandValve(dead_band=0.02), [0.51, 0.485, 0.53, 0.515, 0.5])
    assert seen == pytest.approx([0.5, 0.5, 0.53, 0.53, 0.5])


def test_saturation_and_rate_limit():
    stops = SaturatingValve(min_opening=0.2, max_opening=0.7)
    assert openings(stops, [0.0, 0.4, 1.0]) == pytest.approx([0.2, 0.4, 0.7])
    slow = RateLimitedValve(stroke_time=10, sample_time=2)
    assert openings(slow, [1, 1, 1, 0, 0.75]) == pytest.approx([0.7, 0.9, 1.0, 0.8, 0.75])


@pytest.mark.parametrize(
    ("characteristic", "flows"), [("linear", [0, 0, 2, 4, 4]), ("equal-percentage", [0.16, 0.16, 0.8, 4, 4])]
)
def test_characteristics(characteristic, flows):
    valve = IdealValve(characteristic=characteristic, rangeability=25, max_flow=4, max_command=100)
    for command, flow in zip([-5, 0, 50, 100, 120], flows, strict=True):
        openings(valve, [command])
        assert valve.flow == pytest.approx(flow)


def test_the_empirical_valve_goes_on_by_its_second_order_model():
    commands = np.append(np.full(5, 0.5), np.full(500, 0.4))
    expected = 0.5 + lfilter([0, 0.00038, 0.00002], [1, -1.96209, 0.96249], commands - 0.5)
    assert openings(EmpiricalValve(initial_direction=-1), commands) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("size", "share"), [(0.05, 1), (0.2, 1), (0.019, 0)])
def test_the_empirical_valve_reverses_after_a_delay_that_falls_with_the_step(size, share):
    moving_for = np.maximum(np.arange(2000) * 1e-4 - 0.0037 / size, 0)
    expected = 0.5 + share * size * (1 - np.exp(-moving_for / 0.0123))
    assert openings(EmpiricalValve(initial_direction=-1), np.full(2000, 0.5 + size)) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        (KanoValve, {"stiction": -0.1}, "KanoValve.stiction must be at least 0"),
        (HeValve, {"slip_jump": 5}, "HeValve.slip_jump must be at most 1"),
        (BacklashValve, {"sample_time": 0}, "BacklashValve.sample_time"),
        (IdealValve, {"max_command": 0}, "IdealValve.max_command"),
        (IdealValve, {"characteristic": "equal percentage"}, "Did you mean 'equal-percentage'"),
        (SaturatingValve, {"min_opening": 0.95}, "min_opening .* is above max_opening"),
        (RateLimitedValve, {"stroke_time": -1}, "stroke_time"),
        (EmpiricalValve, {"coefficients": [2.0, -0.96, 0.0004, 0]}, "unstable"),
    ],
)
def test_bad_parameters_are_refused_by_name(model, values, message):
    with pytest.raises(InputError, match=message):
        model(**values)


def test_the_empirical_valve_refuses_a_sample_time_that_its_coefficients_do_not_fit():
    with pytest.raises(InputError, match=r"hold only at 0\.0001 s"):
        EmpiricalValve(sample_time=1.0)
