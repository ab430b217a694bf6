import json
import shutil

import numpy as np
import pytest
from support.cases import LINE, write_case
from support.command import wetend
from support.reports import Page, write_loop
from wetend.cases import load_case
from wetend.cases.report import write_report
from wetend.cases.report.diagram import draw
from wetend.cases.report.stored import Component, Connection
from wetend.signals import Column, CsvWriter, Rows, read_results


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loop")
    load_case(write_loop(folder, '[report]\nagainst = { "tank.level" = "pi.output" }')).run(folder / "out")
    return folder / "out"


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "first")


def test_the_page_shows_the_run(finished):
    page, frame = Page(finished / "report.html"), read_results(finished)
    path, level = (figure["traces"] for figure in page.figures if figure["title"] == "tank.level")
    assert level[0]["y"].tolist() == path[0]["y"].tolist() == frame["tank.level"].tolist()
    assert path[0]["x"].tolist() == frame["pi.output"].tolist()
    assert (level[1]["x"].tolist(), level[1]["y"].tolist()) == ([0, 50, 50, 100], [1, 1, 2, 2])
    assert page.traces("tank.profile")["tank.profile"]["z"][:, -1].tolist() == [
        100 * zone for zone in range(12)
    ]
    assert "tank.level m Height of the stock" in page.text("//figcaption")
    assert "1 of 2 checks failed" in page.text("//header")
    assert "foams" in page.text("//*[@id='warnings']")
    assert "tank.level → pi.measurement" in page.text("//*[@id='system']")
    assert {"What limited the step", "Time per participant"} <= {h.text for h in page.root.xpath("//h3")}
    assert not page.root.xpath("//*[@src] | //*[starts-with(@href, 'http')]")


def test_signals_and_their_set_points_are_shown_in_the_units_asked_for(tmp_path):
    wishes = """[metrics]
    iae = { kind = "iae", signal = "line.y", unit = "cm", setpoint = 1 }
    [report]
    units = { "line.y" = "m", "probe.y" = "um" }"""
    load_case(write_case(tmp_path, LINE, wishes)).run(tmp_path / "out")
    page = Page(tmp_path / "out" / "report.html")
    assert page.traces("line.y")["line.y"]["y"][-1] == pytest.approx(0.02)
    assert page.traces("line.y")["set point 0.01"]["y"] == pytest.approx([0.01, 0.01])
    assert page.traces("probe.y")["probe.y"]["y"][-1] == pytest.approx(20_000)
    assert "probe.y um" in page.text("//figcaption")


@pytest.mark.parametrize("supervised", [False, True])
def test_a_jump_is_drawn_upright_though_the_results_have_one_row_a_step(tmp_path, supervised):
    text = LINE.replace("output_interval = 1", "step = 2")
    case = load_case(write_case(tmp_path, text, '[[changes]]\nat = 4\nset = { "line.start" = 100 }'))
    run = case.run(tmp_path / "out", supervised=supervised)
    assert read_results(tmp_path / "out")["line.y"].tolist() == [0, 4, 108, 112, 116, 120]
    drawn = Page(tmp_path / "out" / "report.html").traces("line.y")["line.y"]
    for trace in (drawn, run.result.plot("line.y").data[0]):
        assert list(trace["x"]) == [0, 2, 4, 4, 6, 8, 10]
        assert list(trace["y"]) == [0, 4, 8, 108, 112, 116, 120]


def test_runs_are_overlaid_under_their_folders_names(out, tmp_path):
    load_case(write_loop(tmp_path)).with_values({"pi.gain": 3}).run(tmp_path / "second", report=False)
    assert wetend("report", out, tmp_path / "second", "-o", tmp_path / "both.html").status == 0
    traces = Page(tmp_path / "both.html").traces("pi.output")
    for name in ("first", "second"):
        assert traces[name]["y"].tolist() == read_results(tmp_path / name)["pi.output"].tolist()


def test_variants_are_compared_and_a_rebuilt_page_is_the_same(tmp_path):
    variant = '[variants.higher]\nchanges = [{ at = 50, set = { "pi.setpoint" = 3.0 } }]'
    load_case(write_loop(tmp_path, variant)).with_values({"simulation.seeds": 2}).compare(tmp_path / "out")
    report = tmp_path / "out" / "report.html"
    written = report.read_bytes()
    assert "higher 3 ± 0 +50 %" in Page(report).text("//*[@id='metrics']")
    report.unlink()
    assert write_report(tmp_path / "out").read_bytes() == written


