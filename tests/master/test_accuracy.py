"""Error against exact solutions, and the calls that it costs, as the FMUs themselves count them."""

import itertools

import numpy as np
import pytest
from support.blocks import Clock, Pulse
from support.probes import probe, traced_steps
from support.systems import lag_ring, oscillator, sampled_loop, stiff_ring, thermostat
from support.third_party import reference_fmu
from wetend.master import System

TOLERANCES = [1e-3, 1e-4, 1e-5, 1e-6, 1e-7]


def most_calls(trace):
    return max(traced_steps(trace, name).shape[1] for name in "ab")


@pytest.mark.parametrize("rollback", [True, False])
def test_the_oscillator_with_input_derivatives(trace, rollback):
    problem = oscillator(derivatives=True, rollback=rollback)
    result = problem.run()
    assert problem.error(result) < 1.4e-5
    assert most_calls(trace) <= 1100
    assert max(report.calls for report in result.participants.values()) == most_calls(trace)


def test_the_oscillator_that_declares_nothing(trace):
    problem = oscillator(rollback=False)
    assert problem.error(problem.run(tolerance=1e-3)) < 1e-3
    assert most_calls(trace) <= 2200


@pytest.mark.parametrize(
    ("a", "b", "stop"),
    [
        ({"m": 10.0, "d": 1.0}, {"m": 0.3}, 10.0),
        ({}, {"cc": 200.0}, 5.0),
        ({"m": 1e4, "d": 10.0, "hmax": 0.1}, {"m": 1e4, "d": 10.0, "dc": 50.0, "hmax": 0.1}, 1000.0),
        ({"m": 1e-6, "d": 1e-4, "hmax": 1e-6}, {"m": 1e-6, "d": 1e-4, "dc": 5e-4, "hmax": 1e-6}, 0.01),
        ({"x0": 1e-7}, {}, 10.0),
        ({"x0": 1e7}, {}, 10.0),
    ],
    ids=["unequal masses", "stiffer", "slow", "fast", "tiny", "huge"],
)
@pytest.mark.parametrize(("derivatives", "tolerance", "calls"), [(True, 1e-5, 1300), (False, 1e-3, 2200)])
def test_other_oscillators_need_no_tuning(trace, a, b, stop, derivatives, tolerance, calls):
    problem = oscillator(a, b, stop, derivatives=derivatives, rollback=False)
    assert problem.error(problem.run(rows=200, tolerance=tolerance)) < 3 * tolerance
    assert most_calls(trace) <= calls


@pytest.mark.parametrize(
    "declares",
    [
        {"rollback": False},
        {"rollback": True},
        {"rollback": False, "derivatives": True},
        {"derivatives": True, "slopes": True},
        {"slopes": True},
        {"derivatives": True, "dependencies": False},
        {"rollback": False, "dependencies": False},
        {"derivatives": True, "declares_b": {"rollback": False}},
        {"rollback": False, "declares_b": {"derivatives": True}},
    ],
    ids=str,
)
@pytest.mark.parametrize("scheme", ["gauss-seidel", "jacobi"])
def test_the_oscillator_stays_within_ten_times_the_tolerance(declares, scheme):
    problem = oscillator(**declares)
    for tolerance in TOLERANCES[::2]:
        assert problem.error(problem.run(rows=100, tolerance=tolerance, scheme=scheme)) < 10 * tolerance


@pytest.mark.parametrize(
    "make",
    [
        lambda: oscillator(b={"dc": 500.0, "hmax": 1e-4}, stop=2.0, rollback=False),
        lambda: oscillator(b={"m": 0.01, "hmax": 1e-4}, stop=2.0),
        lambda: lag_ring([1.0, 0.02, 2.0], gain=-4.0, rollback=False, dependencies=False),
    ],
    ids=["stiff damper", "light mass", "no dependencies"],
)
def test_the_error_of_holding_is_seen_behind_feedthrough(make):
    problem = make()
    for tolerance in (1e-4, 1e-5):
        assert problem.error(problem.run(rows=100, tolerance=tolerance)) < 10 * tolerance


def test_a_lag_too_short_to_matter_does_not_shorten_the_steps():
    problem = lag_ring([1.0, 1e-7, 2.0], gain=-4.0, starts=[1.0, 1.0, 0.0], rollback=False)
    result = problem.run(rows=100)
    assert problem.error(result) < 3e-5
    assert result.steps.accepted < 500


def test_input_derivatives_that_are_ignored_are_not_relied_on():
    problem = lag_ring([1.0, 0.5, 2.0], gain=-4.0, derivatives=True)  # a Lag takes them, and then holds
    result = problem.run(rows=100)
    assert problem.error(result) < 3e-5
    assert "'lag0' declares that it interpolates inputs, but did not" in result.warnings[0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: oscillator(rollback=False),
        lambda: stiff_ring(rollback=False),
        thermostat,
        lambda: sampled_loop(rollback=False),
        lambda: lag_ring([1.0, 0.5, 2.0], gain=-4.0, rollback=False),
    ],
    ids=["oscillator", "stiff", "events", "sampled", "ring"],
)
def test_the_error_falls_steadily_with_the_tolerance(make):
    problem = make()
    errors = [problem.error(problem.run(rows=100, tolerance=tolerance)) for tolerance in TOLERANCES]
    assert all(later < earlier / 2 for earlier, later in itertools.pairwise(errors)), errors
    assert all(error < 3 * tolerance for error, tolerance in zip(errors, TOLERANCES, strict=True)), errors


