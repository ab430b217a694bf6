"""Where steps end: ticks, wake-ups, changes, the stop time, and each participant's own rate."""

import itertools

import numpy as np
import pytest
from support.blocks import Clock, Hold, Pulse
from support.probes import probe, traced_steps
from support.systems import PlainPI, sampled_response
from wetend.export import export_fmu
from wetend.foundation import InputError
from wetend.master import System
from wetend.modeling import Input, Model, Output, Parameter, der, pre, reinit, sample, when
from wetend.python_components import Delay


def alone(source, **options):
    system = System()
    system.add("a", source, **options)
    return system


def test_a_million_steps_do_not_drift(trace):
    alone(probe("Lag")).simulate(stop=1000, step=0.001, inputs="hold", record=[])
    times, sizes = traced_steps(trace, "a")
    assert len(times) == 10**6
    assert (np.abs(times - np.arange(10**6) / 1000) <= np.spacing(times)).all()
    assert (np.abs((times + sizes)[:-1] - times[1:]) <= np.spacing(times[1:])).all()


@pytest.mark.parametrize(
    ("start", "stop", "step"), [(0, 1, 0.01), (0, 1, 0.3), (0.1, 0.7, 0.2), (-1, 1, 1 / 3)]
)
def test_no_step_passes_the_stop_time(trace, start, stop, step):
    result = alone(probe("Lag")).simulate(start=start, stop=stop, step=step, inputs="hold")
    times, sizes = traced_steps(trace, "a")
    assert times[0] == result["time"][0] == start
    assert (times + sizes).max() <= stop == result["time"][-1]


@pytest.mark.parametrize("settings", [{}, {"step": 0.05}, {"step": 0.2}], ids=str)
def test_a_fixed_step_fmu_only_sees_its_own_step(trace, settings):
    system = alone(probe("Lag", fixed_step=0.1, rollback=False))
    system.add("source", Hold(sample_time=0.07, offset=1.0))
    system.add("after", probe("Lag"))
    system.connect("source.y", "a.u")
    system.connect("a.y", "after.u")
    result = system.simulate(stop=2, **settings)
    assert traced_steps(trace, "a")[1].tolist() == [0.1] * 20
    assert result["a.y"][-1] == pytest.approx(1 - np.exp(-2), abs=1e-12)


@pytest.mark.parametrize(
    ("own", "settings", "words"),
    [
        ({}, {"stop": 1.05}, "cannot stop at 1.05 s"),
        ({}, {"stop": 3, "step": 0.15}, "does not fit"),
        ({"step": 0.03}, {"stop": 3}, "cannot step by 0.03 s"),
    ],
)
def test_a_step_that_does_not_fit_is_refused_before_the_run(trace, own, settings, words):
    with pytest.raises(InputError, match=words):
        alone(probe("Lag", fixed_step=0.1), **own).simulate(**settings)
    assert not any(file.stat().st_size for file in trace.iterdir())


@pytest.mark.parametrize("names", [("pi", "lag"), ("lag", "pi")])
@pytest.mark.parametrize(
    "settings", [{}, {"scheme": "jacobi"}, {"step": 0.03}, {"inputs": "hold", "step": 0.1}]
)
def test_a_sampled_pi_on_a_lag_is_the_exact_recursion(names, settings):
    system, parts = System(), {"pi": PlainPI(), "lag": probe("Lag", rollback=False)}
    for name in names:
        system.add(name, parts[name])
    system.connect("pi.output", "lag.u")
    system.connect("lag.y", "pi.measurement")
    result = system.simulate(stop=5, output_interval=0.1, **settings)
    level, output = sampled_response([[-1.0]], [1.0], 0.1, result["time"])
    assert result["lag.y"] == pytest.approx(level, abs=1e-9)
    assert result["pi.output"] == pytest.approx(output, abs=1e-9)


def test_a_sampler_ticks_at_its_offset_and_sees_true_values():
    system = alone(Clock(power=2.0))
    system.add("hold", Hold(sample_time=0.3, sample_offset=0.05))
    system.connect("a.y", "hold.u")
    result = system.simulate(stop=3)
    ticks = np.unique(result["hold.last_tick"])[1:]
    assert ticks.tolist() == [(5 + 30 * k) / 100 for k in range(10)]
    assert np.unique(result["hold.y"])[1:] == pytest.approx(ticks**2, rel=1e-12)
    assert result.participants["hold"].calls == 10


@pytest.mark.parametrize("settings", [{}, {"step": 0.25}], ids=str)
def test_a_pulse_ends_at_its_exact_time(settings):
    system = alone(Pulse(width=0.123456))
    system.add("area", probe("Trouble", rollback=False))
    system.connect("a.y", "area.u")
    assert system.simulate(stop=10, **settings)["area.y"][-1] == pytest.approx(1.23456, abs=1e-12)


def test_a_change_acts_at_its_time_and_before_that_tick():
    system = alone(probe("Trouble"))
    system.add("hold", Hold(sample_time=0.5))
    system.change(0.7777, {"a.u": 2.0})
    system.change(1.0, {"hold.u": 3.0, "hold.gain": 2.0})
    result = system.simulate(stop=2)
    assert result["a.y"][-1] == pytest.approx(2 * (2 - 0.7777), abs=1e-12)
    assert result["time"][np.argmax(result["hold.y"] == 6.0)] == 1.0
    assert result.limits["scenario change"] >= 1


