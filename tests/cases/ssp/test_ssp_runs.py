import math
import zipfile
from pathlib import Path

import fmpy.ssp
import numpy as np
import pytest
from fmpy.ssp.simulation import simulate_ssp
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree
from support.command import wetend
from support.ssp_files import (
    BOX,
    bindings,
    component,
    connection,
    connections,
    elements,
    linear,
    ssd,
    write_zip,
)
from support.third_party import reference_fmu
from wetend.cases import Case, load_case
from wetend.cases.ssp import read_ssp, write_ssp
from wetend.export import export_fmu
from wetend.modeling import Input, Model, Output, Parameter, der
from wetend.signals import read_results


class Lag(Model):
    lag = Parameter(1.0, "s")
    u = Input(0.0, "m")
    y = Output(0.0, "mm", nominal=1000.0)

    def equations(self):
        yield self.lag * der(self.y) == 1000 * self.u - self.y


@pytest.fixture(scope="module")
def lag(tmp_path_factory):
    path = tmp_path_factory.mktemp("fmus") / "Lag å.fmu"
    export_fmu(Lag(), path, model_exchange=True)
    return path


@pytest.fixture
def chain(lag):
    """A step of 1 m through two lags of 1 s, the second from a supplier."""
    return Case.from_table(
        {
            "description": "Two <lags> & a step",
            "simulation": {"stop": 4, "tolerance": 1e-7, "output_interval": 0.5},
            "components": {
                "first": {"type": f"{__file__}:Lag", "parameters": {"u": "100 cm"}},
                "second": {"fmu": str(lag), "parameters": {"lag": "1000 ms"}},
            },
            "connections": {"second.u": "first.y"},
            "metrics": {"end": {"kind": "final", "signal": "second.y"}},
        },
        name="chain",
    )


def two_lags(time):
    return 1000 * (1 - (1 + time) * np.exp(-time))


def test_a_case_comes_back_from_ssp_with_the_same_results(chain, tmp_path, caplog):
    case = chain.with_overlay({"changes": [{"at": 3, "set": {"first.u": "2 m"}}]})
    before = case.run()
    after = load_case(write_ssp(case, tmp_path / "chain.ssp")).run()
    assert after.result.frame.equals(before.result.frame)
    assert after.metrics["end"] == pytest.approx(two_lags(4) + two_lags(1), rel=1e-5)
    assert "other tools ignore" in caplog.text


def test_a_package_is_valid_and_fmpy_runs_it(chain, tmp_path):
    package = write_ssp(chain, tmp_path / "a.ssp")
    with zipfile.ZipFile(package) as archive:
        root = etree.fromstring(archive.read("SystemStructure.ssd"))
    schemas = Path(fmpy.ssp.__file__).with_name("schema")
    etree.XMLSchema(file=schemas / "SystemStructureDescription.xsd").assertValid(root)
    etree.XMLSchema(file=schemas / "SystemStructureParameterValues.xsd").assertValid(
        root.find(".//{*}ParameterSet")
    )
    assert (root.get("version"), root.get("description")) == ("1.0", "Two <lags> & a step")
    rows = simulate_ssp(str(package), stop_time=1.0, step_size=2**-10)
    assert rows["first.y"][-1] == pytest.approx(1000 * (1 - 1 / math.e), rel=1e-5)
    # FMPy converts no units, so it hands the second lag millimetres for metres.
    assert rows["second.y"][-1] / 1000 == pytest.approx(two_lags(1), rel=3e-3)


