import pytest
from support.ssp_files import (
    BOX,
    NAMESPACES,
    bindings,
    component,
    connection,
    connections,
    connectors,
    elements,
    linear,
    mapped,
    parameter_set,
    ssd,
    system,
    write_zip,
)
from wetend.cases import Case
from wetend.cases.ssp import read_ssp
from wetend.foundation import InputError

PAIR = elements(component("a"), component("b"))
SUPPRESS = 'suppressUnitConversion="true"'


@pytest.fixture
def box(tmp_path):
    entries = {"modelDescription.xml": BOX, "resources/own.ssv": parameter_set({"p": 9})}
    return write_zip(tmp_path / "Box.fmu", entries).read_bytes()


@pytest.fixture
def read(tmp_path, box):
    def read(body, files=None, whole=None):
        entries = {"SystemStructure.ssd": whole or ssd(body), "Box.fmu": box} | (files or {})
        table = read_ssp(write_zip(tmp_path / "plant.ssp", entries))
        Case.from_table(table)  # it is a valid case
        return table

    return read


def values(table):
    return {name: entry.get("parameters", {}) for name, entry in table["components"].items()}


def test_kinds_decide_the_direction_and_the_fmus_the_stop_time(read):
    table = read(PAIR + connections(connection("b:u", "a:y")))
    assert (table["connections"], table["simulation"]) == ({"b.u": "a.y"}, {"stop": 3})


def test_each_hop_converts_units_and_then_transforms(read):
    inner = system(
        "inner",
        connectors(x="input tum"),
        elements(component("b")),
        connections(connection("x", "b:u", linear(3, 1))),
    )
    link = read(elements(component("a"), inner) + connections(connection("a:y", "inner:x", linear(2, 4))))
    entry = link["connections"]["inner.b.u"]
    # 50 mm is 2 tum; 2 * 2 + 4 = 8 tum is 0.2 m; 3 * 0.2 + 1 = 1.6.
    assert (entry["gain"] * 50 + entry["offset"], entry["offset"]) == pytest.approx((1.6, 1.3))
    assert (entry["from"], entry["convert_units"]) == ("a.y", False)


def test_unlike_units_are_refused_unless_conversion_is_suppressed(read):
    with pytest.raises(InputError, match=r"line 3: 'a\.y' to 'b\.mass': 'mm' cannot be converted to 'kg'"):
        read(PAIR + connections(connection("a:y", "b:mass")))
    table = read(PAIR + connections(connection("a:y", "b:mass", linear(5), SUPPRESS)))
    assert table["connections"] == {"b.mass": {"from": "a.y", "gain": 5, "convert_units": False}}


def test_parameters_are_converted_and_differences_take_no_offset(read):
    celsius = '<ssv:Real value="20" unit="degC"/>'
    given = {"p": '<ssv:Real value="250" unit="mm"/>', "T": celsius, "dT": celsius}
    assert values(read(elements(component("a", bindings(given))))) == {
        "a": {"p": 0.25, "T": 293.15, "dT": 20}
    }


def test_every_type_of_value(read):
    given = {
        "us": '<ssv:Float64 value="1 2 3"/><ssc:Dimension size="3"/>',
        "i": '<ssv:Int64 value="9223372036854775807"/>',
        "on": '<ssv:Boolean value="false"/>',
        "läge": '<ssv:Enumeration value="på"/>',
        "'q r'": '<ssv:String value="a &lt; b"/>',
    }
    expected = {"us": [1, 2, 3], "i": 2**63 - 1, "on": False, "läge": "på", "'q r'": "a < b"}
    assert values(read(elements(component("a", bindings(given))))) == {"a": expected}


def test_later_and_outer_bindings_win(read, caplog):
    inner = system(
        "s", bindings({"a.T": 3, "a.dT": 3}), elements(component("a", bindings({"p": 1, "T": 1}, {"p": 2})))
    )
    table = read(bindings({"s.a.dT": 4, "s.a.nothing": 0, "s.a.y": 0}) + elements(inner))
    assert values(table) == {"s.a": {"p": 2, "T": 3, "dT": 4}}
    assert "'s.a.nothing', 's.a.y', so those values are ignored" in caplog.text


