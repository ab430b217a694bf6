"""`extends`, variants and `--set`."""

import pytest
from support.cases import LINE, write_case
from wetend.cases import load_case, sweep
from wetend.cases.construction import construct
from wetend.cases.values import parse_assignments
from wetend.foundation import InputError
from wetend.python_components import CylinderValve


def variant(folder, text):
    return load_case(write_case(folder, LINE, "[variants.v]", text)).variant("v").content


def test_parameters_merge_but_a_new_type_starts_afresh(tmp_path):
    merged = variant(tmp_path, "components.line.parameters.start = 1")
    assert merged.components["line"].parameters == {"slope": 2, "start": 1}
    swapped = variant(tmp_path, 'components.line.type = "Sine"')
    assert swapped.components["line"].parameters == {}
    assert list(swapped.connections) == ["probe.u"]


def test_removing_a_component_drops_its_connections_but_not_new_ones(tmp_path):
    assert variant(tmp_path, "components.line = false").connections == {}
    text = 'connections."probe.u" = "other.y"\ncomponents = { line = false, other = { type = "Sine" } }'
    assert variant(tmp_path, text).connections["probe.u"].source == "other.y"


def test_a_step_displaces_a_tolerance_and_the_reverse(tmp_path):
    case = load_case(write_case(tmp_path)).with_values({"simulation.tolerance": 1e-3})
    fixed = case.with_overlay({"simulation": {"step": 0.5}})
    assert (fixed.content.simulation.step, fixed.content.simulation.tolerance) == (0.5, None)
    assert fixed.with_values({"simulation.tolerance": 1e-4}).content.simulation.step is None


def test_settings_from_outside_hold_for_variants_too(tmp_path):
    case = load_case(
        write_case(tmp_path, LINE, '[variants.v]\nset = { "simulation.stop" = 99, "line.slope" = 5 }')
    )
    changed = case.with_values({"simulation.stop": 3, "line.slope": 4, "line.start": 1}).variant("v").content
    assert changed.simulation.stop == 3
    assert changed.components["line"].parameters == {"slope": 5, "start": 1}


def test_a_check_belongs_to_the_variant_that_it_names(tmp_path):
    more = """
        [metrics]
        m = { kind = "max", signal = "line.y" }
        [checks]
        own = { metric = "m", max = 1 }
        other = { metric = "m", max = 2, variant = "v" }
        [variants.v.checks]
        inner = { metric = "m", max = 3 }
    """
    case = load_case(write_case(tmp_path, LINE, more))
    assert list(case.variant("base").content.checks) == ["own"]
    assert list(case.variant("v").content.checks) == ["other", "inner"]


def test_an_extended_file_keeps_its_own_folder_and_lines(tmp_path):
    base = write_case(tmp_path / "base", 'description = "old"\n' + LINE)
    child = tmp_path / "child.toml"
    child.write_text('extends = "base/line.toml"\nset = { "line.slope" = 7 }\n')
    content = load_case(child).content
    assert content.components["line"].type == f"{base.parent / 'blocks.py'}:Line"
    assert (content.components["line"].parameters, content.description) == ({"slope": 7}, "")
    base.write_text(LINE.replace("stop", "stpo"))
    with pytest.raises(InputError, match=r"line\.toml, line 4"):
        load_case(child)


def test_a_circle_of_files_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text('extends = "b.toml"')
    (tmp_path / "b.toml").write_text('extends = "a.toml"')
    with pytest.raises(InputError, match="extends itself"):
        load_case(tmp_path / "a.toml")


