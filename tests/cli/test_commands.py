"""The frame of the command, and `new`, `list`, `check`, `reproduce`, `schema` and `cache`."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support.cases import LINE, contents_of, summary_in, write_case
from support.command import start_wetend, wetend
from wetend.cases import load_case, studies
from wetend.cases.catalog import shipped_cases
from wetend.cli.app import COMMANDS

DOCS = Path(__file__).parents[2] / "docs"
STUDY = '''
"""Mock (2000): a paper that the test wrote."""
from wetend.foundation import RunError
from .figure import Figure

def figures():
    yield Figure("near", 1.0, 1.009, "m")
    yield Figure("far", 1.0, 1.011, cause="a misprint")
    yield Figure("worded", "smaller", 3.0)
    yield Figure("lost", 1.0, float("nan"))
    raise RunError("the plant blew up")
'''


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_help_loads_no_heavy_package():
    script = "import sys; from wetend.cli import main; main(['--help']); print(*sys.modules)"
    words = set(subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split())
    assert {"run", "sweep", "typer"} <= words
    assert not words & {"numpy", "pydantic", "rich", "pandas", "fmpy"}


@pytest.mark.parametrize("command", [name.rstrip("_") for name in COMMANDS])
def test_every_command_has_help(command):
    outcome = wetend(command, "--help")
    assert outcome.status == 0
    assert f"wetend {command}" in outcome.out


def test_text_from_a_case_cannot_act_on_the_terminal(tmp_path):
    write_case(tmp_path, LINE, '[metrics]\n"[red]\\u001b[2Jx" = { kind = "max", signal = "line.y" }')
    out = wetend("run", "line.toml", "--no-report").out
    assert r"[red]\x1b[2Jx" in out
    assert "\x1b" not in wetend("run", "\x1b[2J.toml").err


def test_an_accent_does_not_end_a_command_whose_output_is_ascii(tmp_path):
    write_case(tmp_path, LINE, '[metrics]\n"nivå" = { kind = "max", signal = "line.y" }')
    process = start_wetend("run", "line.toml", "--no-report", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert r"niv\xe5" in process.communicate()[0]
    assert process.returncode == 0


def test_a_new_project_runs_and_its_check_can_fail(tmp_path):
    assert wetend("new", "my heater").status == 0
    outcome = wetend("run", "my heater/case.toml")
    assert outcome.status == 0, outcome.err
    out = tmp_path / "results" / "my heater"
    assert [check["status"] for check in summary_in(out)["checks"]] == ["passed"]
    # At rest the heater gives what the tank loses: 70 W/K over 20 K.
    last = pd.read_csv(out / "results.csv").iloc[-1]
    assert (last["tank.temperature"], last["control.power"]) == pytest.approx((303.15, 1400), abs=15)
    assert wetend("run", "my heater", "--set", "control.gain=50", "--no-report").status == 1


def test_new_replaces_nothing(tmp_path):
    (tmp_path / "plant.py").write_text("mine")
    outcome = wetend("new", ".")
    assert outcome.status == 2
    assert contents_of(tmp_path) == {"plant.py": b"mine"}


def test_list_says_in_a_line_what_each_case_and_class_is():
    items = json.loads(wetend("list", "--json").out)
    assert {"PI", "Headbox", *shipped_cases()} <= {item["name"] for item in items}
    assert all(item["description"] and "\n" not in item["description"] for item in items)
    found = wetend("list", "headbox").out
    assert "Headbox" in found and "Sine" not in found


@pytest.mark.parametrize("name", shipped_cases())
def test_every_shipped_case_loads(name):
    assert load_case(name).content.description


def test_check_shows_order_loops_and_unconnected_inputs_and_writes_nothing(tmp_path):
    ring = """
        "a.input" = "b.output"
        "b.input" = "a.output"
        [components]
        a.type = "Gain"
        b.type = "Gain"
    """
    write_case(tmp_path, LINE, ring)
    overview = json.loads(wetend("check", "line.toml", "--json").out)
    assert overview["order"].index("line") < overview["order"].index("probe")
    assert [loop["variables"] for loop in overview["loops"]] == [["a.output", "b.output"]]
    assert overview["unconnected"] == {"probe.on": True}
    shown = wetend("check", "line.toml").out
    assert all(words in shown for words in ("a.output, b.output", "probe.on", "rollback"))
    assert not (tmp_path / "results").exists()


def test_check_examines_the_variants_too(tmp_path):
    write_case(tmp_path, LINE, '[variants.a]\nset = { "line.slop" = 1 }')
    outcome = wetend("check", "line.toml")
    assert outcome.status == 2
    assert "line.toml, line 18" in outcome.err


def test_reproduce_gives_each_figure_a_verdict_and_reports_a_failed_study(tmp_path, monkeypatch):
    (tmp_path / "mock_tanks.py").write_text(STUDY)
    monkeypatch.setattr(studies, "__path__", [*studies.__path__, str(tmp_path)])
    outcome = wetend("reproduce", "Mock", "--json")
    assert [row["verdict"] for row in json.loads(outcome.out)] == [
        "agrees",
        "differs",
        "cannot be checked",
        "differs",
    ]
    assert outcome.status == 1
    assert "the plant blew up" in outcome.err
    page = wetend("reproduce", "mock", "--markdown").out
    assert all(part in page for part in ("| far |  | 1 | 1.011 |  | differs | 1 |", "\n1. a misprint\n"))
    assert "Did you mean 'mock'?" in wetend("reproduce", "mok").err


def test_the_schema_is_printed():
    assert "stop" in json.loads(wetend("schema").out)["$defs"]["SimulationEntry"]["properties"]


def test_the_cache_can_be_found_and_cleared(tmp_path, monkeypatch):
    from wetend.foundation.cache import cached_entry

    monkeypatch.setenv("WETEND_CACHE", str(tmp_path))
    entry = cached_entry("test", "key", lambda folder: (folder / "file").write_bytes(bytes(2_000_000)))
    assert "2.0 MB" in wetend("cache").out
    assert wetend("cache", "--clear").status == 0
    assert not entry.exists()


def test_the_manual_has_every_command_and_the_options_of_run_and_sweep():
    pages = "".join((DOCS / name).read_text(encoding="utf-8") for name in ("commands.md", "sweeps.md"))
    assert [name for name in COMMANDS if f"`wetend {name.rstrip('_')}" not in pages] == []
    options = {
        option
        for command in ("run", "sweep")
        for option in re.findall(r"--[a-z][a-z-]+\b", wetend(command, "-h").out)
    }
    assert {option for option in options if option not in pages} == set()


def test_the_reference_has_every_key_of_the_case_file():
    page, schema = (DOCS / "case-file.md").read_text(encoding="utf-8"), json.loads(wetend("schema").out)
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    assert {key for key in keys if not re.search(rf"`\[*{key}[].`]", page)} == set()
