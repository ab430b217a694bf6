"""`wetend run`, and the folder that it writes."""

import json
import os
import shutil
import signal
import sys

import numpy as np
import pandas as pd
import pytest
from support.cases import LINE, contents_of, summary_in, wait_for, write_case
from support.command import start_wetend, wetend
from support.reports import Page
from wetend.signals import read_results

FRAGILE = '[components.f]\ntype = "blocks.py:Fragile"'
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return wetend("run", "line.toml", "--out", "out", "--no-report", *arguments)


def waiting_run(folder, **options):
    """A run in another process that has reached 5 s, and goes on when the file `gate` appears."""
    write_case(folder, LINE, FRAGILE, 'parameters = { at = 5, how = "wait", gate = "gate" }')
    process = start_wetend("run", "line.toml", "--out", "out", "--no-report", **options)
    wait_for(lambda: process.poll() is not None or (folder / "gate.reached").exists())
    wait_for((folder / "out" / "results.csv").exists)
    return process


@pytest.fixture(scope="module")
def earlier_results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    assert wetend("run", write_case(folder), "--out", folder / "out", "--no-report").status == 0
    return folder / "out"


def test_a_run_writes_the_promised_files(tmp_path):
    write_case(tmp_path)
    outcome = wetend("run", "line.toml", "--set", "line.slope=3 cm/s", "--stop", "0.1 min", "--step", "0.5")
    assert outcome.status == 0, outcome.err
    out = tmp_path / "results" / "line"
    assert set(contents_of(out)) == {"results.csv", "summary.json", "report.html", "run.log"}
    rows = pd.read_csv(out / "results.csv")
    assert list(rows.columns) == ["time", "line.y", "probe.y"]
    assert list(rows["probe.y"]) == pytest.approx([0.03 * second for second in range(7)])
    summary = summary_in(out)
    assert (summary["format"], summary["status"], summary["end_time"], summary["seed"]) == (1, "ok", 6, 0)
    assert summary["steps"] == {"accepted": 12, "rejected": 0, "min": 0.5, "max": 0.5}
    assert summary["seconds"].keys() == {"load", "stepping"}
    assert summary["definition"]["components"]["line"]["parameters"] == {"slope": "3 cm/s"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "line.slop=1"], "Did you mean 'slope'?"),
        (["--set", "lime.slope=1"], "Did you mean 'line'?"),
        (["--set", "line.slope"], "NAME=VALUE"),
        (["--set", "simulation.record=['nothing']"], "nothing"),
        (["--stop", "soon"], "not a quantity"),
        (["--step", "1", "--tolerance", "1e-3"], "not both"),
        (["--variant", "other"], "no variant"),
        (["--inputs", "none.csv"], "no file"),
        (["--resume", "none.checkpoint"], "none.checkpoint"),
        (["--junit", "line.toml/x.xml"], "line.toml"),
        (["--junit", "blocks.py"], "in the way"),
        (["--checkpoint", "blocks.py"], "in the way"),
        (["--checkpoint", "out/jumps.csv"], "one of the run's results"),
        (["--checkpoint-at", "5"], "checkpoint"),
        (["--frobnicate"], "No such option"),
    ],
)
def test_wrong_input_exits_with_2_and_leaves_earlier_results(tmp_path, earlier_results, arguments, words):
    write_case(tmp_path)
    shutil.copytree(earlier_results, tmp_path / "out")
    before = contents_of(tmp_path / "out")
    outcome = run(*arguments)
    assert outcome.status == 2
    assert words in outcome.err
    assert contents_of(tmp_path / "out") == before


@pytest.mark.parametrize(("how", "words"), [("raise", "the spring broke"), ("exit", "status 7")])
def test_a_failing_step_exits_with_1_and_keeps_the_rows(tmp_path, how, words):
    write_case(tmp_path, LINE, FRAGILE, f'parameters = {{ at = 6, how = "{how}" }}')
    outcome = wetend("run", "line.toml", "--out", "out")
    assert outcome.status == 1
    assert words in outcome.err and "t = 6 s" in outcome.err
    assert how == "exit" or "'f'" in outcome.err
    assert "Traceback" not in outcome.err
    assert list(pd.read_csv("out/results.csv")["time"])[:6] == [0, 1, 2, 3, 4, 5]
    assert summary_in(tmp_path / "out")["status"] == "failed"
    assert words in (tmp_path / "out" / "run.log").read_text()
    assert (tmp_path / "out" / "report.html").exists()


def test_a_failure_at_the_start_does_not_leave_an_older_success(tmp_path):
    write_case(tmp_path, LINE, FRAGILE)
    run()
    assert run("--set", "f.at=0").status == 1
    assert summary_in(tmp_path / "out")["status"] == "failed"
    assert len(pd.read_csv("out/results.csv")) <= 1


def test_a_new_run_removes_the_older_runs_files_and_no_others(tmp_path):
    write_case(tmp_path, LINE, "[variants.a]\n[variants.b]")
    assert wetend("run", "line.toml", "--out", "out").status == 0
    for mine in ("notes.txt", "runs/a/plot.png"):
        (tmp_path / "out" / mine).write_text("mine")
    assert run("--variant", "base").status == 0
    left = {name.replace(os.sep, "/") for name in contents_of(tmp_path / "out")}
    assert left == {"results.csv", "summary.json", "run.log", "notes.txt", "runs/a/plot.png"}
    assert not (tmp_path / "out" / "runs" / "b").exists()


