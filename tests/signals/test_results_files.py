import csv
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from wetend.foundation import InputError
from wetend.signals import (
    Column,
    CsvWriter,
    ParquetWriter,
    Rows,
    csv_reader,
    read_results,
    write_parquet,
)
from wetend.signals.csv_writer import write_table

TEXTS = ["=1+1", "a,b", 'say "hi"', "two\nlines", "12", "", "'quoted", " pad ", "-x", "nan", "nivå\r\n"]


def write(sink, time, **signals):
    sink.open([Column(name) for name in signals])
    for part in np.array_split(np.arange(len(time)), 3):
        sink.write(Rows(time[part], [values[part] for values in signals.values()]))
    sink.close()
    return sink.path


@pytest.mark.parametrize("extra", [[], [np.inf, -np.inf, np.nan]])
def test_any_float_reads_back_bit_for_bit(tmp_path, extra):
    values = np.random.default_rng(1).integers(0, 2**64, 50_000, np.uint64).view(np.float64)
    values = np.concatenate([[1e22, -0.0, 5e-324, 1.0], values[np.isfinite(values)], extra])
    time = np.arange(len(values)) * 0.1
    path = write(CsvWriter(tmp_path / "results.csv"), time, x=values)
    by_python = np.array([[float(cell) for cell in line.split(",")] for line in path.read_text().split()[1:]])
    for table in (by_python, read_results(tmp_path).to_numpy()):
        assert np.ascontiguousarray(table).tobytes() == np.stack([time, values], axis=1).tobytes()


@pytest.mark.parametrize("sink", [CsvWriter, ParquetWriter])
@pytest.mark.parametrize("chunk_bytes", [7, 2**20])
def test_every_type_survives(tmp_path, monkeypatch, sink, chunk_bytes):
    monkeypatch.setattr(csv_reader, "_CHUNK_BYTES", chunk_bytes)
    count = len(TEXTS)
    signals = {
        "a.b[1,2]": np.resize(np.array([-(2**63), 2**63 - 1]), count),
        "'q r'": np.resize(np.array([1, 2**64 - 1], np.uint64), count),
        "=on": np.arange(count) % 2 == 0,
        'te"xt': np.array(TEXTS, object),
    }
    name = "results.csv" if sink is CsvWriter else "results.parquet"
    frame = read_results(write(sink(tmp_path / name), np.arange(count, dtype=float), **signals))
    assert list(frame.columns) == ["time", *signals]
    for name, values in signals.items():
        assert frame[name].tolist() == values.tolist()


def test_no_cell_is_a_formula(tmp_path):
    write(CsvWriter(tmp_path / "a.csv"), np.zeros(3), **{"@x": np.array(["=1", "+1", b"\0\xff"], object)})
    write_table(tmp_path / "b.csv", ["=name", "n"], [["-cmd", -0.1], [None, True]])
    with (tmp_path / "a.csv").open() as first, (tmp_path / "b.csv").open() as second:
        assert [row[1] for row in csv.reader(first)] == ["'@x", "'=1", "'+1", "00ff"]
        assert list(csv.reader(second)) == [["'=name", "n"], ["'-cmd", "-0.1"], ["", "1"]]


def test_a_file_cut_anywhere_gives_its_whole_rows(tmp_path):
    path = write(
        CsvWriter(tmp_path / "results.csv"), np.array([0.125, 1.25, 2.5]), s=np.array(["a\nb"] * 3, object)
    )
    content = path.read_bytes()
    for length in range(len("time,s\n"), len(content) + 1):
        path.write_bytes(content[:length])
        assert read_results(path)["time"].tolist() == [0.125, 1.25, 2.5][: content[:length].count(b'b"\n')]


def test_a_full_disk_is_explained_and_leaves_whole_rows(tmp_path):
    pytest.importorskip("resource")
    code = """
import resource, sys, numpy as np
from wetend.signals import Column, CsvWriter, Rows
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
writer = CsvWriter(sys.argv[1])
writer.open([Column("x")])
writer.write(Rows(np.arange(500.0), [np.arange(500.0) / 7]))
"""
    path = tmp_path / "results.csv"
    done = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)
    assert "RunError: Cannot write" in done.stderr
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    assert path.stat().st_size > 970
    assert table[:, 1].tolist() == [k / 7 for k in range(len(table))]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a,b\n1,2\n", "not a results file"),
        ("time,x\n0.0,1.0\n1.0,oops\n", "damaged"),
        ("time,x\n0.0\n", "damaged"),
    ],
)
def test_other_files_are_refused(tmp_path, content, cause):
    (tmp_path / "results.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_results(tmp_path)


def test_parquet_carries_units(tmp_path):
    path = tmp_path / "run.parquet"
    write_parquet(pd.DataFrame({"time": [0.0, 1.0], "a.x": [0.1, 0.2]}), path, [Column("a.x", "m", "Level")])
    assert pq.read_schema(path).field("a.x").metadata == {b"unit": b"m", b"meaning": b"Level"}
    assert read_results(path).attrs["units"] == {"time": "s", "a.x": "m"}
