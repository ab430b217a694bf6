"""A whole job with Modelica's odd names, from files as Windows saves them, against its closed form."""

import math
from pathlib import Path

import pandas as pd
import pytest
from openpyxl import Workbook
from support.cases import summary_in
from support.command import wetend
from support.suppliers import lag
from wetend.signals import read_results

INPUT, OUTPUT, LAG = "'q r'", "a.b[1,2]", "der(x).T"

CASE = """\
description = "Låda"

[simulation]
stop = 2
output_interval = 0.5
record = ["låda.a.b[1,2]", "låda.der(y)"]

[components."låda"]
fmu = 'från leverantör\\Lag 1.fmu'
parameters = { "der(x).T" = 2.0, y0 = 0 }

[[data]]
file = '.\\från leverantör\\mät data.DATA'

[metrics]
last = { kind = "final", signal = "låda.a.b[1,2]" }

[checks]
follows = { reference = "väntat.csv", tolerance = 1e-3 }
"""
DATA = [["Prov på låda"], ["Time", f"låda.{INPUT}"], ["min", "cm"], [0, 0.25], [1, 0.25]]


def exact(time, lag=2.0):
    return 2.5 * (1 - math.exp(-time / lag))


def save(folder, encoding="utf-8", newline="\n", workbook=False):
    (folder / "från leverantör").mkdir(parents=True)
    package = lag().edited('name="u"', f'name="{INPUT}"').edited('name="y"', f'name="{OUTPUT}"')
    package.edited('name="T"', f'name="{LAG}"').write(folder / "från leverantör" / "Lag 1.fmu")
    suffix = "xlsx" if workbook else "csv"
    texts = {
        "mitt fall.toml": CASE.replace("DATA", suffix),
        "väntat.csv": f'time,"låda.{OUTPUT}"\n' + "".join(f"{t},{exact(t)}\n" for t in (0, 1, 2)),
        "från leverantör/mät data.csv": "".join(
            ";".join(map(str, row)).replace("0.", "0,") + "\n" for row in DATA
        ),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding=encoding, newline=newline)
    if workbook:
        book = Workbook()
        for row in DATA:
            book.active.append(row)
        book.save(folder / "från leverantör" / "mät data.xlsx")
    return folder / "mitt fall.toml"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_exact(outcome, lag=2.0):
    assert outcome.status == 0, outcome.err
    rows = read_results("ut å")
    assert list(rows.columns) == ["time", f"låda.{OUTPUT}", "låda.der(y)"]
    assert list(rows[f"låda.{OUTPUT}"]) == pytest.approx([exact(t / 2, lag) for t in range(5)], abs=1e-3)


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"encoding": "utf-8-sig", "newline": "\r\n"},
        {"encoding": "utf-16", "newline": "\r\n"},
        {"encoding": "cp1252", "newline": "\r\n"},
        {"workbook": True},
    ],
    ids=str,
)
def test_each_form_gives_the_exact_result(tmp_path, form):
    assert_exact(wetend("run", save(tmp_path / "Mina försök", **form), "--out", "ut å", "--no-report"))
    assert [check["status"] for check in summary_in(Path("ut å"))["checks"]] == ["passed"]


def test_the_names_can_be_swept(tmp_path):
    outcome = wetend("sweep", save(tmp_path), "--vary", f"låda.{LAG}=1,4", "--workers", 1, "--out", "out")
    assert outcome.status == 0, outcome.err
    table = pd.read_csv("out/sweep.csv")
    assert list(table[f"låda.{LAG}"]) == [1, 4]
    assert list(table[f"låda.{OUTPUT}"]) == pytest.approx([exact(2, 1), exact(2, 4)], abs=1e-3)


def test_the_names_can_be_set_and_survive_ssp(tmp_path):
    case = save(tmp_path)
    text = case.read_text(encoding="utf-8").replace("y0 = 0", f'y0 = 0, "{INPUT}" = "0.25 cm"')
    case.write_text(text.partition("[[data]]")[0], encoding="utf-8")
    assert wetend("convert", case, "-o", "paket å.ssp").status == 0
    assert_exact(
        wetend("run", "paket å.ssp", "--set", f"låda.{LAG}=4", "--out", "ut å", "--no-report"), lag=4
    )