def test_set_reaches_every_table(tmp_path):
    case = load_case(write_case(tmp_path, LINE, '[[changes]]\nat = 1\nset = { "line.slope" = 1 }'))
    content = case.with_values(
        {
            "changes.0.at": 4,
            "changes.0.set.line.slope": 9,
            "connections.probe.u.gain": 2,
            "components.line.isolate": True,
        }
    ).content
    assert (content.changes[0].at, content.changes[0].set) == (4, {"line.slope": 9})
    assert (content.connections["probe.u"].source, content.connections["probe.u"].gain) == ("line.y", 2)
    assert content.components["line"].isolate
    with pytest.raises(InputError, match="list of 1"):
        case.with_values({"changes.1.at": 4})
    with pytest.raises(InputError, match=r"Write 'simulation\.stop'"):
        case.with_values({"stop": 4})


@pytest.mark.parametrize("position", ["1", "-1", "first", "9" * 5000], ids=lambda text: text[:5])
def test_a_position_outside_a_list_is_refused(tmp_path, position):
    case = load_case(write_case(tmp_path, LINE, '[[changes]]\nat = 1\nset = { "probe.gain" = 2 }'))
    with pytest.raises(InputError, match="not a position in a list of 1"):
        case.with_values({f"changes.{position}.at": 2})


def test_values_are_typed_as_people_type_them():
    typed = ["a=1", "b = .5", "c=60 psig", "d=True", "e=[1, 2]", "f='1'", "g[1,2]=x=y", "h=1e-3"]
    assert parse_assignments(typed) == {
        "a": 1, "b": 0.5, "c": "60 psig", "d": True, "e": [1, 2], "f": "1", "g[1,2]": "x=y", "h": 0.001,
    }  # fmt: skip
    with pytest.raises(InputError, match="NAME=VALUE"):
        parse_assignments(["a"])


VALVE = """
[components.valve]
type = "CylinderValve"
parameters = { "friction.static" = 1500, positioner = { type = "Positioner", gain = 20 } }
"""


def test_the_type_of_a_sub_model_can_be_set_and_its_values_stay(tmp_path):
    values = {"valve.friction.type": "KarnoppFriction", "valve.positioner.type": "NewPositioner"}
    parameters = (
        load_case(write_case(tmp_path, LINE, VALVE))
        .with_values(values)
        .content.components["valve"]
        .parameters
    )
    valve = construct(CylinderValve, parameters)
    assert (type(valve.friction).__name__, valve.friction.static) == ("KarnoppFriction", 1500)
    assert (type(valve.positioner).__name__, valve.positioner.gain) == ("NewPositioner", 20)


def test_a_new_sub_model_does_not_get_the_dotted_values_of_the_old_one(tmp_path):
    case, law = load_case(write_case(tmp_path, LINE, VALVE)), {"type": "StaticFriction", "static": 2000}
    overlay = {"components": {"valve": {"parameters": {"friction": law}}}}
    for changed in (case.with_values({"valve.friction": law}), case.with_overlay(overlay)):
        assert (
            construct(CylinderValve, changed.content.components["valve"].parameters).friction.static == 2000
        )


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("valve.friction.type", "Karnopp", "Did you mean 'KarnoppFriction'"),
        ("valve.friction", "KarnoppFriction", "write friction.type"),
        ("valve.friction.statik", 1, "Did you mean 'static'"),
        ("valve.type", "KanoValve", "set components.valve.type"),
        ("report.plots", [["line.yy"]], "Did you mean"),
    ],
)
def test_a_slip_in_a_value_is_blamed_on_the_option(tmp_path, name, value, words):
    text = VALVE if name.startswith("valve") else ""
    case = load_case(write_case(tmp_path, LINE, text)).with_values({name: value}, origin="--set")
    with pytest.raises(InputError, match=f'^--set, "{name}": .*{words}'):
        case.check()


def test_a_value_for_a_connected_input_is_not_taken_in_silence(tmp_path):
    case = load_case(write_case(tmp_path))
    assert "probe.u is fed by line.y" in case.with_values({"probe.u": 3}).check().warnings[0]
    assert not case.with_overlay({"set": {"probe.u": 3}}).check().warnings
    with pytest.raises(InputError, match="varying it would change nothing"):
        sweep(case, [{"probe.u": 1}, {"probe.u": 2}])
