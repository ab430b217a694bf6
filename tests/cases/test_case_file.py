"""Reading a case file, and what is said about a wrong one."""

import json
import tomllib

import jsonschema
import pytest
from support.cases import LINE, write_case
from support.checkout import ROOT
from wetend.cases import Case, case_schema, load_case
from wetend.cases.catalog import shipped_cases
from wetend.cases.schema import MetricKind
from wetend.foundation import InputError
from wetend.signals import METRIC_KINDS


def refusal(folder, *text):
    with pytest.raises(InputError) as caught:
        load_case(write_case(folder, *text))
    return str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("stop = 10", "stpo = 10", 4, "Did you mean 'stop'?"),
        ("stop = 10", "stop = 10 min", 4, "quantity in quotes"),
        ("stop = 10", "stop = 10,5", 4, "decimal point"),
        ("stop = 10", "stop = .5", 4, "digit on both sides"),
        ("stop = 10", 'stop = "10 kg"', 4, "cannot be converted"),
        ("stop = 10", "stop = -1", 4, "later than the start"),
        ("stop = 10", "stop = nan", 4, "finite"),
        ("stop = 10", "stop = true", 4, "must be a number"),
        ("stop = 10\n", "", 3, "'stop' is missing"),
        ("output_interval = 1", 'scheme = "jakobi"', 5, "Did you mean 'jacobi'?"),
        ("output_interval = 1", "step = 0", 5, "above 0"),
        ("output_interval = 1", "tolerance = 1e-3\nstep = 1", 6, "not both"),
        ("format = 1", "format = 2", 1, "Upgrade"),
        ("[connections]", "[conections]", 14, "Did you mean 'connections'?"),
        ("parameters =", "params =", 9, "Did you mean 'parameters'?"),
        ('type = "blocks.py:Probe"', "", 11, "say what it is"),
        ('"blocks.py:Probe"', "“PI”", 12, "curly quotes"),
        ('"blocks.py:Probe"', "PI", 12, "text in quotes"),
        ('"blocks.py:Probe"', '"C:\\Users\\x.py:P"', 12, "backslash"),
        ('= "line.y"', '= "line.y"\n"probe.u" = "line.y"', 16, "only one source"),
        ('= "line.y"', "= 3", 15, "Constants go in parameters"),
        ('= "line.y"', '= { from = "line.y", gian = 2 }', 15, "Did you mean 'gain'?"),
    ],
)
def test_a_slip_is_named_with_its_line_and_remedy(tmp_path, old, new, line, words):
    message = refusal(tmp_path, LINE.replace(old, new))
    assert f"line.toml, line {line}" in message
    assert words in message


@pytest.mark.parametrize(
    ("more", "line", "words"),
    [
        ("[changes]\nat = 1", 17, "[[changes]]"),
        (
            '[[changes]]\nat = 1\nset = { "a.b" = 1 }\n[[changes]]\n\nat = "x"\nset = { "a.b" = 1 }',
            22,
            "quantity",
        ),
        ('[[faults]]\nsignal = "line.y"\nat = 1', 17, "exactly one of"),
        ('[metrics]\nm = { kind = "iae", signal = "line.y" }', 18, "needs a setpoint"),
        (
            '[metrics.m]\nkind = "mean"\nsignal = "line.y"\nwindow = [\n  5,\n  1,\n]',
            20,
            "later than its start",
        ),
        ('[checks]\nc = { metric = "m", max = 1 }', 18, "no metric 'm'"),
        ('[checks]\nc = { metric = "m" }', 18, "give it a bound"),
        ('[checks]\nc = { reference = "r.csv" }', 18, "how close"),
        ('[variants.a]\nset = { "lime.slope" = 1 }', 18, "Did you mean 'line'?"),
        ("[variants.a]\nsimulation.stop = -1", 18, "later than the start"),
        ("[variants.a]\ncomponents.lime = false", 18, "Did you mean 'line'?"),
        ('[variants."../up"]', 17, "may hold"),
        ("[variants.Base]", 17, "has this name"),
        (
            '[metrics]\nm = { kind = "max", signal = "line.y", window = [5, 50] }\n'
            '[checks.c]\nmetric = "m"\nmax = 1',
            18,
            "cannot be checked",
        ),
    ],
)
def test_a_wrong_table_is_named_with_its_line(tmp_path, more, line, words):
    message = refusal(tmp_path, LINE, more)
    assert f"line.toml, line {line}," in message
    assert words in message


