"""`wetend run` on FMU files: alone, with the keys that only they take, and across a checkpoint."""

import hashlib
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.cases import LINE, contents_of, summary_in, write_case
from support.command import start_wetend, wetend
from support.probes import probe

LOOP = """
[simulation]
stop = 8
output_interval = 0.25

[components]
lag = { fmu = "lag.fmu", parameters = { T = 2 } }
pi = { type = "PI", parameters = { gain = 2, integral_time = 1, sample_time = 0.1 } }
noise = { type = "Sensor", parameters = { sample_time = 0.3, noise = 0.01 } }

[connections]
"noise.input" = "lag.y"
"pi.measurement" = "noise.output"
"lag.u" = "pi.output"

[[changes]]
at = 1
over = 5
set = { "pi.setpoint" = 1 }

[[faults]]
signal = "lag.y"
at = 3
until = 5
freeze = true
"""


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(probe("Lag"), "lag.fmu")


def run(case, *arguments, out="out"):
    return wetend("run", case, "--out", out, "--no-report", *arguments)


def alone(component, simulation=""):
    Path("case.toml").write_text(f"[simulation]\nstop = 4\n{simulation}\n[components.a]\n{component}")
    return "case.toml"


def test_an_fmu_runs_with_its_default_experiment(tmp_path):
    experiment = b'<DefaultExperiment startTime="1" stopTime="3" stepSize="0.5"/><ModelVariables>'
    with zipfile.ZipFile("lag.fmu") as plain, zipfile.ZipFile("Min nivå.fmu", "w") as told:
        for name in plain.namelist():
            told.writestr(name, plain.read(name).replace(b"<ModelVariables>", experiment))
    outcome = run("Min nivå.fmu", "--set", "y0=2", "--set", "T=4")
    assert outcome.status == 0, outcome.err
    rows = pd.read_csv("out/results.csv")
    assert list(rows["time"]) == [1, 1.5, 2, 2.5, 3]
    assert list(rows["Min_nivå.y"]) == pytest.approx(list(2 * np.exp(-(rows["time"] - 1) / 4)), rel=1e-6)
    digest = hashlib.sha256(Path("Min nivå.fmu").read_bytes()).hexdigest()
    assert summary_in(tmp_path / "out")["components"]["Min_nivå"]["sha256"] == digest


def test_an_fmu_with_a_fixed_step_stops_by_default_after_a_whole_one():
    shutil.copy(probe("Lag", fixed_step=0.3), "lag.fmu")
    assert run("lag.fmu").status == 0
    assert list(pd.read_csv("out/results.csv")["time"]) == pytest.approx([0, 0.3, 0.6, 0.9])


def test_the_debug_logging_of_fmus_is_on_only_when_asked_for():
    Path("talker.py").write_text(
        "from wetend.modeling import Component\n"
        "from wetend.participants.fmi.logs import LOGGER\n"
        "class Talker(Component):\n"
        "    def step(self, time, dt): LOGGER.debug('a detail')\n"
    )
    for options in (["--fmu-debug"], []):
        assert run(alone('type = "talker.py:Talker"'), *options).status == 0
        assert ("a detail" in Path("out/run.log").read_text()) == bool(options)


def test_an_fmu_takes_its_inputs_from_a_file():
    Path("u.csv").write_text("time,u,other\n0,0,1\n2,2,1\n2,0,1\n4,0,1\n")
    outcome = run("lag.fmu", "--inputs", "u.csv", "--stop", "4", "--set", "simulation.output_interval=0.5")
    assert outcome.status == 0, outcome.err
    assert "other" in outcome.err
    rows = pd.read_csv("out/results.csv")
    time = rows["time"]
    exact = np.where(time <= 2, time - 1 + np.exp(-time), (1 + np.exp(-2)) * np.exp(2 - time))
    assert list(rows["lag.y"]) == pytest.approx(list(exact), abs=1e-4)


def test_a_file_with_no_column_for_any_input_is_refused():
    Path("u.csv").write_text("time,flow\n0,0\n2,2\n")
    outcome = run("lag.fmu", "--inputs", "u.csv")
    assert outcome.status == 2
    assert "the inputs are u." in outcome.err


def test_a_component_can_have_its_own_step():
    assert run(alone('fmu = "lag.fmu"\nstep = "250 ms"')).status == 0
    assert list(pd.read_csv("out/results.csv")["time"]) == [0.25 * step for step in range(17)]


def test_an_fmu_in_its_own_process_gives_the_same_rows(tmp_path):
    for isolate in ("true", "false"):
        assert run(alone(f'fmu = "lag.fmu"\nparameters.y0 = 1\nisolate = {isolate}'), out=isolate).status == 0
    assert contents_of(tmp_path / "true")["results.csv"] == contents_of(tmp_path / "false")["results.csv"]


def test_an_interface_that_the_fmu_lacks_is_refused_at_its_line():
    outcome = run(alone('fmu = "lag.fmu"\ninterface = "model-exchange"'))
    assert outcome.status == 2
    assert "case.toml, line" in outcome.err and "co-simulation" in outcome.err


@pytest.mark.parametrize(("trouble", "words"), [("crash_at", "crashed"), ("hang_at", "time limit")])
def test_a_crash_or_a_hang_costs_neither_the_rows_nor_the_explanation(tmp_path, trouble, words):
    shutil.copy(probe("Trouble"), "trouble.fmu")
    case = alone(f'fmu = "trouble.fmu"\nparameters.{trouble} = 2.2', 'step = 0.5\ninputs = "hold"')
    outcome = run(case, *(["--time-limit", "3"] if trouble == "hang_at" else []))
    assert outcome.status == 1
    assert all(part in outcome.err for part in ("'a'", "DoStep", words))
    assert list(pd.read_csv("out/results.csv")["time"]) == [0, 0.5, 1, 1.5, 2]
    assert summary_in(tmp_path / "out")["status"] == "failed"


