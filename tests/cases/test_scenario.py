"""Changes, ramps, faults and measured inputs, against closed forms."""

import numpy as np
import pytest
from support.cases import LINE, write_case
from wetend.cases import load_case, new_project
from wetend.foundation import InputError

TIMES = np.arange(11.0)
ALONE = LINE.replace('"probe.u" = "line.y"', "")
SUB_MODELS = """
from wetend.modeling import Input, Model, Output, Parameter

class Plain(Model):
    k = Parameter(1.0)
    u = Input(3.0)
    y = Output(0.0)
    def equations(self):
        yield self.y == self.k * self.u

class Square(Plain):
    def equations(self):
        yield self.y == self.k * self.u**2

class Whole(Model):
    law = Plain()
    y = Output(0.0)
    def equations(self):
        yield self.y == self.law.y
"""


def probe(folder, *text):
    result = load_case(write_case(folder, *text)).run().result
    assert result["time"] == pytest.approx(TIMES)
    return result["probe.y"]


def change(at, target, value, more=""):
    return f'[[changes]]\nat = {at}\nset = {{ "{target}" = {value} }}\n{more}'


def test_a_connection_converts_units_and_then_scales(tmp_path):
    scaled = LINE.replace('= "line.y"', '= { from = "line.y", gain = 3, offset = 1 }')
    assert probe(tmp_path, scaled) == pytest.approx(3 * 0.002 * TIMES + 1)
    raw = LINE.replace('= "line.y"', '= { from = "line.y", convert_units = false }')
    assert probe(tmp_path, raw) == pytest.approx(2 * TIMES)


def test_a_ramp_starts_from_the_value_before_it(tmp_path):
    given = ALONE.replace(':Probe"', ':Probe"\nparameters.u = "100 cm"')
    found = probe(tmp_path, given, change(2, "probe.u", '"3000 mm"', "over = 4"), change(7.5, "probe.u", -1))
    assert found == pytest.approx([1, 1, 1, 1.5, 2, 2.5, 3, 3, -1, -1, -1])


def test_a_change_outside_the_run_gets_a_warning_with_its_line(tmp_path):
    changes = [change(at, "probe.u", value) for at, value in ((-1, 3), (10, 3), (11, 5))]
    path = write_case(tmp_path, ALONE, *changes, change(-1, "line.slope", 0, "over = 2\nsteps = 2"))
    run = load_case(path).run()
    assert run.result["probe.y"] == pytest.approx([3] * 11)
    early, late = run.warnings
    assert "changes.0.at" in early and "hold from the start" in early
    line = path.read_text().splitlines().index("at = 11") + 1
    assert f"line {line}, changes.2.at: 11 s is after the run's stop at 10 s" in late


def test_a_run_that_is_shortened_on_purpose_leaves_out_its_scenario_quietly(tmp_path):
    fault = '[[faults]]\nsignal = "line.y"\nat = 8\nfreeze = true\n[variants.short]\nsimulation.stop = 5'
    case = load_case(write_case(tmp_path, LINE, fault))
    shortened = case.with_values({"simulation.stop": 5})
    assert not shortened.check().warnings and not case.variant("short").check().warnings
    (warning,) = shortened.with_values({"faults.0.at": 6}).check().warnings
    assert "6 s is after the run's stop at 5 s" in warning


def test_a_later_ramp_takes_over_midway(tmp_path):
    found = probe(tmp_path, ALONE, change(4, "probe.u", 0, "over = 2"), change(0, "probe.u", 8, "over = 8"))
    assert found == pytest.approx([0, 1, 2, 3, 4, 2, 0, 0, 0, 0, 0])


def test_a_parameter_ramps_smoothly_or_in_steps(tmp_path):
    unit_input = change(0, "probe.u", 1)
    stairs = probe(tmp_path, ALONE, unit_input, change(0.5, "probe.gain", 4, "over = 6\nsteps = 3"))
    assert stairs == pytest.approx([1, 1, 1, 2, 2, 3, 3, 4, 4, 4, 4])
    smooth = probe(tmp_path, ALONE, unit_input, change(1, "probe.gain", 4, "over = 3"))
    assert smooth == pytest.approx([1, 1, 2, 3, 4, 4, 4, 4, 4, 4, 4])