def test_a_fast_loop_does_not_force_its_steps_on_a_slow_plant(trace):
    system = System()
    system.add("pi", PlainPI(sample_time=0.01))
    system.add("fast", probe("Lag"))
    system.add("slow", probe("Lag", rollback=False), parameters={"T": 50.0})
    system.connect("pi.output", "fast.u")
    system.connect("fast.y", "pi.measurement")
    system.connect("fast.y", "slow.u")
    result = system.simulate(stop=100, tolerance=1e-4, output_interval=1.0)

    # The slow lag is put first, since the controller reads the last state.
    exact = sampled_response([[-1 / 50, 1 / 50], [0.0, -1.0]], [0.0, 1.0], 0.01, result["time"])
    assert result["slow.y"] == pytest.approx(exact[0], abs=1e-4)
    assert traced_steps(trace, "fast").shape[1] >= 10_000
    assert traced_steps(trace, "slow").shape[1] < 1000


def test_each_participant_keeps_its_own_step_or_limits(trace):
    system = alone(Clock(frequency=1.0))
    for name, limits in {
        "own": {"step": 0.25},
        "short": {"max_step": 0.01},
        "long": {"min_step": 0.5},
    }.items():
        system.add(name, probe("Trouble", rollback=False), **limits)
        system.connect("a.y", f"{name}.u")
    result = system.simulate(stop=5)
    for name in ("own", "short", "long"):
        assert result[f"{name}.y"][-1] == pytest.approx(1 - np.cos(5), abs=1e-4)
    for name, allowed in {"own": (0.25, 0.25), "long": (0.5, 5.0)}.items():
        assert result.participants[name].calls <= 5 / allowed[0] + 3  # three are the trial's
    assert np.sort(traced_steps(trace, "short")[1])[-4] <= 0.01


@pytest.mark.parametrize("names", list(itertools.permutations(["source", "first", "second"])))
@pytest.mark.parametrize(
    ("scheme", "inputs", "delay"),
    [
        ("gauss-seidel", "hold", 0),
        ("gauss-seidel", "predict", 0),
        ("jacobi", "hold", 2),
        ("jacobi", "predict", 0),
    ],
)
def test_a_feedthrough_chain_has_the_documented_delay(names, scheme, inputs, delay):
    system = System()
    for name in names:
        system.add(name, Clock() if name == "source" else probe("Gain", rollback=False))
    system.connect("source.y", "first.u")
    system.connect("first.y", "second.u")
    result = system.simulate(stop=2, step=0.1, scheme=scheme, inputs=inputs)
    assert result["second.y"][10:] == pytest.approx(result["time"][10:] - 0.1 * delay, abs=1e-12)


def test_a_tick_passes_through_feedthrough_fmus_at_once():
    system = alone(Pulse(width=0.5))
    system.add("gain", probe("Gain", rollback=False), parameters={"k": 3.0})
    system.add("relay", probe("Gain"))
    system.add("hold", Hold(sample_time=0.5))
    system.connect("a.y", "gain.u")
    system.connect("gain.y", "relay.u")
    system.connect("relay.y", "hold.u")
    result = system.simulate(stop=3, output_interval=0.5)
    assert result["hold.y"].tolist() == [3.0, 0.0, 3.0, 0.0, 3.0, 0.0, 3.0]


class Counter(Model):
    period = Parameter(0.1, "s")
    u, seen, count = Input(0.0), Output(0.0), Output(0.0)

    def equations(self):
        yield when(sample(self.period), self.count == pre(self.count) + 1, self.seen == self.u)


@pytest.mark.parametrize(("period", "ticks"), [(0.1, 900), (0.7, 1000), (0.001, 9000)])
def test_a_models_own_clock_meets_the_ticks_around_it(period, ticks):
    system = alone(Counter(period=period))
    for name in ("before", "z_after"):
        system.add(name, Hold(sample_time=period))
    system.connect("before.last_tick", "a.u")
    system.connect("a.count", "z_after.u")
    result = system.simulate(stop=round(period * ticks, 9), output_interval=period)
    assert result["z_after.y"][:-1].tolist() == list(range(1, ticks + 1))
    assert (result["a.seen"] == result["time"])[1:-1].all()  # initialisation comes before the first ticks


@pytest.mark.parametrize(("period", "samples"), [(1.0, 2), (0.1, 3), (0.3, 1)])
def test_a_delay_of_whole_samples_between_samplers_is_exact(period, samples):
    system = alone(Hold(sample_time=period))
    system.add("delay", Delay(delay=round(samples * period, 9)))
    system.add("reader", Hold(sample_time=period))
    system.connect("a.ticks", "delay.input")
    system.connect("delay.output", "reader.u")
    result = system.simulate(stop=round(50 * period, 9), output_interval=period)
    assert set((result["a.ticks"] - result["reader.y"])[samples:-1]) == {samples}


class Sawtooth(Model):
    x, high = Output(0.0, nominal=1.0), Output(False)

    def equations(self):
        yield der(self.x) == 1.37
        yield self.high == (self.x > 0.5)
        yield when(self.x > 1, reinit(self.x, 0.0))


def sawtooth_into_integrator(folder, output, **declares):
    export_fmu(Sawtooth(), folder / "saw.fmu", fmi=3)
    system = alone(folder / "saw.fmu")
    system.add("area", probe("Trouble", **declares))
    system.connect(f"a.{output}", "area.u")
    return system


@pytest.mark.parametrize("settings", [{}, {"step": 0.01}], ids=str)
def test_a_group_goes_back_to_an_early_return_and_gets_past_it(tmp_path, settings):
    result = sawtooth_into_integrator(tmp_path, "x").simulate(stop=4, time_limit=60, **settings)
    assert result["area.y"][-1] == pytest.approx((2.5 + 0.48**2 / 2) / 1.37, abs=1e-6)


def test_a_flag_that_arrives_late_for_want_of_rollback_is_reported(tmp_path):
    result = sawtooth_into_integrator(tmp_path, "high", rollback=False).simulate(stop=4)
    assert "'area.u' got each change up to a step late" in " ".join(result.warnings)