def test_a_package_with_every_type_of_fmi_3_is_valid_ssp_2_and_comes_back(tmp_path):
    resources = Path(pytest.importorskip("pyssp_standard").__file__).with_name("resources")
    values = {
        "UInt64_input": 2**64 - 1,
        "Int8_input": -128,
        "Float32_discrete_input": 0.5,
        "Boolean_input": True,
    }
    values |= {"String_input": "å <", "Binary_input": "00ff", "Enumeration_input": "Option 2"}
    types, arrays = (str(reference_fmu(name, 3)) for name in ("Feedthrough", "StateSpace"))
    table = {
        "simulation": {"stop": 2, "step": 1},
        "components": {
            "a": {"fmu": types, "parameters": values},
            "b": {"fmu": types},
            "c": {"fmu": arrays, "parameters": {"r": 2, "C": [[1, 2, 3], [4, 5, 6]]}},
            "d": {"fmu": arrays},
        },
        "connections": {f"b.{name}": f"a.{name.replace('input', 'output')}" for name in values}
        | {"d.u[2]": {"from": "c.y[1]", "gain": 2}},
    }
    case = Case.from_table(table)
    package = write_ssp(case, tmp_path / "a.ssp")
    with zipfile.ZipFile(package) as archive:
        root = etree.fromstring(archive.read("SystemStructure.ssd"))
    assert root.get("version") == "2.0"
    etree.XMLSchema(file=resources / "ssp2" / "SystemStructureDescription.xsd").assertValid(root)
    for parameter_set in root.iter("{*}ParameterSet"):
        etree.XMLSchema(file=resources / "ssp2" / "SystemStructureParameterValues.xsd").assertValid(
            parameter_set
        )
    back = load_case(package).run().result.frame
    assert back["b.UInt64_output"].iloc[-1] == 2**64 - 1
    assert back.equals(case.run().result.frame)


def test_python_components_travel_as_fmus(tmp_path):
    table = {
        "simulation": {"stop": 4, "tolerance": 1e-7, "output_interval": 0.25, "record": ["lag.y"], "seed": 5},
        "components": {
            "lag": {"type": f"{__file__}:Lag"},
            "noise": {"type": "WhiteNoise", "parameters": {"sample_time": 1.0}},
            "pi": {"type": "PI", "parameters": {"gain": 1e-3, "integral_time": 2.0, "sample_time": 0.5}},
        },
        "connections": {"pi.setpoint": "noise.output", "pi.measurement": "lag.y", "lag.u": "pi.output"},
    }
    case = Case.from_table(table)
    before, after = (
        each.run().result["lag.y"] for each in (case, load_case(write_ssp(case, tmp_path / "a.ssp")))
    )
    assert np.abs(before).max() > 0.05
    assert after == pytest.approx(before, abs=1e-4)


class Zones(Model):
    gains = Parameter(np.ones(2))
    u = Input(np.ones(2))
    y = Output(np.zeros(2))

    def equations(self):
        for zone in range(2):
            yield der(self.y[zone]) == self.gains[zone] * self.u[zone]


def test_arrays_of_fmi_2_are_written_element_by_element(tmp_path):
    export_fmu(Zones(), tmp_path / "Zones.fmu")
    table = {
        "simulation": {"stop": 2},
        "components": {"a": {"fmu": "Zones.fmu", "parameters": {"gains": [3, 5]}}, "b": {"fmu": "Zones.fmu"}},
        "connections": {"b.u": "a.y"},
    }
    package = write_ssp(Case.from_table(table, folder=tmp_path), tmp_path / "zones.ssp")
    result = load_case(package).run().result
    assert (result["b.y[0]"][-1], result["b.y[1]"][-1]) == pytest.approx((6, 10), rel=1e-4)
    # FMPy ignores bindings, so its gains are 1. It shows that another tool finds the connectors.
    assert simulate_ssp(str(package), stop_time=2.0, step_size=2**-8)["b.y[1]"][-1] == pytest.approx(
        2, rel=0.01
    )


def handwritten(lag, folder, link):
    first = component(
        "first",
        bindings({"u": '<ssv:Real value="1000" unit="mm"/>'}),
        "Lag.fmu",
        'implementation="ModelExchange"',
    )
    second = component("second", "", "Lag.fmu", 'implementation="CoSimulation"')
    text = ssd(elements(first, second) + connections(link), '<ssd:DefaultExperiment stopTime="2"/>')
    return write_zip(folder / "mixed.ssp", {"SystemStructure.ssd": text, "Lag.fmu": lag.read_bytes()})