def test_a_dotted_name_reaches_all_that_it_can_mean(read):
    table = read(bindings({"a.b.p": 5}) + elements(component("a"), component("a.b")))
    assert values(table) == {"a": {"b.p": 5}, "a.b": {"p": 5}}


def test_a_prefix_comes_before_the_mapping_which_drops_the_rest(read):
    mapping = f"""<ssm:ParameterMapping {NAMESPACES} version="1.0">
        <ssm:MappingEntry source="a.len" target="a.p">{linear(2, 1)}</ssm:MappingEntry>
        <ssm:MappingEntry source="a.len" target="b.p" {SUPPRESS}/></ssm:ParameterMapping>"""
    binding = """<ssd:ParameterBinding source="resources/my%20set.ssv" prefix="a.">
        <ssd:ParameterMapping source="Resources\\map.ssm"/></ssd:ParameterBinding>"""
    files = {
        "resources/my set.ssv": parameter_set({"len": '<ssv:Real value="500" unit="mm"/>', "T": 1}),
        "resources/map.ssm": mapping,
    }
    assert values(read(bindings(binding) + PAIR, files)) == {"a": {"p": 2}, "b": {"p": 500}}


def test_a_parameter_set_inside_the_fmu(read):
    binding = '<ssd:ParameterBinding source="resources/own.ssv" sourceBase="component"/>'
    assert values(read(elements(component("a", bindings(binding))))) == {"a": {"p": 9}}


def test_a_systems_own_connectors_hand_their_values_down(read):
    links = connections(connection("k", "a:p", linear(2)), connection("x", "a:u"), connection("free", "b:u"))
    table = read(
        connectors(k="parameter mm", x="input", free="input") + bindings({"k": 100, "x": 7}) + PAIR + links
    )
    assert (values(table), table["connections"]) == ({"a": {"p": 0.2, "u": 7}, "b": {}}, {})


def test_other_systems_are_instances_and_the_components_bindings_win(read, box, tmp_path):
    def inner(value):
        return bindings({"a.p": value, "a.T": value}) + elements(component("a"))

    entries = {"SystemStructure.ssd": ssd(inner(1)), "B.ssd": ssd(inner(2)), "Box.fmu": box}
    package = write_zip(tmp_path / "sub.ssp", entries)
    members = elements(
        component("default", bindings({"a.T": 8}), "sub.ssp", 'type="application/x-ssp-package"'),
        component("variant", "", "sub.ssp#B.ssd", 'type="application/x-ssp-package"'),
        component("file", "", "other.ssd", 'type="application/x-ssp-definition"'),
        system("model", inner(4)),
        component("copy", bindings({"a.p": 5}), "#model", 'type="application/x-ssp-definition"'),
    )
    found = values(read(members, {"sub.ssp": package.read_bytes(), "other.ssd": ssd(inner(3))}))
    assert {name: (given["p"], given["T"]) for name, given in found.items()} == {
        "default.a": (1, 8),
        "variant.a": (2, 2),
        "file.a": (3, 3),
        "model.a": (4, 4),
        "copy.a": (5, 4),
    }
    assert values(read_ssp(package, ssd="B.ssd"))["a"]["p"] == 2


def test_a_signal_dictionary_is_found_in_an_enclosing_system(read):
    def reference(kind):
        tag = "ssd:SignalDictionaryReference"
        return f'<{tag} name="r" dictionary="bus">{connectors(s=kind)}</{tag}>'

    reader = system(
        "reader", elements(component("b"), reference("inout")), connections(connection("b:u", "r:s"))
    )
    bus = """<ssd:SignalDictionaries><ssd:SignalDictionary name="bus"><ssb:SignalDictionary version="1.0">
        <ssb:DictionaryEntry name="s"><ssc:Real/></ssb:DictionaryEntry>
        </ssb:SignalDictionary></ssd:SignalDictionary></ssd:SignalDictionaries>"""
    table = read(
        elements(reader, component("a"), reference("input")) + connections(connection("a:y", "r:s")) + bus
    )
    assert table["connections"] == {"reader.b.u": "a.y"}