def test_several_slips_are_reported_together(tmp_path):
    message = refusal(tmp_path, LINE.replace("stop =", "stpo =").replace("parameters", "params"))
    assert [line.split(",")[1] for line in message.splitlines()] == [" line 4", " line 9"]


def test_deep_nesting_is_refused(tmp_path):
    for depth in (100, 100_000):
        assert "levels deep" in refusal(tmp_path, f"notes = {'[' * depth}{']' * depth}")


def test_an_unknown_case_is_told_from_a_missing_file(tmp_path):
    write_case(tmp_path)
    with pytest.raises(InputError, match=r"Did you mean 'line\.toml'"):
        load_case(tmp_path / "lines.toml")
    with pytest.raises(InputError, match="no shipped case 'nothing'"):
        load_case("nothing")
    with pytest.raises(InputError, match="is not a case"):
        load_case(tmp_path / "blocks.py")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    text = 'description = "Bergström at 20 °C"\n' + LINE.replace(
        '"blocks.py:Line"', r"'på väg\blocks.py:Line'"
    )
    path = tmp_path / "ett fall.toml"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    content = load_case(path).content
    assert content.description == "Bergström at 20 °C"
    assert content.components["line"].type == f"{tmp_path / 'på väg' / 'blocks.py'}:Line"
    assert content.simulation.stop == 10


def test_dotted_keys_need_no_quotes(tmp_path):
    more = 'probe.gain = "line.y"\n[[changes]]\nat = "2 min"\nset.line.slope = 1'
    content = load_case(write_case(tmp_path, LINE.replace('"probe.u"', "probe.u"), more)).content
    assert {target: entry.source for target, entry in content.connections.items()} == {
        "probe.u": "line.y",
        "probe.gain": "line.y",
    }
    assert (content.changes[0].at, content.changes[0].set) == (120, {"line.slope": 1})


def test_a_case_survives_being_written_and_read(tmp_path):
    awkward = {"line.der(x)": 1.5, "line.a.b[1,2]": [1, 2], "line.'q r'": 'say "no"\n'}
    case = load_case(write_case(tmp_path / "a")).with_values(awkward)
    (tmp_path / "b").mkdir()
    (tmp_path / "b" / "copy.toml").write_text(case.to_toml(tmp_path / "b"), encoding="utf-8")
    assert "../a/blocks.py" in case.to_toml(tmp_path / "b")
    assert load_case(tmp_path / "b" / "copy.toml").content == case.content
    assert case.content.components["line"].parameters["a.b[1,2]"] == [1, 2]


def test_a_table_from_python_is_not_changed_or_shared():
    table = {"simulation": {"stop": 1}, "components": {"a": {"type": "PI", "parameters": {"gain": 1}}}}
    case = Case.from_table(table)
    case.with_values({"a.gain": 2})
    table["components"]["a"]["parameters"]["gain"] = 3
    assert case.content.components["a"].parameters == {"gain": 1}


def test_the_format_offers_every_kind_of_metric():
    assert set(MetricKind.__args__) == set(METRIC_KINDS)


def test_the_json_schema_accepts_what_is_shipped_and_refuses_slips():
    validator = jsonschema.Draft202012Validator(case_schema())
    validator.check_schema(validator.schema)
    overlay = '[variants.a]\ncomponents.probe = false\nset = { "line.slope" = 1 }\nsimulation.stop = "1 h"'
    for text in (LINE + overlay, *(path.read_text(encoding="utf-8") for path in shipped_cases().values())):
        validator.validate(tomllib.loads(text))
    for old, new in (("stop =", "stpo ="), ("output_interval = 1", 'scheme = "x"'), ('= "line.y"', "= 3")):
        assert not validator.is_valid(tomllib.loads(LINE.replace(old, new)))


def test_the_published_schema_is_current():
    published = json.loads((ROOT / "docs" / "case.schema.json").read_text(encoding="utf-8"))
    assert published == case_schema(), "Run: wetend schema > docs/case.schema.json"


def test_a_whole_number_that_fits_no_type_is_refused_at_its_line(tmp_path):
    with pytest.raises(InputError, match=r"line 9.*too large"):
        load_case(write_case(tmp_path, LINE.replace("2.0", "9" * 400)))


def test_a_guessed_encoding_is_reported_by_the_run(tmp_path):
    path = write_case(tmp_path, "# Bergström\n" + LINE)
    assert not load_case(path).check().warnings
    path.write_bytes(path.read_text(encoding="utf-8").encode("cp1252"))
    assert "Windows-1252" in load_case(path).run().warnings[0]