@pytest.mark.parametrize("signal", ["line.y", "probe.u"])
def test_a_frozen_signal_keeps_its_value_until_the_fault_ends(tmp_path, signal):
    fault = f'[[faults]]\nsignal = "{signal}"\nat = 2.5\nuntil = 6.5\nfreeze = true'
    assert probe(tmp_path, LINE, fault) == pytest.approx(0.002 * np.where(abs(TIMES - 4.5) < 2, 2.5, TIMES))


@pytest.mark.parametrize(("signal", "bias"), [("line.y", "50"), ("probe.u", "0.05"), ("line.y", '"5 cm"')])
def test_a_bias_is_in_the_unit_of_the_signal_named(tmp_path, signal, bias):
    fault = f'[[faults]]\nsignal = "{signal}"\nat = 3.5\nbias = {bias}'
    assert probe(tmp_path, LINE, fault) == pytest.approx(0.002 * TIMES + 0.05 * (TIMES > 3.5))


def test_faults_on_one_signal_add_up(tmp_path):
    faults = [f'[[faults]]\nsignal = "line.y"\nat = {at}\nbias = 1000' for at in (2.5, 5.5)]
    assert probe(tmp_path, LINE, *faults) == pytest.approx(0.002 * TIMES + (TIMES > 2.5) + (TIMES > 5.5))


def test_measured_data_drives_an_input_in_its_unit(tmp_path):
    (tmp_path / "mill.csv").write_bytes(
        "Tid;Nivå [cm]\r\n0;0\r\n4;100,0\r\n6;Bad\r\n8;20,0\r\n".encode("cp1252")
    )
    data = '[[data]]\nfile = "mill.csv"\ncolumns = { "probe.u" = "Nivå" }'
    assert probe(tmp_path, ALONE, data) == pytest.approx(np.interp(TIMES, [0, 4, 8], [0, 1, 0.2]))
    assert probe(tmp_path, ALONE, data, 'interpolation = "hold"')[[3, 5, 7, 9]] == pytest.approx(
        [0, 1, 1, 0.2]
    )
    warnings = " ".join(load_case(tmp_path / "line.toml").run().warnings)
    assert "from 0 to 8 s" in warnings


@pytest.mark.parametrize(
    ("written", "unit", "one", "words"),
    [
        ("M3/H", "m3/s", 1 / 3600, "read as m3/h"),
        ("L/MIN", "m3/s", 1 / 60_000, "read as l/min"),
        ("KPA", "Pa", 1000, "read as kPa"),
        ("DEGC", "K", 274.15, "read as degC"),
        ("MPA", "Pa", 1, "MPA is not known"),
    ],
)
def test_a_unit_in_capitals_is_read_as_meant_unless_in_doubt(tmp_path, written, unit, one, words):
    (tmp_path / "u.csv").write_text(f"time,Reading [{written}]\n0,1\n10,1\n")
    (tmp_path / "meter.py").write_text(
        "from wetend.modeling import Input, Model, Output\n"
        f"class Meter(Model):\n    u, y = Input(0.0, '{unit}'), Output(0.0, '{unit}')\n"
        "    def equations(self):\n        yield self.y == self.u\n"
    )
    text = 'format = 1\n[simulation]\nstop = 10\n[components.meter]\ntype = "meter.py:Meter"\n'
    data = '[[data]]\nfile = "u.csv"\ncolumns = { "meter.u" = "Reading" }'
    run = load_case(write_case(tmp_path, text, data)).run()
    assert run.result["meter.y"][-1] == pytest.approx(one)
    assert words in " ".join(run.warnings)


@pytest.mark.parametrize(
    ("heading", "words"), [("probe.u [TUM]", "TUM is not known"), ("probe.gain [%]", "declares no unit")]
)
def test_a_column_that_cannot_be_converted_is_not_passed_on_in_silence(tmp_path, heading, words):
    (tmp_path / "u.csv").write_text(f"time,{heading}\n0,2\n10,2\n")
    text = LINE.replace('"probe.u" = "line.y"', "parameters = { u = 1 }").replace("[connections]", "")
    target = heading.split()[0]
    data = f'[[data]]\nfile = "u.csv"\ncolumns = {{ "{target}" = "{target}" }}'
    run = load_case(write_case(tmp_path, text, data)).run()
    assert run.result["probe.y"][-1] == 2
    assert [words in warning for warning in run.warnings] == [True]


