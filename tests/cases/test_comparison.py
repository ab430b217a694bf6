"""Metrics, checks, variants and seeds."""

import math
import statistics
from xml.etree import ElementTree

import pandas as pd
import pytest
from support.cases import LINE, contents_of, summary_in, write_case
from support.command import wetend
from wetend.cases import load_case, sweep
from wetend.foundation import InputError

METRICS = """
[metrics]
iae = { kind = "iae", signal = "line.y", setpoint = 10, window = [2, 8] }
spread = { kind = "variance", signal = "probe.u" }
"""
NOISE = """
[simulation]
stop = 50
seeds = 4
[components.noise]
type = "WhiteNoise"
[metrics]
level = { kind = "mean", signal = "noise.output" }
[variants.shifted]
set = { "noise.mean" = 10 }
"""


def statuses(folder, *more, **values):
    run = load_case(write_case(folder, LINE, METRICS, "[checks]", *more)).with_values(values).run()
    return [check.status for check in run.checks]


@pytest.mark.parametrize(
    "recording", ["output_interval = 1", "output_interval = 7", "record = []", "step = 0.3"]
)
def test_metrics_do_not_depend_on_what_is_recorded(tmp_path, recording):
    run = load_case(write_case(tmp_path, LINE.replace("output_interval = 1", recording), METRICS)).run()
    # |2 t - 10| is two triangles of 3 s by 6 mm, and a line over a range r has the variance r² / 12.
    assert run.metrics == pytest.approx({"iae": 18, "spread": 0.02**2 / 12}, rel=1e-9)
    assert run.units == {"iae": "mm.s", "spread": "m2"}


def test_each_kind_of_bound_can_pass_and_fail(tmp_path):
    bounds = {
        "max = 18.1": "passed", "max = 17.9": "failed", "min = 17.9": "passed", "min = 18.1": "failed",
        "equals = 18.5, tolerance = 0.6": "passed", "equals = 18.5, tolerance = 0.4": "failed",
        "equals = 20, relative = 0.11": "passed", "equals = 20, relative = 0.09": "failed",
    }  # fmt: skip
    checks = [f'c{number} = {{ metric = "iae", {bound} }}' for number, bound in enumerate(bounds)]
    assert statuses(tmp_path, *checks) == list(bounds.values())


def test_set_points_bands_and_bounds_may_be_quantities(tmp_path):
    (tmp_path / "ref.csv").write_text("time,line.y\n0,0\n10,23\n")
    more = """
        [metrics]
        near = { kind = "settling_time", signal = "line.y", setpoint = "2 cm", absolute_band = "0.008 m" }
        [checks]
        a = { metric = "near", min = "5900 ms", max = "0.11 min" }
        b = { metric = "near", max = "0.09 min" }
        c = { metric = "near", equals = "0.2 min", tolerance = "0.11 min" }
        d = { reference = "ref.csv", tolerance = "0.31 cm" }
        e = { reference = "ref.csv", tolerance = "0.29 cm" }
    """
    case = load_case(write_case(tmp_path, LINE, more))
    run = case.run(tmp_path / "out", report=False)
    assert run.metrics["near"] == pytest.approx(6)  # 2 t reaches 20 - 8 mm
    assert [check.status for check in run.checks] == ["passed", "failed", "passed", "passed", "failed"]
    assert summary_in(tmp_path / "out")["metric_details"]["near"]["setpoint"] == pytest.approx(20)
    for value, words in (("3 kg", "cannot be converted"), (True, "or a quantity")):
        with pytest.raises(InputError, match=words):
            case.with_values({"checks.b.max": value}).check()


def test_a_sweep_does_not_call_a_skipped_check_passed(tmp_path):
    case = load_case(write_case(tmp_path, LINE, METRICS, "[checks]", 'c = { metric = "iae", max = 20 }'))
    table = sweep(case, [{"simulation.stop": stop} for stop in (5, 10)], workers=1).table
    assert list(table["checks"]) == ["skipped: c", "passed"]


def test_an_undefined_metric_fails_its_check(tmp_path):
    assert statuses(tmp_path, 'c = { metric = "iae", min = 0 }', **{"metrics.iae.kind": "period"}) == [
        "failed"
    ]


def test_a_run_cut_short_on_purpose_skips_the_check(tmp_path):
    assert statuses(tmp_path, 'c = { metric = "iae", max = 1 }', **{"simulation.stop": 5}) == ["skipped"]


def test_a_reference_is_compared_at_its_own_times_and_in_its_unit(tmp_path):
    (tmp_path / "ref.csv").write_text("time,line.y [cm]\n0,0\n2.345,0.469\n7.5,1.53\n10,2\n")
    checks = [
        f'c{n} = {{ reference = "ref.csv", tolerance = {limit} }}' for n, limit in enumerate((0.31, 0.29))
    ]
    passed, failed = load_case(write_case(tmp_path, LINE, "[checks]", *checks)).run().checks
    assert (passed.status, failed.status) == ("passed", "failed")
    assert failed.value == pytest.approx(0.3)
    assert "at 7.5 s" in failed.message


def test_a_reference_from_another_time_cannot_pass(tmp_path):
    (tmp_path / "ref.csv").write_text("time,line.y\n100,0\n200,1\n")
    assert statuses(tmp_path, 'c = { reference = "ref.csv", tolerance = 1e9 }') == ["failed"]


