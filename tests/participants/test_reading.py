"""Archives and descriptions: what is forgiven, and what is refused."""

import math
import stat
import zipfile

import pytest
from support.single import Single
from support.suppliers import DESCRIPTION, LAG_BINARY, LAG_FOLDER, Package, lag, ramp
from wetend.foundation import InputError
from wetend.foundation.archive import Archive
from wetend.participants import open_fmu


def runs(path):
    with Single(path) as single:
        assert single.run(0.5, 2)[-1, 0] == pytest.approx(math.exp(-1), rel=1e-14)
        return " ".join(single.participant.warnings)


def line_of(package, text):
    return next(
        n for n, line in enumerate(package.entries[DESCRIPTION].decode().splitlines(), 1) if text in line
    )


def test_sound_fmus_have_no_defects(write):
    for package in (lag(), ramp(), ramp("clocks")):
        assert open_fmu(write(package), strict=True).defects == ()


@pytest.mark.parametrize("name", [LAG_BINARY.replace("/", "\\"), f"./{LAG_BINARY}"])
def test_misspelt_entries_load_with_a_warning(write, name):
    assert "backslashes" in runs(write(lag().renamed(LAG_BINARY, name)))


@pytest.mark.parametrize(
    "name", ["../out.txt", "a/../../out.txt", "..\\out.txt", "/out.txt", "C:\\out.txt", "a/.. /b"]
)
def test_an_entry_that_would_land_outside_is_refused(write, temporary, name):
    with pytest.raises(InputError, match="would land outside"):
        open_fmu(write(lag().with_entries({name: b"x"})))
    assert not list(temporary.iterdir())


def test_links_are_followed_only_within_the_archive(tmp_path):
    path = Package({"lib/real.so.1": b"code"}).write(tmp_path / "links.zip")
    with zipfile.ZipFile(path, "a") as archive:
        for name, target in (("lib/real.so", "real.so.1"), ("away", ".."), ("loop", "loop")):
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (stat.S_IFLNK | 0o777) << 16
            archive.writestr(entry, target)
    Archive(path).unpack(tmp_path / "out")
    assert (tmp_path / "out/lib/real.so").read_bytes() == b"code"
    assert not any(file.is_symlink() for file in (tmp_path / "out").rglob("*"))


def test_an_invalid_description_runs_and_strict_lists_each_defect_with_its_line(write):
    package = (
        lag()
        .edited('valueReference="0" variability="discrete"', 'valueReference="0" variability="continuous"')
        .edited(
            '<Real start="1"/></ScalarVariable>\n    <ScalarVariable name="y0"',
            '<Real start="one"/></ScalarVariable>\n    <ScalarVariable name="y0"',
        )
        .edited('name="seconds"', 'colour="red" name="y"')
        .edited('<Real unit="mm"/>', '<Real unit="furlong"/>')
    )
    path = write(package)
    assert "more defects" in runs(path)
    with pytest.raises(InputError) as refusal:
        open_fmu(path, strict=True)
    listed = str(refusal.value).splitlines()
    for place, words in [
        ('"resource"', "only reals"),
        ('"one"', "unreadable start"),
        ("colour", "'colour' is not allowed"),
        ("colour", "declared twice"),
        ("furlong", "undefined unit"),
    ]:
        assert any(f"line {line_of(package, place)}:" in line and words in line for line in listed), words


@pytest.mark.parametrize(
    "entry",
    [
        '<Unknown index="2" dependencies="99"/>',
        '<Unknown index="2" dependencies="x"/>',
        '<Unknown index="2" dependencies="" dependenciesKind="fixed"/>',
        '<Unknown index="2"/>',
        '<Unknown index="77" dependencies=""/>',
    ],
)
def test_a_wrong_structure_means_depending_on_all_inputs(write, entry):
    path = write(lag().edited('<Unknown index="2" dependencies=""/>', entry))
    assert open_fmu(path).describe().variables["y"].depends_on is None
    assert "depend on all inputs" in runs(path)


def test_dependencies_units_and_aliases_are_read(write):
    variables = open_fmu(write(ramp())).describe().variables
    assert [variables[name].depends_on for name in ("x", "position", "y")] == [set(), set(), {"offset"}]
    assert variables["position"].reference == variables["x"].reference
    unit = open_fmu(write(lag())).describe().variables["y"].unit
    assert (unit.exponents, unit.factor) == ((0, 1, 0, 0, 0, 0, 0, 0), 0.001)


