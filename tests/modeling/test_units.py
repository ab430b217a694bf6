import math
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from wetend.foundation import InputError
from wetend.modeling.units import Unit, conversion, parse_unit, quantity_in

PSI = 0.45359237 * 9.80665 / 0.0254**2


@pytest.mark.parametrize(
    ("name", "exponents", "factor", "offset"),
    [
        ("1", (0, 0, 0, 0, 0, 0, 0, 0), 1, 0),
        ("%", (0, 0, 0, 0, 0, 0, 0, 0), 0.01, 0),
        ("m3/s", (0, 3, -1, 0, 0, 0, 0, 0), 1, 0),
        ("m³/h", (0, 3, -1, 0, 0, 0, 0, 0), 1 / 3600, 0),
        ("kg/(m.s)", (1, -1, -1, 0, 0, 0, 0, 0), 1, 0),
        ("kg.m-1.s-1", (1, -1, -1, 0, 0, 0, 0, 0), 1, 0),
        ("N*m^-2", (1, -1, -2, 0, 0, 0, 0, 0), 1, 0),
        ("1/min", (0, 0, -1, 0, 0, 0, 0, 0), 1 / 60, 0),
        ("g/m2", (1, -2, 0, 0, 0, 0, 0, 0), 1e-3, 0),
        ("Nm", (1, 2, -2, 0, 0, 0, 0, 0), 1, 0),
        ("rpm", (0, 0, -1, 0, 0, 0, 0, 1), math.pi / 30, 0),
        ("degC", (0, 0, 0, 0, 1, 0, 0, 0), 1, 273.15),
        ("°F", (0, 0, 0, 0, 1, 0, 0, 0), 5 / 9, 459.67 * 5 / 9),
        ("degC/s", (0, 0, -1, 0, 1, 0, 0, 0), 1, 0),
        ("psig", (1, -1, -2, 0, 0, 0, 0, 0), PSI, 101325),
        ("barg", (1, -1, -2, 0, 0, 0, 0, 0), 1e5, 101325),
        ("mmH2O", (1, -1, -2, 0, 0, 0, 0, 0), 9.80665, 0),
    ],
)
def test_units_have_their_si_definitions(name, exponents, factor, offset):
    unit = parse_unit(name)
    assert unit.exponents == exponents
    assert (unit.factor, unit.offset) == pytest.approx((factor, offset), rel=1e-15)


@pytest.mark.parametrize(
    "name", ["", "widgets", "dB", "pH", "Nm3/h", "J/kg.K", "m(5/2)/s", "m^9^9^9", "(" * 150, "km999", "m/"]
)
def test_unknown_units_keep_their_name_and_pass_values_unchanged(name):
    assert parse_unit(name) == Unit(name)
    assert conversion(parse_unit(name), parse_unit("mm")) == (1, 0)


def test_differences_take_no_offset():
    assert conversion(parse_unit("degC"), parse_unit("K")) == (1, 273.15)
    assert conversion(parse_unit("degC"), parse_unit("K"), relative=True) == (1, 0)


@pytest.mark.parametrize(("source", "target"), [("m", "kg"), ("Hz", "rad/s"), ("1", "m")])
def test_different_dimensions_are_refused(source, target):
    with pytest.raises(InputError, match="cannot be converted"):
        conversion(parse_unit(source), parse_unit(target))


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("60 psig", "Pa", 60 * PSI + 101325),
        ("212degF", "degC", 100),
        ("1.5e1 L/min", "m3/s", 2.5e-4),
        ("3 %", "", 0.03),
        ("7", "m", 7),
        ("2 widgets", "widgets", 2),
    ],
)
def test_quantities(text, unit, value):
    assert quantity_in(text, unit) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("much", "m", "not a quantity"),
        ("1,5 m", "m", "comma"),
        ("2 blargs", "m", "unknown unit"),
        ("2 m", "", "declares no unit"),
        ("1e999 m", "m", "too large"),
    ],
)
def test_bad_quantities_name_the_cause(text, unit, cause):
    with pytest.raises(InputError, match=cause):
        quantity_in(text, unit)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*"ms1290./*^()-% ²°", "kg", "km", "**", "e"]), max_size=12).map("".join))
def test_any_text_gives_a_number_or_a_refusal(text):
    try:
        value = quantity_in(f"1 {text}", "m")
    except InputError:
        return
    assert value > 0


def test_a_second_process_does_not_load_pint():
    code = "import sys, wetend.modeling.units as u; print(u.parse_unit('kPa').factor, 'pint' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["1000.0", "False"]
