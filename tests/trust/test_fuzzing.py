"""Whatever is done to a file, our parsers give a sound result or an `InputError`, and nothing else."""

import io
import math
import tomllib
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cache
from random import Random

import numpy as np
import pytest
import tomli_w
from openpyxl import Workbook
from support import ssp_files as ssp
from support.cases import LINE, write_case
from support.damage import (
    ODD_NUMBERS,
    ODD_TEXTS,
    damaged_bytes,
    damaged_table,
    damaged_text,
    damaged_xml,
)
from wetend.cases import load_case
from wetend.cases.sweeps.member_list import read_members
from wetend.cases.sweeps.notation import design_from
from wetend.cases.values import parse_assignments
from wetend.foundation import InputError, RunError
from wetend.modeling.units import parse_unit, quantity_in
from wetend.signals import read_measured

CASE = f"""{LINE}
"pi.measurement" = {{ from = "probe.y", gain = 2, offset = 1, convert_units = false }}

[components.pi]
type = "PI"
parameters = {{ gain = 1, sample_time = "1 s" }}

[components.fed]
type = "blocks.py:Probe"
max_step = 2

[[changes]]
at = 2
over = "3 s"
set = {{ "pi.setpoint" = 4 }}

[[changes]]
at = 1
over = 2
steps = 2
set = {{ "probe.gain" = 3 }}

[[changes]]
at = 6
set = {{ "probe.on" = false }}

[[faults]]
signal = "line.y"
at = 3
until = 4
bias = "1 cm"

[[data]]
file = "u.csv"
columns = {{ "fed.u" = "u" }}
time_unit = "s"

[metrics]
iae = {{ kind = "iae", signal = "probe.y", setpoint = "pi.setpoint", window = [1, 9] }}
calm = {{ kind = "settling_time", signal = "probe.y", setpoint = 1, band = 0.1 }}

[checks]
small = {{ metric = "iae", equals = 1, relative = 0.5, variant = "steep" }}
same = {{ reference = "u.csv", signals = ["fed.y"], tolerance = 1 }}

[report]
plots = [["line.y"]]
setpoints = {{ "probe.y" = 1 }}
against = {{ "probe.y" = "line.y" }}

[variants.steep]
set = {{ "line.slope" = 5, "changes.0.at" = 1, "connections.probe.u.gain" = 2 }}
simulation = {{ step = 0.5, seeds = [1, 2], record = ["line.*"] }}
metrics = {{ calm = false }}
"""
TOML_TOKENS = [*ODD_NUMBERS, *ODD_TEXTS, *"[]{}=,.", "[[", '"""', 'extends = "line.toml"\n', "\r"]


def fuzz_cases(random, folder):
    if not (folder / "u.csv").exists():
        write_case(folder)
        (folder / "u.csv").write_text("time,u,fed.y\n0,1,1\n10,2,2\n")
    if random.random() < 0.25:
        text = damaged_text(random, CASE, TOML_TOKENS)
    else:
        text = tomli_w.dumps(damaged_table(random, tomllib.loads(CASE)))
    (folder / "damaged.toml").write_text(text, encoding="utf-8")
    case = load_case(folder / "damaged.toml").with_values({"simulation.time_limit": 5})
    with suppress(RunError):
        case.variant(random.choice([case.label, *case.variants])).run()


OPTIONS = ["line.slope=1,2", "line.slope=1:5 mm/s:3:log", "changes.0.at=0:1", "simulation.record=['a']"]


def fuzz_options(random, folder):
    text = damaged_text(random, random.choice(OPTIONS), TOML_TOKENS)
    if random.random() < 0.3:
        _sound_case(folder).with_values(parse_assignments([text]))
    else:
        assert design_from([text], samples=random.choice([None, 2]))


@cache
def _sound_case(folder):
    return load_case(write_case(folder, LINE, '[[changes]]\nat = 1\nset = { "probe.gain" = 2 }'))


QUANTITIES = {
    "60 psig": "Pa", "20 degC": "K", "1.5e3 l/min": "m3/s", "4.2 kJ/(kg.K)": "J/(kg.K)", "3 %": "1",
    "2 m^(1/2)*m**0.5": "m", "9.8 m·s⁻²": "m/s2", "100 mmH2O": "bar", "30 rpm": "rad/s", "2 h": "s",
}  # fmt: skip
UNIT_TOKENS = [
    *ODD_NUMBERS,
    *ODD_TEXTS,
    *"()^*/.-+°µΩ⁰",
    "^64",
    "^-64",
    "^(1/0)",
    "Ym",
    "dB",
    "degF",
    "(" * 90,
]