def test_model_exchange_beside_co_simulation_converges_and_can_be_stepped(lag, tmp_path):
    case = load_case(handwritten(lag, tmp_path, connection("first:y", "second:u")))
    errors = []
    for step in (0.2, 0.02):
        result = case.with_values({"simulation.step": step, "simulation.inputs": "hold"}).run().result
        errors.append(abs(result["second.y"][-1] - two_lags(2)))
    assert "exchange" in result.participants["first"].kind.lower()
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.1)
    with case.build().start(stop=2, tolerance=1e-7) as simulation:
        simulation.advance_to(1)
        assert simulation.get("second.y") == pytest.approx(two_lags(1), rel=1e-5)


def test_suppressed_conversion_runs_from_the_command_line_and_as_a_converted_case(lag, tmp_path):
    link = connection("first:y", "second:u", linear(0.002), 'suppressUnitConversion="true"')
    package, converted = handwritten(lag, tmp_path, link), tmp_path / "own" / "mixed.toml"
    assert wetend("convert", package, "-o", converted).status == 0
    assert 'fmu = "resources/Lag.fmu"' in converted.read_text()
    for number, case in enumerate((package, converted)):
        assert (
            wetend("run", case, "--tolerance", 1e-7, "-o", tmp_path / str(number), "--no-report").status == 0
        )
        assert read_results(tmp_path / str(number))["second.y"].iloc[-1] == pytest.approx(
            2 * two_lags(2), rel=1e-5
        )
    converted.write_text("edited")
    assert (wetend("convert", package, "-o", converted).status, converted.read_text()) == (2, "edited")


FINITE = st.floats(allow_nan=False, allow_infinity=False)
PARAMETERS = st.fixed_dictionaries(
    {},
    optional={
        "p": FINITE,
        "b.p": FINITE,
        "'q r'": st.text(
            st.characters(codec="utf-8", categories=["L", "P", "S", "Zs"], include_characters="\n\t")
        ),
        "on": st.booleans(),
    },
)
FEEDS = st.fixed_dictionaries(
    {},
    optional={
        "u": st.fixed_dictionaries(
            {
                "from": st.just("y"),
                "gain": st.floats(-9, 9),
                "offset": st.floats(-9, 9),
                "convert_units": st.booleans(),
            }
        ),
        "us[2]": st.fixed_dictionaries({"from": st.sampled_from(["ys[0]", "ys[1]", "y"])}),
        "i": st.fixed_dictionaries({"from": st.just("o"), "mapping": st.just([[-(2**63), 4]])}),
        "läge": st.fixed_dictionaries({"from": st.just("mode"), "mapping": st.just([[1, 8], [2, 7]])}),
    },
)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.dictionaries(st.sampled_from(["a", "x.y", "ö <&>"]), st.tuples(PARAMETERS, FEEDS), min_size=1))
def test_any_case_survives_the_round_trip(tmp_path_factory, parts):
    folder = tmp_path_factory.mktemp("trip")
    fmu, source = write_zip(folder / "Box.fmu", {"modelDescription.xml": BOX}), next(iter(parts))
    table = {
        "simulation": {"start": 0.1, "stop": 7.0, "step": 0.3},
        "components": {name: {"fmu": str(fmu), "parameters": given} for name, (given, _) in parts.items()},
        "connections": {
            f"{name}.{target}": feed | {"from": f"{source}.{feed['from']}"}
            for name, (_, feeds) in parts.items()
            for target, feed in feeds.items()
        },
    }
    case = Case.from_table(table)
    back = Case.from_table(read_ssp(write_ssp(case, folder / "trip.ssp"))).content
    assert (back.simulation, back.connections) == (case.content.simulation, case.content.connections)
    assert {name: entry.parameters for name, entry in back.components.items()} == {
        n: p for n, (p, _) in parts.items()
    }
