"""The master is not misled by an FMU that is not as it declares."""

import json
import os

import numpy as np
import pytest
from scipy.linalg import expm
from support.command import wetend
from support.suppliers import lag
from wetend.master import System

FIXED_STEP = ('canHandleVariableCommunicationStepSize="true"', "")
FEEDTHROUGH = ('<Unknown index="2" dependencies=""/>', '<Unknown index="2" dependencies="1"/>')
INNER_STEP = ('stepSize="0.1"', 'stepSize="0.01"')


def ring(path, **options):
    system = System()
    a = system.add("a", path, parameters={"T": 1.0, "y0": 1.0}, **options)
    b = system.add("b", path, parameters={"T": 0.25, "y0": 0.0}, **options)
    system.connect(a.y, b.u, gain=-3)
    system.connect(b.y, a.u)
    return system


def error_of(result):
    exact = [(expm(np.array([[-1, 1], [-12, -4]]) * time) @ [1, 0])[0] for time in result["time"]]
    return np.abs(result["a.y"] - exact).max()


def distrusts_rollback(result):
    warned = any("Its rollback is not used" in warning for warning in result.warnings)
    assert warned != result.participants["a"].capabilities.rollback
    return warned


@pytest.mark.parametrize("interface", ["co-simulation", "model-exchange"])
def test_sound_rollback_is_used_and_instances_share_the_process(tmp_path, interface):
    result = ring(lag().write(tmp_path / "Lag.fmu"), interface=interface).simulate(stop=3)
    assert result.participants["a"].capabilities.rollback and not result.warnings
    assert error_of(result) < 1e-4


@pytest.mark.parametrize(
    ("fault", "interface", "can_fork"),
    [
        ("forgetful", "co-simulation", True),
        ("crash SetFMUstate", "co-simulation", True),
        ("error SetFMUstate", "co-simulation", True),
        ("hang SetFMUstate", "co-simulation", True),
        ("crash SetFMUstate", "model-exchange", True),
        ("crash SetFMUstate", "co-simulation", False),
    ],
)
def test_rollback_that_is_declared_but_faulty_is_not_used(tmp_path, monkeypatch, fault, interface, can_fork):
    if not can_fork:
        monkeypatch.delattr(os, "fork", raising=False)
    result = ring(lag(fault).write(tmp_path / "Lag.fmu"), interface=interface).simulate(stop=3)
    assert distrusts_rollback(result) and result.steps.rejected == 0
    assert error_of(result) < 1e-3


def test_faulty_rollback_shows_even_where_one_step_moves_less_than_the_tolerance(tmp_path):
    system = System()
    system.add("a", lag("forgetful").write(tmp_path / "Lag.fmu"), parameters={"T": 1e4})
    assert distrusts_rollback(system.simulate(stop=1, tolerance=1e-3))


@pytest.mark.parametrize("fault", ["none", "forgetful"])
def test_a_fixed_step_fmu_in_a_loop_is_tried_too(tmp_path, fault):
    path = lag(fault).edited(*FIXED_STEP).edited(*FEEDTHROUGH).write(tmp_path / "Lag.fmu")
    assert distrusts_rollback(ring(path).simulate(stop=1, step=0.1, inputs="hold")) == (fault != "none")


@pytest.mark.parametrize("declared", [True, False])
def test_two_instances_that_share_state_each_equal_their_solo_run(tmp_path, declared):
    package = lag(f"shared {declared}").edited(*FIXED_STEP)
    if declared:
        package = package.edited("<CoSimulation", '<CoSimulation canBeInstantiatedOnlyOncePerProcess="true"')
    system, path = System(), package.write(tmp_path / "Lag.fmu")
    for name, time_constant in (("a", 1.0), ("b", 4.0)):
        system.add(name, path, parameters={"T": time_constant})
    result = system.simulate(stop=1)
    assert list(result["a.y"]) == pytest.approx(list(np.exp(-result["time"])), rel=1e-12)
    assert list(result["b.y"]) == pytest.approx(list(np.exp(-result["time"] / 4)), rel=1e-12)
    assert any("disturb each other" in warning for warning in result.warnings) != declared


@pytest.mark.parametrize(
    ("fault", "warning"),
    [
        ("flat", "declares that it interpolates inputs, but did not"),
        ("error SetRealInputDerivatives", "declares input derivatives but refuses them"),
        ("error GetRealOutputDerivatives", "declares output derivatives, but did not give them"),
    ],
)
def test_a_feature_that_does_not_work_is_done_without(tmp_path, fault, warning):
    result = ring(lag(fault).write(tmp_path / "Lag.fmu")).simulate(stop=3)
    assert error_of(result) < 1e-4
    assert warning in " ".join(result.warnings)


@pytest.mark.parametrize("inputs", ["predict", "hold"])
@pytest.mark.parametrize("fault", ["shy", "late", "defaults"])
def test_an_fmu_that_is_particular_about_the_order_of_initialisation_runs(tmp_path, fault, inputs):
    result = ring(lag(fault).write(tmp_path / "Lag.fmu")).simulate(stop=1, step=1e-3, inputs=inputs)
    assert error_of(result) < 5e-3 and not result.warnings


@pytest.mark.parametrize("fault", ["stubborn", "amnesia"])
def test_a_value_that_the_fmu_does_not_take_is_named(tmp_path, fault):
    result = ring(lag(fault).write(tmp_path / "Lag.fmu")).simulate(stop=1)
    assert result.warnings == ("Once initialised, 'b' reports other values than it was given for 'T'.",)


@pytest.mark.parametrize(("fault", "why"), [("even", "failed at them"), ("counting", "at each call")])
def test_a_solver_with_one_step_is_given_that_step(tmp_path, fault, why):
    system = System()
    system.add("a", lag(fault).edited(*INNER_STEP).write(tmp_path / "Lag.fmu"))
    result = system.simulate(stop=3)
    assert list(result["a.y"]) == pytest.approx(list(np.exp(-0.01 * np.arange(301))), rel=1e-12)
    assert why in result.warnings[0] and "steps by 0.01 s" in result.warnings[0]


@pytest.mark.parametrize(
    ("fault", "kind"),
    [("none", "model exchange"), ("idle", "co-simulation"), ("crash GetDerivatives", "co-simulation")],
)
def test_model_exchange_replaces_an_inaccurate_solver_only_if_it_works(tmp_path, fault, kind):
    system = System()
    system.add("a", lag(fault, ["-DEULER=1"]).write(tmp_path / "Lag.fmu"))
    result = system.simulate(stop=3)
    assert result.participants["a"].kind == f"FMI 2.0 {kind}"
    assert list(result["a.y"]) == pytest.approx(list(np.exp(-result["time"])), abs=1e-4)


def test_check_shows_what_the_trials_choose_but_runs_no_code_unless_asked(tmp_path, monkeypatch):
    monkeypatch.setenv("LAG_FREES", str(tmp_path / "freed"))
    path = lag(flags=["-DEULER=1"]).write(tmp_path / "Lag.fmu")
    assert ring(path).check(stop=3).participants["a"].kind == "FMI 2.0 co-simulation"
    assert not (tmp_path / "freed").exists()
    (tmp_path / "case.toml").write_text('simulation.stop = 3\ncomponents.a.fmu = "Lag.fmu"')
    shown = json.loads(wetend("check", tmp_path / "case.toml", "--json").out)
    assert shown["participants"]["a"]["kind"] == "FMI 2.0 model exchange"
    assert "Model Exchange interface is used instead" in shown["warnings"][0]
