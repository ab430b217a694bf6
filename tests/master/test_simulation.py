"""Stepping by the caller, and checkpoints."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.probes import probe
from support.systems import assert_same_rows, mixed_system, oscillator
from wetend.foundation import InputError
from wetend.master import SimulationError, System

SETTINGS = {"stop": 4, "tolerance": 1e-3}


def lag(**declares):
    system = System()
    system.add("lag", probe("Lag", **declares))
    return system


def test_the_caller_can_close_a_loop():
    expected = 0.0
    with lag().start(stop=10) as simulation:
        for tick in range(1, 21):
            command = 2 * (1 - simulation.get("lag.y"))
            simulation.set("lag.u", command)
            assert simulation.advance_to(simulation.time + 0.1) == tick / 10
            expected += (2 * (1 - expected) - expected) * (1 - np.exp(-0.1))
            assert simulation.get("lag.y") == pytest.approx(expected, abs=1e-12)
        assert simulation.get("lag.T") == 1.0


def test_pauses_cost_no_accuracy():
    problem = oscillator(derivatives=True, rollback=False)
    with problem.system.start(stop=10, record=["a.x"]) as simulation:
        for time in np.sort(np.random.default_rng(1).uniform(0, 10, 50)):
            simulation.advance_to(time)
            assert simulation.get("a.x") == pytest.approx(problem.exact([time])["a.x"][0], abs=2e-5)


@pytest.mark.parametrize("pause", [0.0, 0.777, 1.0, 1.6, 2.35])
def test_a_restored_run_replays_exactly(pause):
    with mixed_system().start(**SETTINGS) as unbroken, mixed_system().start(**SETTINGS) as broken:
        unbroken.advance_to(pause)
        unbroken.advance_to(4)
        broken.advance_to(pause)
        saved = broken.save()
        broken.set({"pi.setpoint": -5.0, "tank.T": 0.1})
        broken.advance_to(3.3)
        broken.restore(saved)
        broken.advance_to(4)
    assert_same_rows(broken.finish(), unbroken.finish())


def test_restoring_undoes_a_failure():
    system = System()
    system.add("bad", probe("Trouble"), parameters={"u": 1.0})
    with system.start(stop=1) as simulation:
        saved = simulation.save()
        simulation.set("bad.fail_at", 0.5)
        with pytest.raises(SimulationError):
            simulation.advance_to(1)
        simulation.restore(saved)
        simulation.advance_to(1)
        assert simulation.get("bad.y") == pytest.approx(1.0)


def test_misuse_is_explained():
    with lag(rollback=False).start(stop=1) as simulation:
        simulation.advance_to(0.5)
        with pytest.raises(InputError, match="Going back takes save and restore"):
            simulation.advance_to(0.2)
        with pytest.raises(InputError, match="'lag' cannot be saved"):
            simulation.save()
    with pytest.raises(InputError, match="has finished"):
        simulation.advance_to(1)


RESUME = """
import sys
sys.path.insert(0, sys.argv[1])
from support.systems import mixed_system
mixed_system().simulate(stop=4, tolerance=1e-3, resume=sys.argv[2]).frame.to_pickle(sys.argv[3])
"""


def test_a_checkpoint_resumes_in_a_new_process_as_the_unbroken_run(tmp_path):
    saved, rest = tmp_path / "half.checkpoint", tmp_path / "rest.pickle"
    unbroken = mixed_system().simulate(**SETTINGS)
    assert_same_rows(mixed_system().simulate(**SETTINGS, checkpoint=saved, checkpoint_at=1.23), unbroken)
    subprocess.run([sys.executable, "-c", RESUME, Path(__file__).parents[1], saved, rest], check=True)
    resumed = pd.read_pickle(rest)
    assert 1.2 <= resumed.time[0] < 1.3  # rows wait for the fixed-step FMU, which stands at 1.2 s
    pd.testing.assert_frame_equal(
        resumed, unbroken.frame.tail(len(resumed)).reset_index(drop=True), check_exact=True
    )


def test_a_run_can_be_continued_beyond_its_stop(tmp_path):
    system = System()
    system.add("lag", probe("Lag"), parameters={"y0": 1.0})
    system.simulate(stop=1, checkpoint=tmp_path / "saved")
    assert system.simulate(stop=3, resume=tmp_path / "saved")["lag.y"][-1] == pytest.approx(np.exp(-3))


def test_those_who_cannot_be_saved_are_named_before_the_run(tmp_path):
    with pytest.raises(InputError, match="'lag' cannot serialise"):
        lag(rollback=False).simulate(stop=1, checkpoint=tmp_path / "saved")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data[: len(data) // 2], "checksum"),
        (lambda data: data.replace(b'"format": 1', b'"format": 7'), "format 7"),
        (lambda data: b"time,y\n", "not a wetend checkpoint"),
    ],
)
def test_a_damaged_checkpoint_is_refused(tmp_path, spoil, words):
    saved = tmp_path / "saved"
    lag().simulate(stop=1, checkpoint=saved)
    saved.write_bytes(spoil(saved.read_bytes()))
    with pytest.raises(InputError, match=words):
        lag().simulate(stop=2, resume=saved)


def test_another_systems_checkpoint_is_refused_with_the_difference(tmp_path):
    lag().simulate(stop=1, checkpoint=tmp_path / "saved")
    other = System()
    other.add("lag", probe("Lag"), parameters={"T": 2.0})
    with pytest.raises(InputError, match=r"'lag\.T' is 2\.0 here, but was absent"):
        other.simulate(stop=2, resume=tmp_path / "saved")