@pytest.mark.parametrize(
    ("encode", "meaning"),
    [
        (lambda text: text.encode("cp1252"), "Durée & °C"),
        (lambda text: text.replace("UTF-8", "UTF-16").encode(), "Durée & °C"),
        (lambda text: text.encode("utf-16"), "Durée & °C"),
        (lambda text: b"\n" + text.encode() + b"\0", "Durée & °C"),
    ],
)
def test_misencoded_xml_is_repaired(write, encode, meaning):
    text = lag().edited("Time constant", meaning).entries[DESCRIPTION].decode()
    fmu = open_fmu(write(lag().with_entries({DESCRIPTION: encode(text)})))
    assert fmu.describe().variables["T"].meaning == meaning
    assert "not well-formed" in fmu.defects[0].message


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: b"", "is empty"),
        (lambda data: b"<html>Please log in</html>", "not a zip"),
        (lambda data: b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (lambda data: data[: len(data) // 2], "truncated"),
        (lambda data: data[:80] + bytes(40) + data[120:], "damaged"),
    ],
)
def test_a_broken_file_is_named_for_what_it_is(write, spoil, words):
    path = write(lag())
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(InputError, match=words):
        open_fmu(path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<fmiModelDescription", '<fmiModelDescription xmlns="urn:supplier"'),
        ("Time constant", "0 < T&#0;&#x1B;"),
        ('causality="input"', 'causality="Input"'),
        ('factor="0.001"', 'factor="0,001"'),
    ],
)
def test_a_slip_whose_meaning_is_plain_is_a_defect_and_no_more(write, old, new):
    fmu = open_fmu(write(lag().edited(old, new)))
    taken = fmu.describe().variables["u"]
    assert fmu.defects and (taken.role, taken.unit.factor) == ("input", 0.001)


def test_a_unit_that_is_half_readable_is_not_used_to_convert(write):
    fmu = open_fmu(write(lag().edited('factor="0.001"', 'factor="milli"')))
    assert fmu.describe().variables["u"].unit.exponents is None


def test_states_that_the_structure_does_not_list_are_integrated_or_else_named(write):
    unlisted = lag().edited('<Derivatives><Unknown index="5"/></Derivatives>', "")
    assert "does not integrate the derivative of 'y'" in open_fmu(write(unlisted)).warnings[0]
    exact = unlisted.edited('causality="output"><Real', 'causality="output" initial="exact"><Real start="1"')
    with Single(write(exact, "Exact.fmu"), interface="model-exchange") as single:
        assert single.run(1.0, 1)[0, 0] == pytest.approx(math.exp(-1), rel=1e-6)
        assert "'y' is taken to be a state" in single.participant.warnings[0]


def test_files_that_are_no_fmu(write, tmp_path):
    for package, words in [
        (lag().without(DESCRIPTION), "has no modelDescription.xml"),
        (lag().renamed(DESCRIPTION, f"Lag/{DESCRIPTION}"), "at the top"),
        (lag().edited("</ModelVariables>", ""), r"line \d+: this is not well-formed"),
        (lag().edited('"2.0"', '"4.0"'), "FMI 1, 2 or 3"),
        (lag().with_entries({DESCRIPTION: b""}), "not well-formed"),
    ]:
        with pytest.raises(InputError, match=words):
            open_fmu(write(package))
    with pytest.raises(InputError, match=r"Did you mean 'Lag\.fmu'"):
        open_fmu(tmp_path / "lagg.fmu")
    with pytest.raises(InputError, match="is a folder"):
        open_fmu(tmp_path)


@pytest.mark.parametrize(
    "declaration", ['<!ENTITY x SYSTEM "{uri}">', '<!ENTITY y "ha"><!ENTITY x "&y;&y;">']
)
def test_entities_are_never_expanded(write, tmp_path, declaration):
    secret = tmp_path / "secret.txt"
    secret.write_text("hidden")
    doctype = f"<!DOCTYPE fmiModelDescription [{declaration.format(uri=secret.as_uri())}]>"
    package = lag().edited("?>", f"?>{doctype}").edited("Time constant", "&x;")
    with pytest.raises(InputError, match="entities, which are never expanded"):
        open_fmu(write(package))


def test_deep_xml_is_refused_until_the_limit_is_raised(write, monkeypatch):
    deep = f'<VendorAnnotations><Tool name="t">{"<a>" * 300}{"</a>" * 300}</Tool></VendorAnnotations>'
    path = write(lag().edited("<ModelVariables>", f"{deep}<ModelVariables>"))
    with pytest.raises(InputError, match="WETEND_MAX_XML_DEPTH"):
        open_fmu(path)
    monkeypatch.setenv("WETEND_MAX_XML_DEPTH", "400")
    assert "y" in open_fmu(path).describe().variables


@pytest.mark.parametrize("limit", ["ARCHIVE_BYTES", "ARCHIVE_ENTRIES", "UNPACKED_BYTES", "XML_BYTES"])
def test_each_limit_says_how_to_raise_it(write, monkeypatch, limit):
    monkeypatch.setenv(f"WETEND_MAX_{limit}", "2")
    with pytest.raises(InputError, match=f"WETEND_MAX_{limit}"):
        open_fmu(write(lag()))


def test_an_archive_that_expands_a_thousandfold_is_refused(write):
    with pytest.raises(InputError, match="WETEND_MAX_ARCHIVE_EXPANSION"):
        open_fmu(write(lag().with_entries({f"{LAG_FOLDER}/zeros": bytes(70 * 2**20)})))


def test_a_huge_array_is_refused_before_it_is_made(write):
    huge = '<Int32 name="resource" valueReference="10" start="1"><Dimension start="99999999999"/></Int32>'
    with pytest.raises(InputError, match="WETEND_MAX_ARRAY_ELEMENTS"):
        open_fmu(write(ramp().edited('<Int32 name="resource" valueReference="10"/>', huge)))


def test_a_file_is_read_once_until_it_changes(write):
    path = write(lag())
    assert open_fmu(path) is open_fmu(str(path))
    write(lag().edited('modelName="Lag"', 'modelName="Another lag"'))
    assert open_fmu(path).describe().model_name == "Another lag"
