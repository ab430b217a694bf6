import numpy as np
import pytest
from scipy import signal, stats
from support.ticks import ticks
from wetend.foundation import InputError
from wetend.python_components import (
    ContinuousTransferFunction,
    Delay,
    ProfileProcess,
    Sensor,
    SquareWave,
    StateSpace,
    Table,
    TransferFunction,
    WhiteNoise,
)

RANDOM = np.random.default_rng(0)


def test_a_sensor_lags_and_delays_a_ramp_exactly():
    t = 0.1 * np.arange(60)
    late = np.maximum(t - 0.3, 0)
    reading = ticks(Sensor(sample_time=0.1, time_constant=2, delay=0.3), input=5 + t)
    assert reading == pytest.approx(5 + late + 2 * np.expm1(-late / 2))
    assert ticks(Sensor(sample_time=0.1, delay=0.27), input=t) == pytest.approx(np.maximum(t - 0.27, 0))


def test_a_sensor_quantises_within_its_range():
    sensor = Sensor(resolution=0.5, offset=0.1, minimum=-1, maximum=2)
    assert ticks(sensor, input=[-3, -0.4, 0.1, 0.2, 9]) == pytest.approx([-1, -0.5, 0, 0.5, 2])


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: Sensor(noise=0.2, offset=3, seed=seed),
        lambda seed: WhiteNoise(deviation=0.2, mean=3, seed=seed),
    ],
)
def test_noise_is_normal_white_and_repeatable(make):
    first, again, other = (ticks(make(seed), input=np.zeros(5000)) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert stats.kstest(first, stats.norm(3, 0.2).cdf).pvalue > 0.01
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.05
    assert abs(np.corrcoef(first[1:], first[:-1])[0, 1]) < 0.05


def test_state_space_matches_scipy():
    a, b, c, d = (0.4 * RANDOM.normal(size=shape) for shape in ((3, 3), (3, 2), (4, 3), (4, 2)))
    u = RANDOM.normal(size=(20, 2))
    block = StateSpace(A=a, B=b, C=c, D=d, input_offset=[1, 2], output_offset=7, state=[1, 0, 0])
    expected = signal.dlsim((a, b, c, d, 1), u, x0=[1, 0, 0])[1]
    assert ticks(block, input=u + np.array([1, 2])) == pytest.approx(expected + 7)


@pytest.mark.parametrize(
    ("numerator", "denominator"), [([3], [2]), ([1], [2, -1, 0.3]), ([1, 2, 3], [2, -1, 0.3])]
)
def test_transfer_function_matches_scipy(numerator, denominator):
    u = RANDOM.normal(size=20)
    expected = signal.lfilter([0] * (len(denominator) - len(numerator)) + numerator, denominator, u)
    assert ticks(TransferFunction(numerator=numerator, denominator=denominator), input=u) == pytest.approx(
        expected
    )


def scans(process, actuators, count):
    profiles, measurements = [], []
    process.actuators = np.array(actuators, dtype=float)
    process.initialize(0.0)
    for index in range(count):
        process.step(26.0 * index, 26.0)
        process.wake(26.0 * index + 13)
        profiles.append(process.profile.copy())
        measurements.append(process.measurement.copy())
    return np.array(profiles), np.array(measurements)


def test_a_profile_answers_a_bump_in_time_and_across_the_sheet():
    process = ProfileProcess(
        zones=5, spatial_response=[1, 0.4, -0.1], disturbance_deviation=0, profile_offset=40
    )
    profiles, measurements = scans(process, [0, 2, 0, 0, 0], 8)
    in_time = -np.expm1(-np.maximum(26.0 * np.arange(8) - 56.67, 0) / 13.36)
    assert profiles == pytest.approx(40 + 0.204 * 2 * np.outer(in_time, [0.4, 1, 0.4, -0.1, 0]))
    assert np.array_equal(profiles, measurements)


def test_a_traversing_scanner_reads_each_edge_late_in_turn():
    process = ProfileProcess(
        zones=2, gain=1, time_constant=1e9, delay=0, disturbance_deviation=0, traversing=True
    )
    profiles, measurements = scans(process, [1e9, 1e9], 4)
    assert (profiles - measurements)[1:] / 26 == pytest.approx(
        np.array([[0.25, 0.75], [0.75, 0.25], [0.25, 0.75]]), rel=1e-5
    )


def test_the_disturbance_has_the_covariances_of_its_moving_average():
    process = ProfileProcess(disturbance_coefficients=[-0.8, 0.3], disturbance_deviation=2, scanner_noise=0.5)
    profiles, measurements = scans(process, np.zeros(68), 500)
    steps = np.diff(profiles, axis=0) / 2
    covariances = [np.mean(steps[lag:] * steps[: len(steps) - lag]) for lag in range(4)]
    assert covariances == pytest.approx([1 + 0.64 + 0.09, -0.8 - 0.24, 0.3, 0], abs=0.05)
    assert np.std(measurements - profiles) == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Table(times=[0, 1], values=[1]), "one value per time"),
        (lambda: Table(times=[0, 2, 1], values=[1, 2, 3]), "backwards after 2"),
        (lambda: Table(times=[], values=[]), "one or more"),
        (lambda: SquareWave(first_share=1), "between 0 and 1"),
        (lambda: Delay(delay=0), "above zero"),
        (lambda: Sensor(delay=1e9), "samples long"),
        (lambda: StateSpace(A=[[1, 0], [0, 1]]), "B has shape"),
        (lambda: TransferFunction(numerator=[1, 2, 3]), "foresee"),
        (lambda: ContinuousTransferFunction(denominator=[0, 1]), "begin with zero"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
