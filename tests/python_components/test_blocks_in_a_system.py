"""Sources, arithmetic and the continuous blocks, under the master."""

import numpy as np
import pytest
from scipy import signal
from wetend.master import System
from wetend.python_components import (
    Constant,
    ContinuousPI,
    ContinuousStateSpace,
    ContinuousTransferFunction,
    Delay,
    Gain,
    Product,
    Ramp,
    Sine,
    SquareWave,
    Step,
    Sum,
    Switch,
    Table,
)


def run(blocks, connections=(), changes=(), **settings):
    system = System()
    for name, block in blocks.items():
        system.add(name, block)
    for source, target in connections:
        system.connect(source, target)
    for at, values in changes:
        system.change(at, values)
    frame = system.simulate(**{"stop": 10, "tolerance": 1e-7, "output_interval": 0.25} | settings).frame
    return frame.drop_duplicates("time", keep="last").set_index("time")


@pytest.mark.parametrize(
    ("source", "law", "area"),
    [
        (Constant(value=2), lambda t: 2 + 0 * t, 20),
        (Step(initial=1, final=3, at=3.3), lambda t: 1 + 2 * (t > 3.3), 23.4),
        (Ramp(final=4, at=1.1, duration=2), lambda t: np.clip(2 * (t - 1.1), 0, 4), 31.6),
        (Sine(amplitude=2, period=8, offset=1), lambda t: 1 + 2 * np.sin(np.pi * t / 4), 10 + 8 / np.pi),
        (SquareWave(period=4, first_share=0.25, at=0.1), lambda t: (t > 1) & ((t - 0.1) % 4 > 1), 6.9),
        (
            Table(times=[1, 3.1, 3.1, 5.1], values=[0, 2.1, -1, 1]),
            lambda t: np.where(t < 3.1, np.maximum(t - 1, 0), np.minimum(t - 4.1, 1)),
            2.1**2 / 2 + 4.9,
        ),
        (Table(times=[-1, 2.6], values=[5, 7], interpolation="hold"), lambda t: 5 + 2 * (t > 2.6), 64.8),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_source_has_its_shape_and_hands_on_its_whole_area(source, law, area):
    integrator = ContinuousTransferFunction(denominator=[1, 0])
    frame = run({"source": source, "sum": integrator}, [("source.output", "sum.input")])
    assert frame["source.output"].to_numpy() == pytest.approx(1.0 * law(frame.index.to_numpy()), abs=1e-5)
    assert frame["sum.output"].iloc[-1] == pytest.approx(area, abs=1e-5)


def test_a_square_wave_keeps_its_phase_when_the_run_starts_late():
    frame = run({"wave": SquareWave(period=4, at=0.1)}, start=103, stop=110)
    assert frame["wave.output"].to_numpy() == pytest.approx(1.0 * ((frame.index - 0.1) % 4 > 2))


def test_arithmetic_acts_without_lag():
    blocks = {
        "switch": Switch(when_true=-1),
        "product": Product(),
        "sum": Sum(weights=[1, -2], offset=5),
        "gain": Gain(gain=3, offset=1),
        "t": Ramp(final=10, duration=10),
    }
    connections = [
        ("t.output", "gain.input"),
        ("t.output", "sum.inputs[1]"),
        ("gain.output", "sum.inputs[0]"),
        ("sum.output", "product.inputs[0]"),
        ("t.output", "product.inputs[1]"),
        ("product.output", "switch.when_false"),
    ]
    frame = run(blocks, connections, [(7.1, {"switch.condition": True})])
    t = frame.index.to_numpy()
    assert frame["switch.output"].to_numpy() == pytest.approx(np.where(t < 7.1, (t + 6) * t, -1), abs=1e-5)


@pytest.mark.parametrize(
    ("source", "law"),
    [
        (Sine(period=5, offset=2), lambda t: 2 + np.sin(0.4 * np.pi * t)),
        (Step(at=1), lambda t: 1.0 * (t >= 1)),
    ],
)
def test_a_delay_repeats_its_input(source, law):
    frame = run({"source": source, "delay": Delay(delay=1.7)}, [("source.output", "delay.input")])
    expected = law(np.maximum(frame.index.to_numpy() - 1.7, 0))
    assert frame["delay.output"].to_numpy() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("numerator", [[3], [1, 2, 3]])
def test_continuous_linear_blocks_match_scipy(numerator):
    a, b, c, d = signal.tf2ss(numerator, [2, 1, 4])
    frame = run(
        {
            "ratio": ContinuousTransferFunction(numerator=numerator, denominator=[2, 1, 4], input=1),
            "matrices": ContinuousStateSpace(A=a, B=b, C=c, D=d, input=5, input_offset=4, output_offset=7),
        }
    )
    expected = signal.step((numerator, [2, 1, 4]), T=frame.index.to_numpy())[1]
    assert frame["ratio.output"].to_numpy() == pytest.approx(expected, abs=1e-5)
    assert frame["matrices.output[0]"].to_numpy() == pytest.approx(7 + expected, abs=1e-5)


def test_a_continuous_pi_restarts_from_its_tracking_input():
    controller = ContinuousPI(
        gain=2, integral_time=4, bias=1, setpoint=1, tracking=30, restart_on_setpoint_change=True
    )
    frame = run({"pi": controller}, changes=[(5.1, {"pi.setpoint": 2})])
    t = frame.index.to_numpy()
    assert frame["pi.output"].to_numpy() == pytest.approx(
        np.where(t < 5.1, 3 + t / 2, 34 + t - 5.1), abs=1e-5
    )


@pytest.mark.parametrize(("anti_windup", "integral"), [(True, 2 - np.exp(-8)), (False, 9)])
def test_a_continuous_pi_at_its_limit(anti_windup, integral):
    controller = ContinuousPI(maximum=2, setpoint=1, anti_windup=anti_windup)
    frame = run({"pi": controller}, stop=9, record=["pi.output", "pi.integral"])
    assert frame.iloc[-1].to_dict() == pytest.approx({"pi.output": 2, "pi.integral": integral}, abs=1e-5)
