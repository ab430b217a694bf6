"""Sweeps on a pool of processes and on a Dask cluster."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pandas as pd
import pytest
from support.cases import LINE, contents_of, summary_in, wait_for, write_case
from support.command import start_wetend, wetend
from wetend.cases import grid, load_case, sweep

METRIC = '[metrics]\narea = { kind = "integral", signal = "line.y" }'
FRAGILE = '[components.f]\ntype = "blocks.py:Fragile"'
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*arguments, out="out"):
    return ["sweep", "line.toml", "--out", out, "--no-report", *arguments]


def test_the_table_has_names_status_metrics_and_last_values(tmp_path):
    write_case(tmp_path, LINE, METRIC, '[checks]\nsmall = { metric = "area", max = 110 }')
    outcome = wetend("sweep", "line.toml", "--vary", "line.slope=1,2,3", "--vary", "probe.gain=1,-1")
    assert outcome.status == 0, outcome.err
    out = tmp_path / "results" / "line-sweep"
    assert set(contents_of(out)) == {"sweep.csv", "summary.json", "report.html"}
    table = pd.read_csv(out / "sweep.csv")
    assert list(table.columns[:6]) == ["line.slope", "probe.gain", "status", "area", "line.y", "probe.y"]
    assert list(table["line.slope"]) == [1, 1, 2, 2, 3, 3]
    assert list(table.area) == pytest.approx(list(50 * table["line.slope"]))
    assert list(table["probe.y"]) == pytest.approx(list(0.01 * table["line.slope"] * table["probe.gain"]))
    assert list(table.checks) == ["passed"] * 4 + ["failed: small"] * 2


def test_variants_settings_and_the_cases_own_seeds_can_be_swept(tmp_path):
    text = LINE.replace("stop = 10", "stop = 10\nseeds = [5, 6]")
    case = load_case(write_case(tmp_path, text, '[variants.steep]\nset = { "line.slope" = 7 }'))
    table = sweep(case, grid({"variant": ["base", "steep"], "simulation.stop": [1, 2]}), workers=1).table
    assert list(table.seed) == [5, 6] * 4
    assert list(table["line.y"][::2]) == pytest.approx([2, 4, 7, 14])


def test_workers_can_start_afresh_as_on_windows_and_macos(tmp_path, monkeypatch):
    monkeypatch.setattr("wetend.cases.sweeps.pool._START_METHOD", "spawn")
    table = sweep(load_case(write_case(tmp_path)), grid({"line.slope": [1, 3]}), workers=1).table
    assert list(table["line.y"]) == pytest.approx([10, 30])


@pytest.mark.parametrize("name", ["line.slop", "lime.slope", "simulation.stpo", "variant"])
def test_an_unknown_name_is_refused_before_anything_runs(tmp_path, name):
    write_case(tmp_path)
    outcome = wetend(*command("--vary", f"{name}=1,2"))
    assert outcome.status == 2
    assert "Did you mean" in outcome.err or "Choose from" in outcome.err
    assert not (tmp_path / "out").exists()


def test_a_member_that_is_refused_fails_or_crashes_is_a_row_with_its_cause(tmp_path):
    write_case(tmp_path, LINE, FRAGILE)
    varied = ["line.slope==1+1,1,1,1", "f.at=99,99,3,3", "f.how=raise,raise,raise,exit"]
    outcome = wetend(*command("--pair", *(part for values in varied for part in ("--vary", values))))
    assert outcome.status == 1
    table = pd.read_csv("out/sweep.csv")
    assert list(table.status) == ["failed", "ok", "failed", "failed"]
    assert "not a quantity" in table.message[0] and "the spring broke" in table.message[2]
    assert "status 7" in table.message[3]
    assert table["line.slope"][0] == "'=1+1"
    assert summary_in(tmp_path / "out")["status"] == "failed"


def test_a_member_that_takes_its_worker_with_it_is_a_row_too(tmp_path):
    write_case(tmp_path, LINE.replace("blocks.py:Line", "fatal.py:Fatal"))
    (tmp_path / "fatal.py").write_text(
        "import os\nfrom blocks import Line\nclass Fatal(Line):\n"
        "    def check(self):\n        if self.slope == 2: os._exit(9)\n"
    )
    table = sweep(load_case("line.toml"), grid({"line.slope": [1, 2, 3]}), workers=2).table
    assert list(table.status) == ["ok", "failed", "ok"]
    assert "status 9" in table.message[1]


@posix_only
@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_sweep_resumes_and_equals_an_unbroken_one(tmp_path, blow):
    write_case(tmp_path, LINE, FRAGILE, 'parameters = { how = "wait", gate = "gate" }')
    arguments = ["--vary", "f.at=91,92,93,4,95", "--workers", "1"]
    process = start_wetend(*command(*arguments))
    wait_for((tmp_path / "gate.reached").exists)
    process.send_signal(blow)
    process.wait(timeout=60)
    (tmp_path / "gate").touch()
    _, err = process.communicate(timeout=60)
    assert "Traceback" not in err
    assert summary_in(tmp_path / "out")["status"] == "interrupted"
    if blow == signal.SIGINT:
        assert process.returncode == 130
        assert list(pd.read_csv("out/sweep.csv").status) == ["ok"] * 3 + ["interrupted"] * 2
    with (tmp_path / "out" / "sweep.journal").open("a") as journal:
        journal.write('{"member": 3, "sta')

    other = wetend(*command(*arguments, "--set", "line.slope=5"))
    assert other.status == 2
    assert "--restart" in other.err
    assert wetend("run", "line.toml", "--out", "out").status == 2
    assert "Resumed after 3 members" in wetend(*command(*arguments)).out
    assert "Resumed" not in wetend(*command(*arguments, out="unbroken")).out
    assert contents_of(tmp_path / "out")["sweep.csv"] == contents_of(tmp_path / "unbroken")["sweep.csv"]


def test_an_unreachable_cluster_is_reported(tmp_path):
    import socket

    pytest.importorskip("distributed")
    write_case(tmp_path)
    with socket.socket() as deaf:  # bound, so that the port is ours, but not listening
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        outcome = wetend(*command("--vary", "line.slope=1,2", "--cluster", address))
    assert outcome.status == 2
    assert address in outcome.err
    assert not (tmp_path / "out").exists()


@contextmanager
def dask_cluster(folder):
    """A scheduler and two workers on loopback, each worker with a folder and a cache of its own."""
    from distributed import Client

    with ExitStack() as stack:

        def start(name, *arguments):
            home = folder / name
            home.mkdir(parents=True)
            options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(
                [
                    sys.executable,
                    "-m",
                    "dask",
                    *arguments,
                    *options,
                    "--scheduler-file",
                    folder / "where.json",
                ],
                cwd=home,
                env=os.environ | {"WETEND_CACHE": str(home), "DASK_TEMPORARY_DIRECTORY": str(home)},
                stderr=stack.enter_context((home / "log").open("w")),
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "scheduler", "--port", "0")
        workers = [start(name, "worker", "--nthreads", "1", "--no-nanny") for name in ("first", "second")]
        with Client(scheduler_file=str(folder / "where.json"), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, workers


@pytest.mark.parametrize("count", [12, pytest.param(100, marks=pytest.mark.slow)])
def test_one_worker_two_and_a_cluster_that_loses_one_give_the_same_table(tmp_path, monkeypatch, count):
    pytest.importorskip("distributed")
    project = tmp_path / "project"
    noisy = '[components.noise]\ntype = "mine.py:Mine"\n[[data]]\nfile = "u.csv"'
    write_case(project, LINE.replace('"probe.u" = "line.y"', ""), METRIC, FRAGILE, noisy)
    (project / "u.csv").write_text("time,probe.u\n0,1\n10,3\n")
    (project / "mine.py").write_text("from beside_mine import WhiteNoise as Mine\n")
    (project / "beside_mine.py").write_text("from wetend.python_components import WhiteNoise\n")
    monkeypatch.chdir(project)
    design = ["--vary", "line.slope=-5:5", "--vary", "f.at=8:20", "--samples", count, "--seeds", "2"]
    for workers in (1, 2):
        assert wetend(*command(*design, "--workers", workers, out=tmp_path / f"on {workers}")).status == 1

    with dask_cluster(tmp_path / "cluster") as (address, workers):
        process = start_wetend(*command(*design, "--cluster", address, out=tmp_path / "on dask"))
        journal = tmp_path / "on dask" / "sweep.journal"
        wait_for(lambda: process.poll() is not None or (journal.exists() and journal.stat().st_size > 0))
        # From here on the workers can only have the files that were sent to them.
        monkeypatch.chdir(tmp_path)
        shutil.rmtree(project)
        wait_for(lambda: journal.read_text().count("\n") >= count // 2)
        workers[0].kill()
        assert journal.read_text().count("\n") < 2 * count
        _, err = process.communicate(timeout=300)
    assert process.returncode == 1, err

    tables = [contents_of(tmp_path / name)["sweep.csv"] for name in ("on 1", "on 2", "on dask")]
    assert tables[0] == tables[1] == tables[2]
    table = pd.read_csv(tmp_path / "on dask" / "sweep.csv")
    assert list(table.status == "ok") == list(table["f.at"] > 10)
    good = table[table.status == "ok"]
    assert list(good.area) == pytest.approx(list(50 * good["line.slope"]))
    assert list(good["probe.y"]) == pytest.approx([3] * len(good))
    assert good["noise.output"].nunique() == 2