def test_partial_maps_compose_and_enumerations_map_by_name(read):
    inner = system(
        "s",
        connectors(n="input"),
        elements(component("b")),
        connections(connection("n", "b:i", mapped("Integer", {2: 3, 5: 6}))),
    )
    links = connections(
        connection("a:o", "s:n", mapped("Integer", {1: 2})),
        connection("a:mode", "c:läge", mapped("Enumeration", {"off": "av", "on": "på"})),
    )
    found = read(elements(component("a"), component("c"), inner) + links)["connections"]
    assert dict(found["s.b.i"]["mapping"]) == {1: 3, 2: 3, 5: 6}
    assert dict(found["c.läge"]["mapping"]) == {1: 7, 2: 8}


@pytest.mark.parametrize("first", [0, 1])
def test_elements_of_arrays_pass_through_systems(read, caplog, first):
    inner = system("s", connectors(v="input"), elements(component("b")), connections(connection("v", "b:us")))
    link = connection("a:ys", "s:v", attributes=f'startIndices="{first}" endIndices="{first + 2}"')
    assert read(elements(component("a"), inner) + connections(link))["connections"] == {
        "s.b.us[2]": "a.ys[0]"
    }
    assert ("counted from 1" in caplog.text) == (first == 1)


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [("UTF-8", "utf-8-sig"), ("UTF-16", "utf-16"), ("UTF-8", "utf-16"), ("UTF-8", "cp1252")],
)
def test_files_as_windows_saves_them(tmp_path, box, declared, encoding):
    (tmp_path / "å b").mkdir()
    (tmp_path / "å b" / "Box.fmu").write_bytes(box)
    (tmp_path / "set.ssv").write_bytes(
        parameter_set({"läge": '<ssv:Enumeration value="på"/>'}).encode(encoding)
    )
    text = ssd(
        elements(component("låda", bindings('<ssd:ParameterBinding source="set.ssv"/>'), "å b\\box.FMU"))
    )
    (tmp_path / "a.ssd").write_bytes(text.replace("UTF-8", declared).replace("\n", "\r\n").encode(encoding))
    assert values(read_ssp(tmp_path / "a.ssd")) == {"låda": {"läge": "på"}}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (PAIR + connections(connection("a:y", "b:uu")), "no connector 'uu'. Did you mean 'u"),
        (PAIR + connections(connection("a:y", "c:u")), "no element 'c'"),
        (PAIR + connections(connection("a:y", "b:y")), "both give a value"),
        (PAIR + connections(connection("a:y", "b:u"), connection("b:y", "b:u")), "two sources"),
        (PAIR + connections(connection("a:y", "b:p")), "fixed parameter 'b.p'"),
        (
            elements(component("a", connectors(y="input")), component("b"))
            + connections(connection("a:y", "b:u")),
            "FMU says output",
        ),
        (elements(component("a"), component("a")), "taken"),
        (elements(component("a", source="Bux.fmu")), "no file 'Bux.fmu'. Did you mean 'Box.fmu'"),
        (elements(component("a", source="../Box.fmu")), "outside the package"),
        (elements(component("a", source="https://example.invalid/Box.fmu")), "nothing is fetched"),
        (elements(component("a", source="SystemStructure.ssd")), "contains itself"),
        (elements(component("a", attributes='implementation="ModelExchange"')), "(?i)model.exchange"),
        (elements(component("a", attributes='type="text/x-modelica"')), "Export it as an FMU"),
        (elements(component("a", bindings({"p": '<ssv:Real value="1,5"/>'}))), "'1,5' is not a number"),
        (elements(component("a", bindings({"p": '<ssv:Real value="1" unit="kg"/>'}))), "cannot be converted"),
    ],
    ids=lambda value: "" if "<" in value else value,
)
def test_mistakes_are_named_with_their_line(read, body, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(body)
    assert "plant.ssp: SystemStructure.ssd, line 3" in str(refusal.value)


def test_inline_sets_use_the_units_of_their_file_and_may_be_several(read):
    sets = parameter_set({"a.p": '<ssv:Real value="2" unit="tum"/>'}) + parameter_set(
        {"b.p": '<ssv:Real value="4000" unit="[mm]"/>'}
    )
    binding = (
        f"<ssd:ParameterBinding><ssd:ParameterValues>{sets}</ssd:ParameterValues></ssd:ParameterBinding>"
    )
    assert values(read(bindings(binding) + PAIR)) == {"a": {"p": 0.05}, "b": {"p": 4}}


MISMAPPED = f"""<ssd:ParameterBinding><ssd:ParameterValues>{parameter_set({"size": 1})}</ssd:ParameterValues>
<ssd:ParameterMapping><ssm:ParameterMapping><ssm:MappingEntry source="sise" target="a.p"/>
</ssm:ParameterMapping></ssd:ParameterMapping></ssd:ParameterBinding>"""


@pytest.mark.parametrize(
    ("body", "warning"),
    [
        (bindings(MISMAPPED) + PAIR, "has no 'sise'"),
        (bindings({"a.p": '<ssv:Real value="2" unit="aln"/>'}) + PAIR, "from aln to m unconverted"),
        (
            connectors(v="input aln") + bindings({"v": 1}) + PAIR + connections(connection("v", "a:u")),
            "'a.u': the value passes from aln to m unconverted",
        ),
        (PAIR + connection("a:y", "b:u"), "a Connection within System is ignored"),
        (
            PAIR + connections(connection("a:y", "b:u", '<ssc:LinearTransform factor="2"/>')),
            "Did you mean 'LinearTransformation'",
        ),
        (
            PAIR + connections(connection("a:y", "b:u", '<ssc:LinearTransformation gain="2"/>')),
            "the attribute 'gain' of LinearTransformation is ignored",
        ),
    ],
    ids=lambda value: "" if "<" in value else value,
)
def test_nothing_that_was_meant_to_count_is_passed_over_in_silence(read, caplog, body, warning):
    read(body)
    (message,) = caplog.messages
    assert warning in message and "SystemStructure.ssd, line" in message


@pytest.mark.parametrize(("step", "limit"), [("0.001", {"max_step": 0.001}), ("0.5", {}), ("short", {})])
def test_the_step_of_omsimulator_bounds_ours(read, caplog, step, limit):
    master = f'<oms:FixedStepMaster xmlns:oms="urn:oms" stepSize="{step}"/>'
    annotation = f'<ssc:Annotation type="org.openmodelica">{master}</ssc:Annotation>'
    table = read(f"{PAIR}<ssd:Annotations>{annotation}</ssd:Annotations>")
    assert table["simulation"] == {"stop": 3} | limit and not caplog.messages


def test_nesting_and_repetition_have_limits(read, monkeypatch):
    nested = component("a")
    for level in range(40):
        nested = system(f"s{level}", elements(nested))
    with pytest.raises(InputError, match="WETEND_MAX_SYSTEM_DEPTH"):
        read(elements(nested))
    monkeypatch.setenv("WETEND_MAX_SYSTEM_DEPTH", "50")
    assert len(read(elements(nested))["components"]) == 1

    monkeypatch.setenv("WETEND_MAX_SYSTEM_ELEMENTS", "1000")
    doubling = (
        system(f"s{n}", elements(*(component(x, source=f"#s{n + 1}") for x in "ab"))) for n in range(30)
    )
    with pytest.raises(InputError, match="WETEND_MAX_SYSTEM_ELEMENTS"):
        read(elements(*doubling, system("s30")))


def test_a_package_can_reach_nothing_outside_itself(read, tmp_path):
    (tmp_path / "private.txt").write_text("private")
    entity = f'<!DOCTYPE x [<!ENTITY e SYSTEM "{(tmp_path / "private.txt").as_uri()}">]>\n'
    with pytest.raises(InputError, match="entities"):
        read("", whole=ssd(PAIR + "&e;").replace("\n", entity, 1))
    with pytest.raises(InputError, match="outside the folder"):
        read(PAIR, {"../escaped.txt": "x"})
    annotation = '<ssc:Annotation type="org.wetend.case">components.a.type = "own.py:Code"</ssc:Annotation>'
    with pytest.raises(InputError, match="does not write there"):
        read("", whole=ssd(PAIR, f"<ssd:Annotations>{annotation}</ssd:Annotations>"))
