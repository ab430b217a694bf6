"""`wetend export`."""

import fmpy
import pytest
from support.command import wetend


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def variables_of(path):
    return {variable.name: variable for variable in fmpy.read_model_description(path).modelVariables}


def test_a_class_is_exported_with_the_values_given():
    outcome = wetend("export", "AirTank", "-o", "out/tank.fmu", "--set", "supply_pressure=7 bar", "--fmi", 3)
    assert outcome.status == 0, outcome.err
    assert "FMI 3.0, native code" in outcome.out
    assert "Largest relative difference" in outcome.out
    assert float(variables_of("out/tank.fmu")["supply_pressure"].start) == pytest.approx(7e5)


def test_the_file_is_named_after_the_class_and_built_in_parameters_are_listed():
    outcome = wetend("export", "Sensor", "--set", "delay=2")
    assert "cannot change them: sample_time, delay" in outcome.out
    assert variables_of("Sensor.fmu")["delay"].max == "2.0"


def test_a_case_takes_picks_from_its_file_and_from_the_command(tmp_path):
    (tmp_path / "loop.toml").write_text(
        '[simulation]\nstop = 20\n[components.tank]\ntype = "LevelTank"\n'
        '[export]\ninputs = { q = "tank.inflow" }'
    )
    outcome = wetend(
        "export", "loop.toml", "--output", "h=tank.level", "--parameter", "tank.area", "--set", "tank.area=2"
    )
    assert outcome.status == 0, outcome.err
    variables = variables_of("loop.fmu")
    assert [variables[name].causality for name in ("q", "h", "tank.area")] == ["input", "output", "parameter"]
    assert float(variables["tank.area"].start) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Headbx"], "Did you mean 'Headbox'?"),
        (["sticky-levle"], "Did you mean 'sticky-level'?"),
        (["PI", "--set", "gian=2"], "Did you mean 'gain'?"),
        (["PI", "--fmi", 1], "must be 2 or 3"),
        (["PI", "--platform", "x86_64-window"], "Did you mean 'x86_64-windows'?"),
        (["PI", "--model-exchange"], "cannot be exported for Model Exchange"),
        (["PI", "-o", "pi.py"], "ends in .fmu"),
        (["PI", "--tolerance", 0], "must be a positive number"),
        (["PI", "--input", "u=pi.setpoint"], "are for cases"),
        (["missing.py:Thing"], "missing.py"),
    ],
)
def test_wrong_input_is_explained_and_writes_nothing(tmp_path, arguments, message):
    outcome = wetend("export", *arguments)
    assert outcome.status == 2
    assert message in outcome.err
    assert not list(tmp_path.iterdir())
