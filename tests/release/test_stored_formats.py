"""What a user stored with the first release still opens. On a failure, mend the reader."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.command import wetend
from support.reports import Page
from support.stored_formats import CHECKPOINT_TIME, FORMAT_1
from wetend.signals import read_results


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FORMAT_1, tmp_path / "copy"))


def succeed(command):
    outcome = wetend(*command.split())
    assert outcome.status == 0, outcome.err


def lag(time, time_constant=10):
    return 2 * (1 - np.exp(-np.maximum(time - 4, 0) / time_constant))


def assert_right(frame, start=0):
    time = frame["time"].to_numpy()
    assert list(time) == list(range(start, 31, 2))
    assert frame["lag.output"].to_numpy() == pytest.approx(lag(time), abs=1e-4)
    assert frame["lag.late"].to_numpy() == pytest.approx(lag(time - 8), abs=1e-4)
    assert list(frame["counter.ticks"]) == list(time / 2 + 1)
    assert list(frame["counter.earlier"]) == list(np.maximum(time - 2, 0))
    # The noisy loop has no closed form, but its seed must keep giving the same numbers.
    stored = pd.read_csv("stored/run/results.csv").query(f"time >= {start}")
    assert list(frame.columns) == list(stored.columns)
    assert frame.to_numpy(float) == pytest.approx(stored.to_numpy(float), rel=1e-4, abs=1e-6)


def keys(data, path=""):
    """The paths of a summary's keys, but for those that name what happened in one run."""
    if isinstance(data, list):
        return {key for item in data for key in keys(item, path)}
    if not isinstance(data, dict) or path in (".limits", ".versions"):
        return {path}
    return {path}.union(*(keys(value, f"{path}.{key}") for key, value in data.items()))


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


def test_the_case_gives_the_same_results_and_every_key_that_scripts_may_read():
    succeed("run case.toml --out new --no-report")
    assert_right(read_results("new"))
    assert summary("new")["metrics"] == pytest.approx({"reached": lag(30), "error": 10 * lag(30)}, rel=1e-4)
    assert keys(summary("stored/run")) - keys(summary("new")) == set()
    assert set(pd.read_csv("stored/run/comparison.csv")) <= set(pd.read_csv("new/comparison.csv"))


def test_the_result_folder_is_read_and_reported():
    assert_right(read_results("stored/run"))
    succeed("report stored/run")
    text = Page(Path("stored/run/report.html")).root.text_content()
    assert [
        word for word in ("known answers", "quick", "reached", f"{lag(30):.3g}") if word not in text
    ] == []


def test_a_new_run_takes_over_the_result_folder():
    succeed("run base.toml --out stored/run --no-report")
    assert not Path("stored/run/comparison.csv").exists()


def test_the_sweep_folder_is_reported():
    succeed("report stored/sweep")
    assert "lag.time_constant" in Page(Path("stored/sweep/report.html")).root.text_content()
    table = pd.read_csv("stored/sweep/sweep.csv")
    assert list(table["lag.output"]) == pytest.approx([lag(30, 5), lag(30, 10)], abs=1e-4)


@pytest.mark.parametrize("compiler", ["", pytest.param("zig", marks=pytest.mark.slow)])
def test_the_checkpoint_resumes_whichever_compiler_builds_its_models(compiler, monkeypatch):
    monkeypatch.setenv("WETEND_CC", compiler)
    succeed("run base.toml --resume stored/half.checkpoint --out rest --no-report")
    # The row at the checkpoint's own time belongs to the run that saved it.
    assert_right(read_results("rest"), start=CHECKPOINT_TIME + 2)
