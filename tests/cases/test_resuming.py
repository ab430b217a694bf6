"""The metrics and checks of a run that goes on from a checkpoint, and the cases that may not."""

import math

import pytest
from support.cases import LINE, summary_in, write_case
from support.command import wetend
from wetend.cases import load_case
from wetend.foundation import InputError
from wetend.master import past

WAVE = """
[simulation]
stop = 10
output_interval = 0.25
tolerance = 1e-4
[components.wave]
type = "Sine"
parameters = { period = 2.5 }
[metrics]
travel = { kind = "travel", signal = "wave.output" }
early = { kind = "rms", signal = "wave.output", window = [0, 2.5] }
[checks]
calm = { metric = "early", max = 0.5 }
"""
CHANGE = '[[changes]]\nat = 2\nset = { "probe.gain" = 2 }'


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_run_resumed_twice_has_the_metrics_and_checks_of_the_unbroken_one(tmp_path):
    # Only the recorded rows meet the first reference so closely. The second is wrong at 1 s.
    rows = "".join(f"{row / 4},{math.sin(math.tau * row / 10)}\n" for row in range(41))
    (tmp_path / "right.csv").write_text(f"time,wave.output\n{rows}")
    (tmp_path / "wrong.csv").write_text("time,wave.output\n1,5\n10,0\n")
    checks = [f'{name} = {{ reference = "{name}.csv", tolerance = 2e-4 }}' for name in ("right", "wrong")]
    write_case(tmp_path, WAVE, *checks)
    for options in (
        "--out whole --checkpoint first --checkpoint-at 3",
        "--out middle --resume first --stop 7 --checkpoint second --checkpoint-at 6",
        "--out rest --resume second",
    ):
        assert wetend("run", "line.toml", "--no-report", *options.split()).status == 1
    whole, rest = summary_in(tmp_path / "whole"), summary_in(tmp_path / "rest")
    assert rest["metrics"] == pytest.approx({"travel": 16, "early": math.sqrt(0.5)}, rel=1e-3)
    assert [check["status"] for check in rest["checks"]] == ["failed", "passed", "failed"]
    assert (rest["metrics"], rest["checks"], rest["warnings"]) == (whole["metrics"], whole["checks"], [])


def test_steps_too_many_to_carry_are_told_and_pass_no_check(tmp_path, monkeypatch):
    monkeypatch.setattr(past, "MOST_BYTES", 100)
    case = load_case(write_case(tmp_path, WAVE))
    assert "only its own part" in case.run(checkpoint="saved", checkpoint_at=3).warnings[0]
    rest = case.run(resume="saved")
    assert (rest.checks[0].status, "covers only 3" in rest.warnings[0]) == ("skipped", True)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"changes.0.set.probe.gain": 3}, r"change of 'probe.gain' at 2 s is 3.0 here, but was 2.0"),
        ({"changes.0.at": 5}, r"change of 'probe.gain' at 5 s is 2.0 here, but was absent"),
        ({"simulation.stop": 5}, "Stop later"),
    ],
)
def test_a_change_that_the_saved_state_has_not_had_is_refused(tmp_path, values, words):
    case = load_case(write_case(tmp_path, LINE, CHANGE))
    case.with_values({"simulation.stop": 5}).run(checkpoint="saved")
    with pytest.raises(InputError, match=words):
        case.with_values(values).run(resume="saved")
    later = case.with_overlay({"changes": [{"at": at, "set": {"probe.gain": at}} for at in (2, 6)]})
    assert later.run(resume="saved").result["probe.y"][-1] == pytest.approx(6 * 0.02)


def test_an_edited_default_is_a_difference(tmp_path):
    load_case(write_case(tmp_path)).run(checkpoint="saved", checkpoint_at=5)
    blocks = tmp_path / "blocks.py"
    blocks.write_text(blocks.read_text().replace("gain = Parameter(1.0)", "gain = Parameter(4.0)"))
    with pytest.raises(InputError, match=r"'probe.gain' is 4.0 here, but was 1.0"):
        load_case("line.toml").run(resume="saved")