@pytest.mark.parametrize("name", ["results.csv", "summary.json", "report.html"])
def test_a_file_that_no_run_wrote_is_never_replaced(tmp_path, name):
    write_case(tmp_path)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text("{}")
    outcome = run()
    assert outcome.status == 2
    assert name in outcome.err
    assert contents_of(tmp_path / "out") == {name: b"{}"}


@pytest.mark.parametrize("name", ["jumps.csv", "report.html"])
def test_a_file_that_the_earlier_run_had_no_need_to_write_is_not_taken_for_its_own(tmp_path, name):
    write_case(tmp_path)
    run()
    (tmp_path / "out" / name).write_text("mine")
    assert (run().status, (tmp_path / "out" / name).read_text()) == (2, "mine")


def test_a_report_made_afterwards_goes_with_its_run(tmp_path):
    write_case(tmp_path)
    run()
    assert wetend("report", "out").status == 0
    assert (run().status, (tmp_path / "out" / "report.html").exists()) == (0, False)


def test_a_summary_cannot_claim_files_outside_its_folder(tmp_path):
    write_case(tmp_path)
    run()
    summary = summary_in(tmp_path / "out")
    summary["files"] += ["../blocks.py", str(tmp_path / "line.toml"), "..", "", 5]
    (tmp_path / "out" / "summary.json").write_text(json.dumps(summary))
    assert run().status == 0
    assert (tmp_path / "blocks.py").exists() and (tmp_path / "line.toml").exists()


def test_two_runs_cannot_share_a_folder_at_once(tmp_path):
    first = waiting_run(tmp_path)
    second = run("--set", "f.at=100")
    (tmp_path / "gate").touch()
    first.communicate()
    assert (first.returncode, second.status) == (0, 2)
    assert "Another run" in second.err


@posix_only
def test_ctrl_c_exits_with_130_and_keeps_the_rows(tmp_path):
    process = waiting_run(tmp_path, start_new_session=True)
    os.killpg(process.pid, signal.SIGINT)
    _, err = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "Traceback" not in err
    assert summary_in(tmp_path / "out")["status"] == "interrupted"
    assert list(pd.read_csv("out/results.csv")["time"])[:5] == [0, 1, 2, 3, 4]


@posix_only
def test_after_a_kill_no_summary_claims_success_and_the_folder_can_be_used_again(tmp_path):
    write_case(tmp_path)
    run()
    (tmp_path / "out" / "results.csv").unlink()
    process = waiting_run(tmp_path, start_new_session=True)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate(timeout=60)
    assert summary_in(tmp_path / "out")["status"] == "interrupted"
    assert run("--set", "f.at=100").status == 0


@posix_only
def test_after_a_kill_in_the_middle_of_writing_the_rows_can_be_read_and_reported(tmp_path):
    write_case(tmp_path, LINE.replace("output_interval = 1", "step = 1e-7"))
    process = start_wetend("run", "line.toml", "--out", "out", start_new_session=True)
    results = tmp_path / "out" / "results.csv"
    wait_for(lambda: results.exists() and results.stat().st_size > 200_000)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate(timeout=60)
    rows = read_results(results)
    assert len(rows) > 1000
    assert np.allclose(rows["line.y"], 2e-7 * np.arange(len(rows)), rtol=1e-9, atol=0)
    assert wetend("report", "out").status == 0
    assert "Interrupted" in Page(tmp_path / "out" / "report.html").text("//header")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on file size")
def test_on_a_full_disk_the_rows_so_far_are_whole_and_the_run_has_failed(tmp_path):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000_000, 50_000_000))

    write_case(tmp_path)
    arguments = [
        "run",
        "line.toml",
        "--out",
        "out",
        "--set",
        "simulation.output_interval=3e-6",
        "--no-report",
    ]
    process = start_wetend(*arguments, preexec_fn=small_disk)
    _, err = process.communicate(timeout=120)
    assert process.returncode == 1
    assert "results.csv" in err and "Traceback" not in err
    assert summary_in(tmp_path / "out")["status"] == "failed"
    rows = pd.read_csv("out/results.csv")
    assert len(rows) > 1000
    assert rows["probe.y"].iloc[-1] == pytest.approx(0.002 * rows["time"].iloc[-1])


@posix_only
def test_a_terminal_gets_a_progress_bar(tmp_path):
    import pty
    import subprocess

    slow = "from blocks import *\nclass Slow(Fragile):\n    def step(self, time, dt): clock.sleep(0.1)\n"
    (tmp_path / "slow.py").write_text(slow)
    write_case(tmp_path, LINE, '[components.slow]\ntype = "slow.py:Slow"')
    terminal, other_end = pty.openpty()
    command = [sys.executable, "-m", "wetend.cli", "run", "line.toml", "--no-report"]
    subprocess.run(command, stderr=other_end, env=os.environ | {"TERM": "xterm"}, check=True)
    os.set_blocking(terminal, False)
    assert b"%" in os.read(terminal, 100_000)
    os.close(terminal)
    os.close(other_end)
