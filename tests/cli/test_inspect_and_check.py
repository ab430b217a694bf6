"""What the commands say about a supplier's file, sound or not."""

import json

import pytest
from support.command import wetend
from support.suppliers import DESCRIPTION, LAG_BINARY, lag


@pytest.fixture(autouse=True)
def _leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WETEND_TEMP", str(tmp_path / "temporary"))
    yield
    assert not list(tmp_path.glob("temporary/*"))


def defective(folder):
    package = lag().edited(
        '"resource" valueReference="0" variability="discrete"',
        '"resource" valueReference="0" variability="continuous"',
    )
    return package.edited('unit="mm"/>', 'unit="furlong"/>').write(folder / "Lag.fmu")


def test_inspect_shows_variables_units_capabilities_and_platforms(tmp_path):
    path = lag().write(tmp_path / "Lag.fmu")
    lines = [line.split() for line in wetend("inspect", path).out.splitlines()]
    assert ["u", "input", "Real", "mm", "0"] in lines and ["rollback", "yes", "yes"] in lines
    assert ["Platforms:", LAG_BINARY.split("/")[1]] in lines and ["Defects:", "none"] in lines


@pytest.mark.parametrize(
    ("filters", "names"), [(["output"], ["y"]), (["der(*"], ["der(y)"]), (["input", "Y0"], ["u", "y0"])]
)
def test_inspect_filters_by_role_text_or_pattern(tmp_path, filters, names):
    options = [word for each in filters for word in ("--filter", each)]
    summary = json.loads(wetend("inspect", lag().write(tmp_path / "Lag.fmu"), "--json", *options).out)
    assert ([each["name"] for each in summary["variables"]], summary["variable_count"]) == (names, 7)


def test_defects_are_warnings_unless_strict_which_lists_each_with_its_line(tmp_path):
    path = defective(tmp_path)
    assert [each["line"] for each in json.loads(wetend("inspect", path, "--json").out)["defects"]] == [11, 17]
    lenient = wetend("run", path, "--out", "out", "--no-report")
    assert lenient.status == 0 and "undefined unit 'furlong'" in lenient.err
    for strict in (["inspect", path, "--strict"], ["run", path, "--set", "components.Lag.strict=true"]):
        outcome = wetend(*strict)
        assert outcome.status == 2 and "line 11" in outcome.err and "line 17" in outcome.err


def test_check_reports_faulty_rollback_and_what_it_means(tmp_path):
    only_co_simulation = (
        lag("forgetful").edited("<ModelExchange", "<!--").edited('"true"/>\n  <CoS', "-->\n  <CoS")
    )
    outcome = wetend("check", only_co_simulation.write(tmp_path / "Lag.fmu"))
    verdicts = [line.split()[0] for line in outcome.out.splitlines() if "?" in line]
    assert (outcome.status, verdicts) == (1, ["ok", "ok", "ok", "ok", "FAIL", "ok", "ok"])
    assert "results differ by 0.6" in outcome.out and "must not be relied on" in outcome.out


def written(package):
    return lambda path: package().write(path)


@pytest.mark.parametrize("command", ["run", "check", "inspect"])
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: path.write_text("Dear customer"), "not a zip archive"),
        (lambda path: path.write_bytes(lag().write(path).read_bytes()[:3000]), "truncated"),
        (written(lambda: lag().without(DESCRIPTION)), "has no modelDescription.xml"),
        (written(lambda: lag().with_entries({"../outside": b""})), "would land outside"),
    ],
)
def test_a_file_that_is_no_sound_archive_is_wrong_input(tmp_path, command, make, words):
    make(tmp_path / "bad.fmu")
    outcome = wetend(command, "bad.fmu")
    assert (outcome.status, outcome.err.count("\n")) == (2, 1) and words in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["bad.fmu"]


@pytest.mark.parametrize("command", ["run", "check"])
def test_an_fmu_for_another_platform_is_wrong_input(tmp_path, command):
    outcome = wetend(command, lag().renamed(LAG_BINARY, "binaries/win32/Lag.dll").write(tmp_path / "Lag.fmu"))
    assert outcome.status == 2 and "has binaries for win32 and no C sources. Ask" in outcome.err
    assert outcome.err.count("Lag.fmu") == 1
