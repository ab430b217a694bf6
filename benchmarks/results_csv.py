"""Writing results.csv, beside DataFrame.to_csv."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from wetend.signals import Column, CsvWriter, Rows, read_results

from .frame import Row, WrongAnswer, at_least, interleave, ratios, timed, typical

ROWS, SIGNALS, ROWS_PER_CHUNK = 20_000, 10, 4096


def write(frame: pd.DataFrame, path: Path) -> None:
    times, *values = (frame[name].to_numpy() for name in frame.columns)
    writer = CsvWriter(path)
    writer.open([Column(name) for name in frame.columns[1:]])
    for start in range(0, len(frame), ROWS_PER_CHUNK):
        chunk = slice(start, start + ROWS_PER_CHUNK)
        writer.write(Rows(times[chunk], [array[chunk] for array in values]))
    writer.close()


def compare(label: str, frame: pd.DataFrame, folder: Path) -> Row:
    seconds = interleave(
        {
            "wetend": lambda: timed(lambda: write(frame, folder / "results.csv")),
            "pandas": lambda: timed(lambda: frame.to_csv(folder / "pandas.csv", index=False)),
        }
    )
    if not read_results(folder).equals(frame):
        raise WrongAnswer(f"The file of {label} does not read back bit for bit.")
    return Row(
        f"Writing `results.csv`, {ROWS:,} rows of {label}, read back bit for bit",
        ratios(seconds["pandas"], seconds["wetend"]),
        "times as fast as `DataFrame.to_csv`",
        at_least(5),
        f"{typical(seconds['wetend'])} against {typical(seconds['pandas'])}",
    )


def measure() -> Iterator[Row]:
    random = np.random.default_rng(0)
    signals = {f"lag{index}.y": random.normal(size=ROWS) for index in range(SIGNALS)}
    frame = pd.DataFrame({"time": np.arange(ROWS) * 0.001, **signals})
    with tempfile.TemporaryDirectory() as folder:
        yield compare("floats", frame, Path(folder))
        yield compare("floats and an integer", frame.assign(mode=random.integers(0, 9, ROWS)), Path(folder))
