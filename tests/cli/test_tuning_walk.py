"""Follows docs/tuning.md, which needs an FMU that must be downloaded."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import pytest
from support.command import wetend
from support.third_party import openmodelica_fmu

PAGE = (Path(__file__).parents[2] / "docs" / "tuning.md").read_text(encoding="utf-8")


def test_the_page_leads_to_a_loop_with_the_wanted_speed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(openmodelica_fmu("Mass_Damper"), tmp_path)
    bump, loop = re.findall(r"```text\n(format = 1.*?)```", PAGE, re.DOTALL)
    Path("bump.toml").write_text(bump, encoding="utf-8")
    Path("loop.toml").write_text(loop, encoding="utf-8")
    outcomes = [wetend(*line.split()) for line in re.findall(r"^\$ wetend (.*)", PAGE, re.MULTILINE)]
    assert [outcome.status for outcome in outcomes] == [0, 0, 0, 0]

    printed = tomllib.loads(outcomes[2].out[outcomes[2].out.index("[components") :])
    tuning = printed["components"]["pi"]["parameters"]
    assert tomllib.loads(loop)["components"]["pi"]["parameters"] == pytest.approx(tuning, rel=1e-3)
    # 10 s² + 20 s + 2 has the lags 9.472 and 0.528 s, and the gain is 1 / 2.
    assert (tuning["integral_time"], tuning["gain"]) == pytest.approx(
        (9.472, 9.472 / (0.5 * 5.528)), rel=0.02
    )
    metrics = json.loads(Path("results/loop/summary.json").read_text(encoding="utf-8"))["metrics"]
    assert metrics == pytest.approx({"overshoot": 0, "settling": 4 * 5}, abs=1)