def test_a_run_resumed_in_a_new_process_equals_the_unbroken_one(tmp_path):
    Path("loop.toml").write_text(LOOP)
    assert run("loop.toml", out="whole").status == 0
    assert run("loop.toml", "--checkpoint", "saved", "--checkpoint-at", "4", out="first").status == 0
    process = start_wetend("run", "loop.toml", "--resume", "saved", "--no-report")
    _, err = process.communicate()
    assert process.returncode == 0, err
    whole, rest = (
        Path(name, "results.csv").read_text().split() for name in ("whole", "results/loop-from-saved")
    )
    assert 15 <= len(rest[1:]) <= 17
    assert rest[1:] == whole[-len(rest) + 1 :]

    before = contents_of(tmp_path / "first")
    assert "up to this checkpoint" in run("loop.toml", "--resume", "saved", out="first").err
    assert contents_of(tmp_path / "first") == before
    other = run("loop.toml", "--resume", "saved", "--set", "lag.T=3")
    assert (other.status, "lag.T" in other.err) == (2, True)
    Path("saved").write_bytes(Path("saved").read_bytes()[:-20])
    damaged = run("loop.toml", "--resume", "saved")
    assert (damaged.status, "damaged" in damaged.err) == (2, True)


RING = """
simulation = { stop = 8, step = 0.25, scheme = "jacobi" }
connections = { "a.u" = "c.y", "b.u" = "a.y", "c.u" = "b.y" }

[components]
a = { fmu = "lag.fmu", parameters = { y0 = 1 } }
b = { fmu = "lag.fmu", step = 0.5 }
c = { fmu = "lag.fmu", step = 1 }
"""


def test_a_run_with_a_step_for_each_fmu_can_be_ended_halfway_and_taken_up_again():
    Path("ring.toml").write_text(RING)
    assert run("ring.toml", out="whole").status == 0
    assert run("ring.toml", "--stop", 4, "--checkpoint", "saved", out="first").status == 0
    assert run("ring.toml", "--resume", "saved", out="second").status == 0
    whole, first, second = (
        Path(name, "results.csv").read_text().split() for name in ("whole", "first", "second")
    )
    assert first + second[1:] == whole
    calls = {name: told["calls"] for name, told in summary_in(Path("whole"))["components"].items()}
    assert (calls["a"] - calls["c"], calls["b"] - calls["c"]) == (32 - 8, 16 - 8)  # all are tried out alike


def test_expensive_fmus_give_the_same_rows_side_by_side_as_in_turn(tmp_path):
    shutil.copy(probe("Trouble"), "slow.fmu")
    Path("slow.toml").write_text(
        """simulation = { stop = 20, step = 0.25, scheme = "jacobi" }
        connections = { "b.u" = "a.y" }
        components.a = { fmu = "slow.fmu", parameters = { work = 3e5, u = 1 } }
        components.b = { fmu = "slow.fmu", parameters = { work = 3e5 } }"""
    )
    for threads in ("true", "false"):
        assert run("slow.toml", "--set", f"simulation.threads={threads}", out=threads).status == 0
    assert contents_of(tmp_path / "true")["results.csv"] == contents_of(tmp_path / "false")["results.csv"]
    assert pd.read_csv("true/results.csv")["b.y"].iloc[-1] == pytest.approx(20**2 / 2, rel=1e-3)


def test_a_checkpoint_that_cannot_be_made_is_refused_before_the_run(tmp_path):
    shutil.copy(probe("Lag", rollback=False), "lag.fmu")
    outcome = run(alone('fmu = "lag.fmu"'), "--checkpoint", "saved")
    assert (outcome.status, "'a'" in outcome.err) == (2, True)
    several = run(write_case(tmp_path, LINE, "[variants.b]"), "--checkpoint", "saved")
    assert (several.status, "--variant" in several.err) == (2, True)
    assert not (tmp_path / "out").exists()


def test_an_fmu_that_stops_early_cannot_pass_the_checks_that_it_left_out(tmp_path):
    shutil.copy(probe("Trouble"), "trouble.fmu")
    Path("ref.csv").write_text("time,a.y\n0,0\n1,1\n3,3\n")
    checks = """
        [metrics]
        late = { kind = "max", signal = "a.y", window = [3, 4] }
        [checks]
        late = { metric = "late", max = 1e9 }
        same = { reference = "ref.csv", tolerance = 1e9 }
    """
    assert run(alone('fmu = "trouble.fmu"' + checks)).status == 0
    assert run("case.toml", "--set", "stop_at=2").status == 1
    summary = summary_in(tmp_path / "out")
    assert (summary["status"], [check["status"] for check in summary["checks"]]) == ("ok", ["failed"] * 2)


def test_the_remedy_for_an_ambiguous_file_of_inputs_can_be_typed_as_given():
    Path("u.csv").write_text("time,u\n01/02/2024 00:00:00,0\n01/03/2024 00:00:00,1\n")
    outcome = run("lag.fmu", "--inputs", "u.csv")
    assert (outcome.status, "--set data.0.date_order=" in outcome.err) == (2, True)
    assert run("lag.fmu", "--inputs", "u.csv", "--set", "data.0.date_order=mdy").status == 0
    assert pd.read_csv("out/results.csv")["data_lag_u.output"].iloc[-1] == pytest.approx(1 / 86400)
