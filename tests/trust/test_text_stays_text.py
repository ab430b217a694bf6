"""Text from users and FMUs acts on neither the terminal, a spreadsheet, the C compiler nor a shell."""

import csv
import math
from pathlib import Path

import pytest
from fmpy import read_model_description, simulate_fmu
from support.command import wetend
from support.suppliers import LAG_BINARY, lag, library

REORDERING = "\u202e\x9b"  # what XML allows of the characters that a terminal obeys
AS_C = '*/ #error obeyed\n"); abort(); ??/ %s%n \\'

MODEL = f"""
from wetend.modeling import Model, Output, Parameter, der

class Decay(Model):
    __doc__ = {AS_C!r}
    rate = Parameter(2.0, meaning={AS_C!r})
    x = Output(1.0, {AS_C!r}, {AS_C!r})

    def equations(self):
        yield der(self.x) == -self.rate * self.x
"""


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", ["inspect", "run"])
def test_an_fmus_text_cannot_act_on_the_terminal(command):
    package = lag().edited('modelName="Lag"', f'modelName="[bold]{REORDERING}"')
    package.edited('name="u"', f'name="u{REORDERING}"').write(Path("lag.fmu"))
    outcome = wetend(command, "lag.fmu", *(["--set", f"{REORDERING}u=1"] if command == "run" else []))
    assert "\\u202e\\x9b" in outcome.out + outcome.err
    assert not set(REORDERING) & set(outcome.out + outcome.err)


def test_no_name_or_value_becomes_a_formula():
    lag().write(Path("lag.fmu"))
    Path("a.toml").write_text(
        """simulation = { stop = 1, seeds = 2 }
        label = "=label()"
        components."@lag" = { fmu = "lag.fmu" }
        metrics."+metric()" = { kind = "final", signal = "@lag.y" }"""
    )
    assert wetend("run", "a.toml", "--out", "run", "--no-report").status == 0
    assert (
        wetend("sweep", "a.toml", "--vary", "@lag.T=1,=value()", "--out", "sweep", "--no-report").status == 1
    )
    files = ("run/results.csv", "run/comparison.csv", "sweep/sweep.csv")
    cells = {
        cell for name in files for row in csv.reader(Path(name).read_text().splitlines()) for cell in row
    }
    assert {"'@lag.y", "'=label()", "'+metric()", "'=value()"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


def test_a_models_text_and_file_names_reach_neither_compiler_nor_shell(tmp_path):
    source, target = Path("-x $(mkdir ran) &.py"), Path("-o `mkdir ran`; 'å'.fmu")
    source.write_text(MODEL, encoding="utf-8")
    outcome = wetend("export", f"./{source}:Decay", f"--out=./{target}")
    assert outcome.status == 0, outcome.err
    assert set(tmp_path.iterdir()) == {tmp_path / source, tmp_path / target}
    variables = read_model_description(target).modelVariables
    assert {variable.description for variable in variables if variable.name == "rate"} == {
        AS_C.replace("\n", " ")
    }
    assert simulate_fmu(target, stop_time=1)["x"][-1] == pytest.approx(math.exp(-2), rel=1e-4)


def test_inspect_runs_none_of_an_fmus_code(tmp_path, monkeypatch):
    marking = """#include <stdio.h>
    #include <stdlib.h>
    __attribute__((constructor)) void mark(void) { fclose(fopen(getenv("MARK"), "w")); }"""
    monkeypatch.setenv("MARK", str(tmp_path / "ran"))
    lag().with_entries({LAG_BINARY: library(marking)}).write(Path("lag.fmu"))
    assert wetend("inspect", "lag.fmu").status == 0
    assert not (tmp_path / "ran").exists()
    wetend("run", "lag.fmu", "--no-report")
    assert (tmp_path / "ran").exists()
