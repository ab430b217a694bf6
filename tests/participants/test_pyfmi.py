"""The real PyFMI as a back end. It installs from conda-forge only, so most of this is skipped without it."""

import os
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from support.command import wetend
from support.probes import probe
from support.third_party import openmodelica_fmu, reference_fmu
from wetend.foundation import InputError
from wetend.master import SimulationError, System

needs_pyfmi = pytest.mark.skipif(not find_spec("pyfmi"), reason="needs PyFMI, from conda-forge")


def load(path, **options):
    import pyfmi

    return pyfmi.load_fmu(str(path), log_file_name=os.devnull, **options)


def oscillator(source, declares, **options):
    system = System()
    a = system.add("a", source(probe("MassA", **declares)), **options)
    b = system.add("b", source(probe("MassB", **declares)), **options)
    system.connect(b.F, a.F)
    system.connect(a.x, b.xa)
    system.connect(a.v, b.va)
    return system


def exact_position(time):
    matrix = [[0, 1, 0, 0], [-60, -0.6, 50, 0.5], [0, 0, 0, 1], [50, 0.5, -70, -0.6]]
    return expm(np.array(matrix) * time)[0, 0]


@needs_pyfmi
@pytest.mark.parametrize("settings", [{"tolerance": 1e-4}, {"step": 1e-3, "inputs": "hold"}])
@pytest.mark.parametrize("declares", [{"rollback": False}, {"derivatives": True, "slopes": True}])
def test_the_oscillator_gives_the_same_results_as_through_our_own_loader(declares, settings):
    own = oscillator(str, declares).simulate(stop=2, **settings)
    assert own["a.x"][-1] == pytest.approx(exact_position(2), abs=0.02 if "step" in settings else 1e-3)
    for system in (oscillator(str, declares, backend="pyfmi"), oscillator(load, declares)):
        result = system.simulate(stop=2, **settings)
        assert "PyFMI" in result.participants["a"].kind
        pd.testing.assert_frame_equal(result.frame, own.frame, check_exact=True)


@needs_pyfmi
@pytest.mark.parametrize("interface", ["co-simulation", "model-exchange"])
@pytest.mark.parametrize("name", ["BouncingBall", "Stair", "VanDerPol", "MassSpringSystem"])
def test_other_tools_fmus_give_the_same_results(name, interface, temporary):
    path, frames = openmodelica_fmu(name) if name.startswith("Mass") else reference_fmu(name, 2), []
    for backend in ("native", "pyfmi"):
        system = System()
        system.add("a", path, interface=interface, backend=backend)
        frames.append(system.simulate(stop=10 if name == "Stair" else 2, step=0.01, inputs="hold").frame)
    assert frames[0].shape[1] > 1
    pd.testing.assert_frame_equal(*frames, rtol=1e-12, atol=1e-12)
    assert not list(temporary.iterdir())


@needs_pyfmi
def test_an_fmu_that_pyfmi_refuses_is_pointed_to_our_own_loader():
    system = System()
    system.add("a", reference_fmu("Feedthrough", 2), backend="pyfmi")
    with pytest.raises(InputError, match=r"PyFMI cannot load .* Leave out `backend`"):
        system.simulate(stop=1)


@needs_pyfmi
@pytest.mark.parametrize("kind", ["CS", "ME"])
def test_a_loaded_model_keeps_its_values_and_can_run_again(kind):
    model = load(reference_fmu("Dahlquist", 2), kind=kind)
    model.set("k", 2.0)
    for start, supervised in ((1, False), (3, False), (1, True), (1, False)):
        system = System()
        system.add("a", model, parameters={"x": start} if start != 1 else {})
        last = system.simulate(stop=1, step=0.1, supervised=supervised)["a.x"][-1]
        assert last == pytest.approx(start * (0.8**10 if kind == "CS" else np.exp(-2)), rel=1e-6)


@needs_pyfmi
def test_an_input_that_was_set_on_a_loaded_model_stays():
    model = load(probe("Lag", strict=False))
    model.set("u", 2.0)
    system = System()
    system.add("a", model)
    for _ in range(2):
        assert system.simulate(stop=1)["a.y"][-1] == pytest.approx(2 * (1 - np.exp(-1)), rel=1e-6)


@needs_pyfmi
def test_a_loaded_model_with_faulty_rollback_does_not_mislead_the_master():
    result = oscillator(load, {"forgetful": True, "derivatives": True}).simulate(stop=2)
    assert not result.participants["a"].capabilities.rollback
    assert result["a.x"][-1] == pytest.approx(exact_position(2), abs=1e-3)


@needs_pyfmi
def test_a_model_that_is_in_use_or_of_another_version_is_refused():
    model, system = load(probe("Lag")), System()
    system.add("a", model)
    system.add("b", model)
    with pytest.raises(InputError, match="load the FMU once for each component"):
        system.simulate(stop=1)
    system = System()
    system.add("a", reference_fmu("Dahlquist", 3), backend="pyfmi")
    with pytest.raises(InputError, match="only FMI 2 through PyFMI"):
        system.simulate(stop=1)


@needs_pyfmi
@pytest.mark.parametrize(("trouble", "words"), [("fail_at", "reported an error"), ("crash_at", "crashed")])
def test_a_failure_inside_pyfmi_is_explained(trouble, words):
    system = System()
    system.add("a", probe("Trouble"), backend="pyfmi", parameters={trouble: 0.55})
    with pytest.raises(SimulationError, match=f"'a' {words}.* in PyFMI's do_step at t = 0.5 s") as failure:
        system.simulate(stop=1, step=0.1, inputs="hold", supervised=True)
    assert failure.value.result["time"][-1] == 0.5


def run_case_through_pyfmi(tmp_path, keys=""):
    entry = f'fmu = "{probe("Lag").as_posix()}"\nbackend = "pyfmi"\nparameters.y0 = 1\n{keys}'
    (tmp_path / "case.toml").write_text(f"[simulation]\nstop = 1\n[components.a]\n{entry}")
    return wetend("run", tmp_path / "case.toml", "--out", tmp_path / "out", "--no-report")


@needs_pyfmi
@pytest.mark.parametrize("keys", ["", "isolate = true"])
def test_a_case_can_choose_pyfmi(tmp_path, keys):
    outcome = run_case_through_pyfmi(tmp_path, keys)
    assert outcome.status == 0, outcome.err
    assert pd.read_csv(tmp_path / "out" / "results.csv")["a.y"].iloc[-1] == pytest.approx(np.exp(-1))
    assert "through PyFMI" in (tmp_path / "out" / "summary.json").read_text()


@pytest.mark.skipif(bool(find_spec("pyfmi")), reason="PyFMI is installed")
def test_without_pyfmi_a_case_is_told_how_to_get_it(tmp_path):
    outcome = run_case_through_pyfmi(tmp_path)
    assert outcome.status == 2 and "conda install -c conda-forge pyfmi" in outcome.err
