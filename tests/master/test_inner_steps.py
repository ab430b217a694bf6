"""FMUs with a fixed-step solver inside, as block-diagram tools make them. FMI 2 cannot declare its step."""

import numpy as np
import pytest
from support.blocks import Pulse
from support.probes import probe, traced_steps
from support.systems import assert_same_rows, lag_ring, oscillator, sampled_loop
from support.third_party import reference_fmu
from wetend.master import SimulationError, System
from wetend.master.hidden_steps import StepSearch


def lone_lag(**declares):
    system = System()
    system.add("lag", probe("Lag", **declares), parameters={"y0": 1.0})
    return system


@pytest.mark.parametrize("inner_step", [1e-5, 0.0025, 0.04])
def test_the_step_is_found(inner_step):
    result = lone_lag(inner_step=inner_step).simulate(stop=4)
    assert result.participants["lag"].capabilities.step_quantum == inner_step
    assert f"'lag' moves only every {inner_step:g} s" in result.warnings[0]
    assert result["lag.y"] == pytest.approx(np.exp(-result["time"]), abs=1e-12)


def test_a_reference_fmu_runs_alike_in_both_versions():
    results = []
    for version in (2, 3):
        system = System()
        system.add("wave", reference_fmu("VanDerPol", version))
        results.append(system.simulate(stop=20))
    assert_same_rows(*results)


@pytest.mark.parametrize("rollback", [True, False])
@pytest.mark.parametrize(
    "make",
    [
        lambda **declares: oscillator(inner_step=1e-5, **declares),
        lambda **declares: oscillator(inner_step=1e-5, declares_b=declares, **declares),
        lambda **declares: lag_ring([1.0, 0.5, 2.0], gain=-4.0, inner_step=1e-3, **declares),
        lambda **declares: sampled_loop(inner_step=1e-3, **declares),
    ],
    ids=["oscillator", "half of it", "ring", "sampled"],
)
def test_coupling_meets_the_tolerance_in_long_steps(make, rollback):
    problem = make(rollback=rollback)
    result = problem.run(rows=100)
    assert problem.error(result) < 3e-5
    assert max(report.calls for report in result.participants.values()) < 10_000


def test_a_change_and_a_pause_on_the_grid_are_landed_on():
    system = lone_lag(inner_step=1e-3)
    system.change(1.234, {"lag.u": 1.0})
    with system.start(stop=100) as simulation:
        simulation.advance_to(2.001)
        exact = np.exp(-2.001) + 1 - np.exp(1.234 - 2.001)
        assert simulation.get("lag.y") == pytest.approx(exact, abs=1e-12)


def test_a_wake_up_between_its_points_is_heard_at_the_next():
    system = System()
    system.add("pulse", Pulse(sample_time=2.0, width=0.5004))
    system.add("lag", probe("Lag", inner_step=1e-3))
    system.connect("pulse.y", "lag.u")
    result = system.simulate(stop=200, output_interval=1.0)
    assert result["lag.y"][1] == pytest.approx((1 - np.exp(-0.5004)) * np.exp(-0.4996), abs=1e-3)


def test_one_that_fails_at_other_steps_gets_only_its_own(trace, monkeypatch):
    monkeypatch.delenv("PROBE_ILLEGAL")  # the trial has to take a step that it refuses
    result = lone_lag(inner_step=0.01, whole_steps_only=True).simulate(stop=2)
    assert "'lag' declares variable steps, but failed at them" in result.warnings[0]
    assert traced_steps(trace, "lag")[1, -200:] == pytest.approx(0.01)
    assert result["lag.y"][-1] == pytest.approx(np.exp(-2), abs=1e-12)


@pytest.mark.parametrize("inner_step", [1e-4, 1e-3, 0.0025])
@pytest.mark.parametrize("rounds_up_from", [0.5, 1 - 1e-9, 1.0], ids=["round", "floor", "careless floor"])
def test_one_that_drops_the_rest_of_each_step_loses_no_time(rounds_up_from, inner_step):
    declares = {"inner_step": inner_step, "rounds_up_from": rounds_up_from}
    result = lone_lag(**declares).simulate(stop=4)
    assert result.participants["lag"].capabilities.step_quantum == inner_step
    assert result["lag.y"] == pytest.approx(np.exp(-result["time"]), abs=1e-12)
    ring = lag_ring([1.0, 0.5, 2.0], gain=-4.0, **declares)
    assert ring.error(ring.run(rows=100)) < 3e-5


def test_one_that_fails_at_a_negligible_step_gets_a_remedy_that_works():
    def run(**limits):
        system = System()
        system.add("gain", probe("Gain", fails_below=1e-9), parameters={"k": 3.0}, **limits)
        system.change(1.0, {"gain.u": 2.0})
        return system.simulate(stop=4)

    with pytest.raises(SimulationError, match=r"step of 1e-12 s .* give it a min_step"):
        run()
    assert run(min_step=1e-6)["gain.y"][-1] == 6.0


def test_a_loop_that_is_too_fast_for_it_is_reported():
    result = oscillator(inner_step=0.01).run()
    assert "moves too fast for the inner step of its FMU" in " ".join(result.warnings)


def test_a_staircase_that_the_trial_misses_costs_a_few_steps_a_stair(monkeypatch):
    monkeypatch.setattr(StepSearch, "find", lambda *_: None)
    result = oscillator(stop=2.0, inner_step=0.01, rollback=False).run(time_limit=60)
    assert result.steps.accepted < 10 * 200