def fuzz_quantities(random, folder):
    text, unit = random.choice(list(QUANTITIES.items()))
    text = damaged_text(random, text, UNIT_TOKENS)
    unit = random.choice([unit, text.partition(" ")[2], damaged_text(random, unit, UNIT_TOKENS)])
    assert 0 < parse_unit(unit).factor < math.inf
    value = quantity_in(text, unit, relative=random.random() < 0.2)
    assert math.isfinite(value) or ("inf" in text and not math.isnan(value)), (text, unit)


def _stamped(layout, mark=","):
    start = datetime(2024, 10, 26, 23, 30)
    rows = (f"{start + timedelta(minutes=40 * n):{layout}}{mark}{n}.5{mark}Good\n" for n in range(6))
    return f"Time{mark}Flow [l/min]{mark}Quality\n{''.join(rows)}"


RECORDS = [
    "time,u,y\n0,1,2.5\n1,1,2.75\n1,2,3e0\n5,2,-1\n",
    'Bump test\nsep=;\nZeit;Ventil;"Flöde"\nmin;%;l/min\n0;40;1.200,5\n0,5;45;Bad\n1;45;1 290,0\n',
    "Date\tTime\tTag\n15-Mar-24\t23:59:58\ton\n\t23:59:59.5\toff\n16-Mar-24\t00:00:01\ton\n",
    _stamped("%Y-%m-%dT%H:%M:%S+02:00"),
    _stamped("%m/%d/%Y %I:%M %p"),
    _stamped("%d.%m.%y %H.%M.%S", ";"),
    _stamped("%H:%M:%S", " "),
]
CSV_TOKENS = [*ODD_NUMBERS, *ODD_TEXTS, *",;\t|-:/0919", "0001", "9999", "+99:99", " CET", "24:00", "sep="]
READING = [{}, {}, {"time_zone": "Europe/Stockholm"}, {"date_order": "dmy"}, {"decimal": ","}, {"time": "u"}]


