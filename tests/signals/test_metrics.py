import math

import numpy as np
import pandas as pd
import pytest
from wetend.foundation import InputError
from wetend.signals import METRIC_KINDS, Column, Metric, MetricSink, Rows
from wetend.signals.metrics import steps


def uneven(stop, count):
    lengths = np.random.default_rng(4).uniform(0.4, 1.6, count)
    return np.append(0, np.cumsum(lengths)) * stop / lengths.sum()


def sine(count):
    time = uneven(8 * math.pi, count)
    return pd.DataFrame({"time": time, "y": 3 + 2 * np.sin(time)})


@pytest.mark.parametrize(
    ("kind", "setpoint", "exact"),
    [
        ("iae", 3, 32),
        ("ise", 3, 16 * math.pi),
        ("mae", 3, 4 / math.pi),
        ("itae", 3, 128 * math.pi),
        ("integral", None, 24 * math.pi),
        ("mean", None, 3),
        ("variance", None, 2),
        ("std", None, math.sqrt(2)),
        ("rms", None, math.sqrt(11)),
        ("min", None, 1),
        ("max", None, 5),
        ("range", None, 4),
        ("final", None, 3),
        ("travel", None, 32),
        ("reversals", None, 8),
        ("period", None, 2 * math.pi),
    ],
)
def test_a_sine_at_25_uneven_points_a_cycle(kind, setpoint, exact):
    # Straight lines between these points would be off by 0.7 % in IAE and 1.3 % in variance.
    assert Metric(kind, "y", setpoint).of(sine(100)) == pytest.approx(exact, rel=1e-3)


def test_the_error_falls_faster_than_with_straight_lines():
    errors = [abs(Metric("ise", "y", 3).of(sine(count)) - 16 * math.pi) for count in (100, 400)]
    assert errors[1] < errors[0] / 4**3


@pytest.mark.parametrize("direction", [1, -1])
def test_overshoot_of_a_second_order_system(direction):
    damping, time = 0.3, uneven(40, 200)
    root = math.sqrt(1 - damping**2)
    response = 1 - np.exp(-damping * time) * np.sin(root * time + math.acos(damping)) / root
    frame = pd.DataFrame({"time": time, "y": 5 + direction * response})
    exact = 100 * math.exp(-math.pi * damping / root)
    assert Metric("overshoot", "y", 5 + direction).of(frame) == pytest.approx(exact, rel=1e-3)


def test_a_lag_is_timed_from_the_jump_of_its_set_point():
    after = uneven(30, 100)
    frame = pd.DataFrame(
        {
            "time": [0, 10, *(10 + after)],
            "y": [1, 1, *(3 - 2 * np.exp(-after / 2))],
            "r": [1, 1, *np.full(101, 3.0)],
        }
    )
    assert Metric("settling_time", "y", "r").of(frame) == pytest.approx(2 * math.log(50), rel=1e-4)
    assert Metric("settling_time", "y", "r", absolute_band=0.2).of(frame) == pytest.approx(
        2 * math.log(10), rel=1e-4
    )
    assert Metric("rise_time", "y", "r").of(frame) == pytest.approx(2 * math.log(9), rel=1e-3)
    assert Metric("overshoot", "y", "r").of(frame) == 0
    assert Metric("iae", "y", "r").of(frame) == pytest.approx(4, rel=1e-4)
    assert math.isnan(Metric("settling_time", "y", "r", (10, 12)).of(frame))


def test_held_signals_and_jumps_are_exact():
    held = pd.DataFrame({"time": [0, 1, 4, 10.0], "u": [2, -1, 5, 5.0]})
    doubled = pd.DataFrame({"time": [0, 1, 1, 4, 4, 10.0], "u": [2, 2, -1, -1, 5, 5.0]})
    for kind, window, exact in [
        ("integral", None, 29),
        ("iae", (0.5, 5), 9),
        ("travel", None, 9),
        ("travel", (0, 4), 3),
        ("travel", (4, 10), 6),
        ("max", (1, 4), -1),
        ("final", (None, 4), -1),
        ("reversals", None, 1),
    ]:
        metric = Metric(kind, "u", window=window)
        assert (metric.of(held, held=["u"]), metric.of(doubled)) == pytest.approx((exact, exact), rel=1e-14)


def test_corners_gain_no_peaks():
    time = np.array([0, 50, 100, 100.001, 100.002, 100.003, 150, 200, 201, 202, 203, 300, 400])
    stem = pd.DataFrame({"time": time, "x": [0, 0, 0, 0.2, 0.9, 1, 1, 1, 0.75, 0.5, 0.25, 0.25, 0.25]})
    assert Metric("range", "x").of(stem) == 1
    assert Metric("travel", "x").of(stem) == pytest.approx(1.75, rel=1e-14)
    assert Metric("reversals", "x", deadband=0).of(stem) == 1


def test_noise_makes_neither_cycles_nor_reversals():
    frame = sine(4000)
    frame["y"] += np.random.default_rng(2).uniform(-0.1, 0.1, len(frame))
    assert Metric("period", "y").of(frame) == pytest.approx(2 * math.pi, rel=0.01)
    assert math.isnan(Metric("period", "y", deadband=2.5).of(frame))
    assert Metric("reversals", "y", deadband=0.5).of(frame) == 8


def test_chunks_do_not_matter(monkeypatch):
    frame = sine(100)
    metrics = {kind: Metric(kind, "y", 3.5, (1, 20), absolute_band=2.2) for kind in METRIC_KINDS}
    whole = {kind: metric.of(frame) for kind, metric in metrics.items()}
    monkeypatch.setattr(steps, "_STEPS_AT_ONCE", 7)
    monkeypatch.setattr(steps, "_BYTES_IN_MEMORY", 100)
    sink = MetricSink(metrics)
    sink.open([Column("y", "m3/s")])
    for part in np.array_split(frame.to_numpy(), 150):
        sink.write(Rows(part[:, 0], [part[:, 1]]))
    sink.close()
    assert sink.values == pytest.approx(whole, rel=1e-12)
    assert [sink.units[kind] for kind in ("ise", "std", "period")] == ["(m3/s)2.s", "m3/s", "s"]


@pytest.mark.parametrize("kind", METRIC_KINDS)
def test_no_number_is_given_for_rows_that_are_missing(kind):
    assert math.isnan(Metric(kind, "y", window=(0, 30)).of(sine(50)))
    assert math.isnan(Metric(kind, "y").of(sine(50)[:0]))
    assert math.isnan(Metric(kind, "y").of(sine(50).assign(y=np.nan)))


def test_mistakes_are_named():
    with pytest.raises(InputError, match="Did you mean 'overshoot'"):
        Metric("overshot", "y")
    with pytest.raises(InputError, match="later end"):
        Metric("mean", "y", window=(5, 5))
    with pytest.raises(InputError, match="no signal 'z'"):
        Metric("mean", "z").of(sine(9))
    with pytest.raises(InputError, match="Sort the rows"):
        Metric("mean", "y").of(sine(9)[::-1])