def test_a_run_equals_its_own_results_and_notices_a_change(tmp_path):
    sine = '[components.sine]\ntype = "Sine"\nparameters.period = 3'
    load_case(write_case(tmp_path, LINE, sine)).run(tmp_path / "good", report=False)
    check = '[checks.same]\nreference = "good/results.csv"\ntolerance = 1e-12'
    case = load_case(write_case(tmp_path, LINE, sine, check))
    assert case.run().passed
    assert not case.with_values({"sine.period": 3.001}).run().passed
    refused = wetend("run", tmp_path / "line.toml", "--out", tmp_path / "good")
    assert refused.status == 2
    assert "would replace" in refused.err


def test_variants_share_their_seeds(tmp_path):
    comparison = load_case(write_case(tmp_path, NOISE)).compare()
    base, shifted = (comparison.table.query(f"variant == '{name}'") for name in ("base", "shifted"))
    assert list(base.seed) == list(shifted.seed) == [0, 1, 2, 3]
    assert base.level.nunique() == 4
    assert list(shifted.level) == pytest.approx(list(base.level + 10))
    assert comparison.mean("level", "shifted") == pytest.approx(statistics.mean(shifted.level))
    assert comparison.standard_error("level") == pytest.approx(statistics.stdev(base.level) / math.sqrt(4))


def test_over_seeds_the_mean_is_checked(tmp_path):
    case = load_case(write_case(tmp_path, NOISE))
    levels = [run.metrics["level"] for run in case.compare().runs_of()]
    between = (statistics.mean(levels) + max(levels)) / 2
    assert case.with_overlay({"checks": {"c": {"metric": "level", "max": between}}}).compare().passed
    assert not case.with_overlay({"checks": {"c": {"metric": "level", "min": between}}}).compare().passed


def test_a_comparison_writes_each_run_and_one_table(tmp_path):
    outcome = wetend(
        "run", write_case(tmp_path, NOISE), "--out", tmp_path / "out", "--set", "simulation.seeds=2"
    )
    assert outcome.status == 0, outcome.err
    assert "±" in outcome.out
    table = pd.read_csv(tmp_path / "out" / "comparison.csv")
    runs = summary_in(tmp_path / "out")["comparison"]["runs"]
    assert [run["folder"] for run in runs] == [
        ".",
        "runs/base-seed-1",
        "runs/shifted-seed-0",
        "runs/shifted-seed-1",
    ]
    for run, level in zip(runs, table.level, strict=True):
        rows = pd.read_csv(tmp_path / "out" / run["folder"] / "results.csv")
        assert rows["noise.output"][:-1].mean() == pytest.approx(level)


def test_a_slip_in_the_last_variant_costs_no_earlier_result(tmp_path):
    out = tmp_path / "out"
    wetend("run", write_case(tmp_path), "--out", out, "--no-report")
    before = contents_of(out)
    outcome = wetend(
        "run", write_case(tmp_path, LINE, '[variants.a]\nsimulation.record = ["no.such"]'), "--out", out
    )
    assert outcome.status == 2
    assert contents_of(out) == before


def test_a_failed_variant_and_a_failed_check_reach_junit(tmp_path):
    more = """
        [checks]
        "low <&> \\u0007" = { metric = "iae", max = 1 }
        high = { metric = "iae", min = 1 }
        [variants.broken]
        components.f = { type = "blocks.py:Fragile", parameters = { at = 3 } }
    """
    case, xml = write_case(tmp_path, LINE, METRICS, more), tmp_path / "ci" / "checks.xml"
    outcome = wetend("run", case, "--out", tmp_path / "out", "--junit", xml, "--no-report")
    assert outcome.status == 1
    assert "\a" not in outcome.out
    suite = ElementTree.parse(xml).find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["4", "1", "1"]
    assert "the spring broke" in suite.find("testcase/error").get("message")
    assert suite.find("testcase[failure]").get("name").startswith("low <&>")
    summary = summary_in(tmp_path / "out")
    assert (summary["status"], summary["passed"]) == ("failed", False)


def test_a_metric_is_measured_in_the_unit_that_it_asks_for(tmp_path):
    metrics = """[metrics]
    own = { kind = "final", signal = "line.y" }
    iae = { kind = "iae", signal = "line.y", unit = "cm", setpoint = 1 }"""
    run = load_case(write_case(tmp_path, LINE, metrics)).run()
    assert run.metrics == pytest.approx({"own": 20, "iae": 5})  # two triangles of 5 s by 1 cm
    assert run.units == {"own": "mm", "iae": "cm.s"}


def test_a_set_point_in_another_unit_is_converted(tmp_path):
    metric = '[metrics]\nerror = { kind = "final", signal = "line.y", setpoint = "probe.y" }'
    run = load_case(write_case(tmp_path, LINE, metric)).with_values({"probe.gain": 0.25}).run()
    assert run.metrics["error"] == pytest.approx(20 - 5)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ('[metrics]\nm = { kind = "max", signal = "line.y", unit = "kg" }', "cannot be converted to 'kg'"),
        ('[metrics]\nm = { kind = "max", signal = "line.y", unit = "ells" }', "'ells' is not known"),
        ('[report]\nunits = { "probe.gain" = "mm" }', "declares no unit"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused_at_its_line(tmp_path, more, words):
    with pytest.raises(InputError, match=f"line 18.*{words}"):
        load_case(write_case(tmp_path, LINE, more)).check()