@cache
def _workbook():
    book = Workbook()
    book.active.append(["Time", "Elapsed", "Flow"])
    for n in range(4):
        book.active.append([datetime(2024, 1, 1, 8, n), timedelta(minutes=n), n * 1.5])
    book.save(content := io.BytesIO())
    with zipfile.ZipFile(content) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def fuzz_measured_data(random, folder):
    path = folder / "damaged"
    if random.random() < 0.1:
        name = random.choice([*_workbook(), *["xl/worksheets/sheet1.xml"] * 20])
        ssp.write_zip(path, _workbook() | {name: damaged_xml(random, _workbook()[name])})
    else:
        text = damaged_text(random, random.choice(RECORDS), CSV_TOKENS)
        path.write_bytes(text.encode(random.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace"))
    if random.random() < 0.1:
        path.write_bytes(damaged_bytes(random, path.read_bytes()))
    if random.random() < 0.1:
        assert read_members(path)
        return
    data = read_measured(path, **random.choice(READING))
    assert len(data.time) and np.isfinite(data.time).all() and (np.diff(data.time) >= 0).all()
    good = data.select()
    assert all(np.isfinite(good[name]).all() and len(good[name]) == len(good.time) for name in good.names)


def _package():
    values = {
        "p": '<ssv:Real value="250" unit="mm"/>',
        "us": '<ssv:Float64 value="1 2 3"/><ssc:Dimension size="3"/>',
        "i": '<ssv:Int64 value="4"/>',
        "on": '<ssv:Boolean value="false"/>',
        "läge": '<ssv:Enumeration value="på"/>',
        "'q r'": '<ssv:String value="a"/>',
    }
    mapped_file = """<ssd:ParameterBinding source="set.ssv" prefix="a.">
        <ssd:ParameterMapping source="map.ssm"/></ssd:ParameterBinding>"""
    inner = ssp.system(
        "s",
        ssp.connectors(x="input tum", n="input", v="input", k="parameter mm"),
        ssp.elements(ssp.component("b")),
        ssp.connections(
            ssp.connection("x", "b:u", ssp.linear(3, 1)),
            ssp.connection("n", "b:i", ssp.mapped("Integer", {2: 3})),
            ssp.connection("v", "b:us"),
            ssp.connection("k", "b:p"),
        ),
    )
    members = ssp.elements(
        ssp.component("a", ssp.connectors(y="output mm") + ssp.bindings(values)),
        ssp.component("c", attributes='implementation="CoSimulation"'),
        inner,
        ssp.component("copy", "", "#s", 'type="application/x-ssp-definition"'),
        f'<ssd:SignalDictionaryReference name="r" dictionary="bus">{ssp.connectors(e="inout")}'
        "</ssd:SignalDictionaryReference>",
    )
    links = ssp.connections(
        ssp.connection("a:y", "s:x", ssp.linear(2, 4)),
        ssp.connection("a:o", "s:n", ssp.mapped("Integer", {1: 2})),
        ssp.connection("a:ys", "s:v", attributes='startIndices="0" endIndices="2"'),
        ssp.connection("a:mode", "c:läge", ssp.mapped("Enumeration", {"off": "av", "on": "på"})),
        ssp.connection("a:y", "r:e"),
        ssp.connection("r:e", "c:u"),
    )
    bus = """<ssd:SignalDictionaries><ssd:SignalDictionary name="bus"><ssb:SignalDictionary version="1.0">
        <ssb:DictionaryEntry name="e"><ssc:Real/></ssb:DictionaryEntry>
        </ssb:SignalDictionary></ssd:SignalDictionary></ssd:SignalDictionaries>"""
    after = """<ssd:DefaultExperiment startTime="1" stopTime="4"/><ssd:Annotations>
        <ssc:Annotation type="org.wetend.case">simulation = { step = 0.5 }
        components = { a = { strict = false } }</ssc:Annotation></ssd:Annotations>"""
    body = ssp.bindings(mapped_file, {"s.k": 7}) + members + links + bus
    files = {
        "SystemStructure.ssd": ssp.ssd(body, ssp.UNITS + after),
        "set.ssv": ssp.parameter_set({"len": '<ssv:Real value="500" unit="mm"/>'}),
        "map.ssm": f"""<ssm:ParameterMapping {ssp.NAMESPACES} version="1.0">
            <ssm:MappingEntry source="a.len" target="c.p">{ssp.linear(2, 1)}</ssm:MappingEntry>
            </ssm:ParameterMapping>""",
    }
    return {name: text.encode() for name, text in files.items()}


PACKAGE = _package()


def write_package(folder, files):
    if not (folder / "Box.fmu").exists():
        ssp.write_zip(folder / "Box.fmu", {"modelDescription.xml": ssp.BOX})
    return ssp.write_zip(folder / "damaged.ssp", files | {"Box.fmu": (folder / "Box.fmu").read_bytes()})


def fuzz_ssp(random, folder):
    name = random.choice([*PACKAGE, *["SystemStructure.ssd"] * 7])
    if random.random() < 0.15:
        content = damaged_text(random, PACKAGE[name].decode(), [*ODD_TEXTS, *"<>&", "<!--"]).encode()
    else:
        content = damaged_xml(random, PACKAGE[name])
    path = write_package(folder, PACKAGE | {name: content})
    if random.random() < 0.1:
        path.write_bytes(damaged_bytes(random, path.read_bytes()))
    load_case(path).build()


ROUNDS = {fuzz_cases: 60, fuzz_options: 500, fuzz_quantities: 2000, fuzz_measured_data: 300, fuzz_ssp: 60}


@pytest.mark.parametrize("length", [1, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("fuzz", ROUNDS)
def test_damaged_input_is_read_or_refused(tmp_path, monkeypatch, fuzz, length):
    monkeypatch.setenv("WETEND_MAX_SWEEP_MEMBERS", "1000")
    rounds, refused = ROUNDS[fuzz] * length, 0
    for seed in range(rounds):
        try:
            fuzz(Random(seed), tmp_path)
        except InputError:
            refused += 1
        except Exception as error:
            error.add_note(f"The seed is {seed}.")
            raise
    assert 0.02 < refused / rounds < 0.98  # the damage neither always nor never gets through