@pytest.mark.parametrize(
    ("declares", "inputs", "order"),
    [({}, "hold", 1), ({}, "predict", 2), ({"derivatives": True}, "predict", 2)],
)
def test_fixed_steps_converge_at_least_at_their_order(declares, inputs, order):
    problem = oscillator(**declares)
    coarse, fine = (problem.error(problem.run(rows=100, step=step, inputs=inputs)) for step in (2e-3, 1e-3))
    assert coarse / fine > 0.9 * 2**order


def test_held_inputs_count_the_error_of_holding():
    problem = oscillator(rollback=False, stop=2.0)
    assert problem.error(problem.run(rows=100, tolerance=1e-3, inputs="hold")) < 1e-2


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-6])
def test_an_unannounced_jump_is_located_in_few_steps(tolerance):
    result = thermostat(stop=1.0).system.simulate(stop=1.0, tolerance=tolerance)
    switches = result["time"][1:][np.diff(result["relay.y"]) != 0]
    assert switches == pytest.approx(np.log(1.5) * np.array([1, 2]), abs=tolerance)
    assert result.steps.accepted < 300


@pytest.mark.parametrize("lag", [1e8, 1e9, 1e10])
def test_a_jump_is_passed_although_the_shortest_steps_never_reach_it(lag):
    system = System()
    system.add("creep", probe("Lag"), parameters={"y0": 1.0, "u": 2.0, "T": lag})
    system.add("relay", probe("Relay"), parameters={"high": 1 + 100 / lag, "low": 1 + 100 / lag})
    system.connect("creep.y", "relay.u")
    result = system.simulate(stop=600, time_limit=60)
    assert result["time"][1:][np.diff(result["relay.y"]) != 0] == pytest.approx([100], abs=1e-3)
    assert result.steps.accepted < 1000


def test_a_jump_that_cannot_be_located_is_reported():
    result = thermostat(rollback=False).run()
    assert result.misses[0].signal == "relay.y"
    assert result.misses[0].first == pytest.approx(np.log(1.5), abs=0.06)
    assert "tolerance was missed on 'relay.y'" in " ".join(result.warnings)


def test_after_such_a_jump_the_next_ones_are_met_in_short_steps():
    result = thermostat(rollback=False).system.simulate(stop=5.0)
    level = result["room.y"][result["time"] > 0.5]
    # It moves by at most 0.6 a second, and a switch acts within two steps of 1.6 ms.
    assert (level.min(), level.max()) == pytest.approx((0.4, 0.6), abs=2e-3)
    assert result.steps.accepted < 4000


def test_output_times_do_not_shorten_steps():
    problem = oscillator(derivatives=True)
    assert problem.run(rows=10).steps.accepted == problem.run(rows=20_000).steps.accepted


def test_a_signal_that_is_only_recorded_is_resolved():
    system = System()
    system.add("wave", Clock(frequency=20.0))
    result = system.simulate(stop=10, output_interval=0.001)
    assert result["wave.y"] == pytest.approx(np.sin(20 * result["time"]), abs=3e-5)
    assert max(result.limits, key=result.limits.get) == "wave.y"


@pytest.mark.parametrize("rollback", [True, False])
def test_a_signal_that_leaves_zero_late_does_not_collapse_the_steps(rollback):
    system = System()
    system.add("pulse", Pulse(sample_time=2.0, width=1.0))
    system.add("rigid", probe("Lag", fixed_step=0.1))
    system.add("slow", probe("Lag", rollback=rollback), parameters={"T": 5.0})
    system.connect("pulse.y", "rigid.u")
    system.connect("rigid.y", "slow.u")
    assert system.simulate(stop=4).steps.accepted < 2000


def test_an_fmu_without_error_control_gets_inner_steps():
    system = System()
    system.add("lag", probe("EulerLag"), parameters={"y0": 1.0})
    result = system.simulate(stop=5, tolerance=1e-4)
    assert result["lag.y"] == pytest.approx(np.exp(-result["time"]), abs=1e-3)
    assert "accuracy of 'lag' depends on the step" in result.warnings[0]


def test_faulty_rollback_is_not_used():
    problem = oscillator(derivatives=True, forgetful=True)
    result = problem.run()
    assert problem.error(result) < 1e-4
    assert not result.participants["a"].capabilities.rollback


def test_an_fmu_at_its_own_inner_step_draws_no_warning():
    system = System()
    system.add("decay", reference_fmu("Dahlquist", 3))
    result = system.simulate(stop=3)
    assert result["decay.x"] == pytest.approx(0.9 ** np.round(10 * result["time"]))
    assert not result.warnings
