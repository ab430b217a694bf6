import json
import tomllib
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy import signal
from support.command import wetend
from wetend.cases import Case

TIME = np.arange(0, 600, 2.0)
VALVE = 40 + 5.0 * (TIME >= 60)
CONSISTENCY = 3.5 + 0.02 * 5 * np.expm1(-np.maximum(TIME - 60 - 13, 0) / 45)
COLUMNS = ("--input", "Valve", "--output", "Consistency")
TRUTH = {"gain": -0.02, "time_constant": 45, "delay": 13}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("bump.csv", ["time", "Valve", "Consistency"], TIME, VALVE, CONSISTENCY)
    return tmp_path


def write(name, headings, *columns):
    np.savetxt(name, np.column_stack(columns), delimiter=",", header=",".join(headings), comments="")


def as_json(*arguments):
    outcome = wetend(*arguments, "--json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def model(found):
    return {name: found[name] for name in TRUTH}


def pasted(outcome):
    return tomllib.loads(outcome.out[outcome.out.index("\n# ") :])


def historian(day):
    start = datetime(2024, 3, day, 8)
    rows = [
        f"{start + timedelta(seconds=t):%d/%m/%Y %H:%M:%S};{u};{'Bad' if t in (100, 300) else y}".replace(
            ".", ","
        )
        for t, u, y in zip(TIME, VALVE, CONSISTENCY, strict=True)
    ]
    return "\r\n".join(["PM3 trend export", "", "Time;Valve;Consistency", ";%;%", *rows])


def test_identify_prints_json_and_writes_nothing(folder):
    assert model(as_json("identify", "bump.csv", *COLUMNS)) == pytest.approx(TRUTH, rel=1e-4)
    assert [path.name for path in folder.iterdir()] == ["bump.csv"]


def test_a_historian_file_reads_like_a_clean_one_and_counts_its_dropped_rows(folder):
    (folder / "mill.csv").write_bytes(historian(25).encode("utf-16"))
    outcome = wetend("identify", "mill.csv", *COLUMNS, "--json")
    assert model(json.loads(outcome.out)) == pytest.approx(TRUTH, rel=1e-4)
    assert "dropped 2 of 300 rows" in outcome.err


def test_columns_that_are_logged_in_different_rows_are_both_used(folder):
    rows = [f"{t},,{y}\n" for t, y in zip(TIME, CONSISTENCY, strict=True)]
    rows[30], rows[0] = "60,45,\n", "0,40,\n"
    (folder / "sparse.csv").write_text("time,Valve,Consistency\n" + "".join(rows))
    assert model(as_json("identify", "sparse.csv", *COLUMNS)) == pytest.approx(TRUTH, rel=1e-4)


def test_a_plot_replaces_an_earlier_plot_and_nothing_else(folder):
    assert [wetend("identify", "bump.csv", *COLUMNS).status for _ in range(2)] == [0, 0]
    (folder / "mine.html").write_text("mine")
    assert wetend("identify", "bump.csv", *COLUMNS, "--plot", "mine.html").status == 2
    assert (folder / "mine.html").read_text() == "mine"


def test_a_level_is_tuned_as_an_integrator(folder):
    write("level.csv", ["time", "Valve", "Level"], TIME, VALVE, 1 + 5 * 1e-4 * np.maximum(TIME - 70, 0))
    found = as_json("tune", "pi", "level.csv", "--input", "Valve", "--output", "Level", "--lambda", 90)
    assert (found["gain"], found["integral_time"]) == pytest.approx((190 / 1e-4 / 100**2, 190), rel=0.02)


def test_a_start_up_transient_is_reported_and_can_be_left_out():
    write("bump.csv", ["time", "Valve", "Consistency"], TIME, VALVE, CONSISTENCY + 0.2 * np.exp(-TIME / 4))
    assert "not at rest" in " ".join(as_json("identify", "bump.csv", *COLUMNS)["warnings"])
    trimmed = as_json("identify", "bump.csv", *COLUMNS, "--start", 44)
    assert (model(trimmed), trimmed["warnings"]) == (pytest.approx(TRUTH, rel=1e-4), [])


def test_a_date_that_reads_both_ways_needs_the_option_that_is_named(folder):
    lines = ["Time,Valve,Consistency"] + [
        f"{datetime(2024, 3, 4) + timedelta(hours=t / 10):%d/%m/%Y %H:%M},{u},{y}"
        for t, u, y in zip(TIME, VALVE, CONSISTENCY, strict=True)
    ]
    (folder / "slow.csv").write_text("\n".join(lines))
    refused = wetend("identify", "slow.csv", *COLUMNS)
    assert (refused.status, "--date-order" in refused.err) == (2, True)
    found = as_json("identify", "slow.csv", *COLUMNS, "--date-order", "dmy")
    assert found["time_constant"] == pytest.approx(45 * 360, rel=1e-4)


def test_the_identified_model_pastes_into_a_case_that_repeats_the_test(folder):
    outcome = wetend("identify", "bump.csv", *COLUMNS)
    assert "Consistency" in (folder / "bump-fit.html").read_text(encoding="utf-8")
    table = pasted(outcome) | {
        "format": 1,
        "simulation": {"stop": 598, "output_interval": 2},
        "changes": [{"at": 60, "set": {"process.input": 45}}],
    }
    frame = Case.from_table(table, folder=folder, name="again").run().result.frame
    assert np.interp(TIME, frame["time"], frame["delayed.output"]) == pytest.approx(CONSISTENCY, abs=1e-4)


def test_tune_pi_applies_the_lambda_rule_to_data_and_to_a_known_model(folder):
    outcome = wetend("tune", "pi", "bump.csv", *COLUMNS, "--lambda", 87, "--plot", "loop.html")
    expected = {"gain": -22.5, "integral_time": 45, "sample_time": 2, "bias": 40, "setpoint": 3.5}
    assert pasted(outcome)["components"]["pi"]["parameters"] == pytest.approx(expected, rel=1e-4)
    assert (folder / "loop.html").exists()
    known = as_json("tune", "pi", "--gain", 2, "--time-constant", 10)
    assert (known["gain"], known["integral_time"], known["gain_margin"]) == (0.5, 10, None)


def scans(bump, shape=(0, 1, 0)):
    time = 26.0 * np.arange(38)
    bumps = np.zeros(68)
    bumps[3::8] = bump
    course = -np.expm1(-np.maximum(time - 260 - 56.67, 0) / 30)
    noise = signal.lfilter([1, -0.81], [1, -1], np.random.default_rng(0).normal(0, 0.1709, (38, 68)), axis=0)
    weights = 40.5 + 0.204 * np.outer(course, np.convolve(bumps, shape, "same")) + noise
    headings = ["time", *(f"{kind} {zone}" for kind in ("slice", "weight") for zone in range(1, 69))]
    return headings, np.column_stack([time, np.outer(time >= 260, bumps), weights])


BUMPED = ("tune", "dahlin", "scans.csv", "--profile", "weight*", "--actuators", "slice*")
KNOWN = ("--gain", 0.204, "--time-constant", 13.36, "--delay", 52)


def test_tune_dahlin_finds_the_process_and_weighs_the_moves(folder):
    write("scans.csv", *scans(100))
    free = as_json(*BUMPED)
    assert free["model"] == pytest.approx({"gain": 0.204, "time_constant": 30, "delay": 56.67}, rel=0.06)
    outcome = wetend(*BUMPED, "--move-weight", 0.1)
    weighted = pasted(outcome)["components"]["dahlin"]["parameters"]
    assert weighted["zones"] == 68
    assert weighted["closed_loop_pole"] > free["closed_loop_pole"] or weighted["control_filter"] < 0.9
    assert (folder / "scans-fit.html").exists()


def test_tune_dahlin_on_quiet_scans_gives_the_minimum_variance_pole():
    write("scans.csv", *scans(0))
    found = as_json(*BUMPED[:5], *KNOWN)
    assert found["disturbance"]["coefficients"][0] == pytest.approx(-0.81, abs=0.06)
    assert found["closed_loop_pole"] == pytest.approx(-found["disturbance"]["coefficients"][0], abs=1e-3)
    assert found["control_filter"] == pytest.approx(1, abs=1e-3)


def test_repeated_rows_and_missed_scans_are_mended_aloud():
    headings, table = scans(25)
    write("scans.csv", headings, table)
    clean = as_json(*BUMPED)
    logged = np.repeat(np.delete(table, 30, axis=0), 2, axis=0)
    logged[1::2, 0] += 13
    write("scans.csv", headings, logged)
    mended = as_json(*BUMPED)
    assert mended["model"] == pytest.approx(clean["model"], rel=0.01)
    assert "dropped 37 of 74 rows" in mended["warnings"][0]
    assert "filled in 136 of 5168" in mended["warnings"][1]


def test_a_reading_that_drops_out_is_filled_in_aloud():
    headings, table = scans(0)
    table[20, -5] = 0
    write("scans.csv", headings, table)
    found = as_json(*BUMPED[:5], *KNOWN)
    assert found["disturbance"]["deviation"] == pytest.approx(0.1709, rel=0.05)
    assert found["warnings"] == ["scans.csv: filled in 1 of the readings, as spikes."]


def test_actuators_that_overlap_too_much_are_reported():
    write("scans.csv", *scans(25, (0.7, 1, 0.7)))
    assert "decouple the actuators" in wetend(*BUMPED, "--neighbors", 1, "--no-plot").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("identify", "bump.csv", "--input", "Valv", "--output", "Consistency"), "Did you mean 'Valve'"),
        (("identify", "bump.csv", "--input", "Valve", "--output", "valve"), "both name"),
        (("identify", "flat.csv", *COLUMNS), "no excitation"),
        (("identify", "absent.csv", *COLUMNS), "absent.csv"),
        (("identify", "bump.csv", *COLUMNS, "--plot", "bump.csv"), "must end in .html"),
        (("tune", "pi", "bump.csv"), "--input and --output"),
        (("tune", "pi", "--gain", 1), "--time-constant"),
        (("tune", "pi", "--gain", 1, "--time-constant", 1, "--lambda", 0), "above zero"),
        (BUMPED, "no actuator moves"),
        (BUMPED[:5], "either --actuators"),
        ((*BUMPED[:4], "wieght*", *KNOWN), "Did you mean 'weight *'"),
    ],
)
def test_bad_input_exits_with_2_and_the_reason(folder, arguments, message):
    write("flat.csv", ["time", "Valve", "Consistency"], TIME, 0 * VALVE, CONSISTENCY)
    write("scans.csv", *scans(0))
    outcome = wetend(*arguments)
    assert outcome.status == 2
    assert message in outcome.err
    assert not list(folder.glob("*.html"))


def test_times_may_be_given_with_a_unit():
    model = ("--gain", "2", "--time-constant", "1 min", "--json")
    tuned = json.loads(wetend("tune", "pi", *model, "--lambda", "0.5 min").out)
    assert (tuned["gain"], tuned["integral_time"]) == pytest.approx((60 / (2 * 30), 60))
    assert wetend("tune", "pi", *model, "--lambda", "3 kg").status == 2