def test_a_sweep_names_its_extremes_and_failures(tmp_path):
    case = write_loop(tmp_path, '[metrics.first]\nkind = "min"\nsignal = "pi.setpoint"')
    wetend(
        "sweep",
        case,
        "--vary",
        "pi.setpoint=0.5,0.25",
        "--vary",
        "pi.sample_time=1,-1",
        "--workers",
        1,
        "-o",
        tmp_path / "out",
    )
    page = Page(tmp_path / "out" / "report.html")
    assert "2 of 4 members failed" in page.text("//header")
    assert "2 members failed a check" in page.text("//header")
    assert "0.25 pi.setpoint = 0.25, pi.sample_time = 1" in page.text("//*[@id='outcomes']")
    assert len(page.root.xpath("//*[@id='members']//tbody/tr")) == 4


def test_a_killed_run_claims_no_success(out):
    summary = json.loads((out / "summary.json").read_text())
    left = {key: summary[key] for key in ("generator", "case", "columns")} | {"status": "interrupted"}
    (out / "summary.json").write_text(json.dumps(left))
    (out / "results.csv").write_bytes((out / "results.csv").read_bytes()[:3000])
    page = Page(write_report(out))
    assert "Interrupted" in page.text("//header")
    assert "Completed" not in page.text()
    assert 0 < page.traces("tank.level")["tank.level"]["x"][-1] < 100


def fill(folder, names, rows, spike_row):
    writer, random = CsvWriter(folder / "results.csv"), np.random.default_rng(0)
    writer.open([Column(name) for name in names])
    for part in np.array_split(np.arange(rows), 1 + rows // 100_000):
        writer.write(
            Rows(
                part / 100,
                [np.where(part == spike_row, 99, random.integers(9, size=len(part))) for _ in names],
            )
        )
    writer.close()


@pytest.mark.parametrize(
    ("lines", "maps", "rows"), [(400, 26, 2500), pytest.param(3, 0, 10_000_000, marks=pytest.mark.slow)]
)
def test_a_huge_run_gives_a_small_page_with_its_peaks(out, lines, maps, rows):
    names = [f"a.y{n}" for n in range(lines)] + [f"a.map{m}[{e}]" for m in range(maps) for e in range(16)]
    fill(out, names, rows, spike_row=1234)
    report = write_report(out)
    assert report.stat().st_size < 10_000_000
    page = Page(report)
    trace = page.traces("a.y2")["a.y2"]
    assert (trace["y"].max(), trace["x"][trace["y"].argmax()]) == (99, 12.34)
    assert ("more signals" in page.text()) == (lines > 3)


def test_bad_input_is_explained_and_costs_no_file(out, tmp_path):
    (tmp_path / "mine.html").write_text("mine")
    refused = wetend("report", out, "-o", tmp_path / "mine.html")
    assert (refused.status, (tmp_path / "mine.html").read_text()) == (2, "mine")
    assert "no readable summary.json" in wetend("report", tmp_path).err
    (out / "summary.json").write_text('{"generator": "wetend", "steps": {"accepted": "many"}}')
    assert "damaged at steps.accepted" in wetend("report", out).err


def test_no_wire_crosses_a_block():
    random = np.random.default_rng(3)
    components = {f"block{n}": Component(type="Gain") for n in range(9)}
    links = [
        Connection(source=f"block{random.integers(9)}.y{random.integers(2)}", target=f"block{n % 9}.u{n}")
        for n in range(16)
    ]
    diagram = draw(components, links)
    assert len(diagram.paths) == 16
    for _, path in diagram.paths:
        start, *moves = path[1:].replace("H", ",H").replace("V", ",V").split(",")
        x, y = map(float, start.split())
        for move in moves:
            to_x, to_y = (float(move[1:]), y) if move[0] == "H" else (x, float(move[1:]))
            for block in diagram.blocks:
                across = min(x, to_x) < block.x + block.width and max(x, to_x) > block.x
                assert not (across and min(y, to_y) < block.y + block.height and max(y, to_y) > block.y)
            x, y = to_x, to_y