def test_columns_named_like_inputs_need_no_pairing(tmp_path):
    (tmp_path / "u.csv").write_text("time,probe.u,probe.on\n0,2,0\n4.5,2,1\n7.5,2,0\n10,2,0\n")
    assert probe(tmp_path, ALONE, '[[data]]\nfile = "u.csv"') == pytest.approx(2 * (abs(TIMES - 6) < 1.5))


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("slope = 2.0", "slop = 2.0", 9, "Did you mean 'slope'?"),
        ("slope = 2.0", 'slope = "2 kg"', 9, "cannot be converted"),
        ("slope = 2.0", "slope = -2e6", 9, "at least -1000"),
        ("blocks.py:Line", "blocks.py:Lime", 8, "Did you mean 'Line'?"),
        ("blocks.py:Line", "block.py:Line", 8, "Did you mean 'blocks.py'?"),
        ("blocks.py:Line", "Sinus", 8, "Did you mean 'Sine'?"),
        ('type = "blocks.py:Line"', 'fmu = "gone.fmu"', 8, "no file"),
        ('type = "blocks.py:Line"', 'fmu = "blocks.py"', 7, "zip"),
        ('"probe.u" = "line.y"', '"line.y" = "probe.u"', 15, "backwards"),
        ('"line.y"', '"lime.y"', 15, "Did you mean 'line'?"),
        ('"probe.u"', '"probe.uu"', 15, "Did you mean 'u'?"),
        ("output_interval = 1", 'record = ["probe.yy"]', 5, "Did you mean 'y'?"),
        ('"line.y"\n', '"line.y"\n' + change(1, "line.slop", 1), 18, "Did you mean 'slope'?"),
        ('"line.y"\n', '"line.y"\n' + change(1, "probe.u", 1), 18, "is connected"),
        ('"line.y"\n', '"line.y"\n' + change(1, "probe.u", 1, "over = 2"), 18, "fed by line.y"),
        ('"line.y"\n', '"line.y"\n' + change(1, "probe.on", 1, "over = 2"), 18, "real number"),
        ('"line.y"\n', '"line.y"\n[[faults]]\nsignal = "probe.y"\nat = 1\nbias = 1', 16, "not connected"),
        ('"line.y"\n', '"line.y"\n[metrics.m]\nkind = "max"\nsignal = "line.yy"', 18, "Did you mean 'y'?"),
    ],
)
def test_what_the_system_refuses_is_given_its_line(tmp_path, old, new, line, words):
    with pytest.raises(InputError) as caught:
        load_case(write_case(tmp_path, LINE.replace(old, new))).run()
    assert f"line.toml, line {line}," in str(caught.value)
    assert words in str(caught.value)


def test_a_fault_in_the_users_python_is_given_its_line(tmp_path):
    case = write_case(tmp_path)
    (tmp_path / "blocks.py").write_text("import math\n\nmath.sqrt(-1)\n")
    with pytest.raises(InputError, match=r"blocks\.py, line 3: ValueError"):
        load_case(case).build()


def test_a_slip_in_a_models_equations_is_given_its_line(tmp_path):
    new_project(tmp_path)
    plant = tmp_path / "plant.py"
    plant.write_text(plant.read_text().replace("- heat_lost", "- heat_lots"))
    with pytest.raises(InputError, match=r"plant\.py:17.*heat_lots"):
        load_case(tmp_path).build()


def test_two_projects_each_get_their_own_neighbouring_module(tmp_path):
    for slope in (1, 5):
        case = write_case(
            tmp_path / str(slope), LINE.replace("blocks.py:Line", "own.py:Own").replace("slope = 2.0", "")
        )
        (case.parent / "data_sheet.py").write_text(f"SLOPE = {slope}.0")
        own = "from blocks import Line\nfrom data_sheet import SLOPE\nclass Own(Line):\n    slope = SLOPE\n"
        (case.parent / "own.py").write_text(own)
        assert load_case(case).run().result["line.y"][-1] == pytest.approx(10 * slope)


def test_a_table_with_a_type_replaces_a_sub_model(tmp_path):
    (tmp_path / "parts.py").write_text(SUB_MODELS)
    whole = (
        '[components.whole]\ntype = "parts.py:Whole"\nparameters.law = { type = "parts.py:Square", k = 2 }'
    )
    case = load_case(write_case(tmp_path, LINE, whole))
    assert case.run().result["whole.y"][-1] == pytest.approx(2 * 3**2)
    assert case.with_values({"whole.law.k": 5}).run().result["whole.y"][-1] == pytest.approx(5 * 3**2)
