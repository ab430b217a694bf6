"""Writing results.csv, beside DataFrame.to_csv. Run:  python benchmarks/results_csv.py"""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from wetend.signals import Column, CsvWriter, Rows, read_results

ROWS, SIGNALS, ROWS_PER_CHUNK, REPEATS = 100_000, 10, 4096, 5


def write(frame: pd.DataFrame, path: Path) -> None:
    times, *values = (frame[name].to_numpy() for name in frame.columns)
    writer = CsvWriter(path)
    writer.open([Column(name) for name in frame.columns[1:]])
    for start in range(0, len(frame), ROWS_PER_CHUNK):
        chunk = slice(start, start + ROWS_PER_CHUNK)
        writer.write(Rows(times[chunk], [array[chunk] for array in values]))
    writer.close()


def compare(label: str, frame: pd.DataFrame, folder: Path) -> None:
    ratios = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        write(frame, folder / "results.csv")
        middle = time.perf_counter()
        frame.to_csv(folder / "pandas.csv", index=False)
        ratios.append((time.perf_counter() - middle) / (middle - start))
    if not read_results(folder).equals(frame):
        raise SystemExit(f"{label}: the file does not read back bit for bit")
    print(
        f"{label}: {statistics.median(ratios):.1f} times as fast as DataFrame.to_csv "
        f"({min(ratios):.1f} to {max(ratios):.1f}; target 5), and reads back bit for bit"
    )


def main() -> None:
    random = np.random.default_rng(0)
    signals = {f"lag{index}.y": random.normal(size=ROWS) for index in range(SIGNALS)}
    frame = pd.DataFrame({"time": np.arange(ROWS) * 0.001, **signals})
    with tempfile.TemporaryDirectory() as folder:
        compare("floats", frame, Path(folder))
        compare("floats and an integer", frame.assign(mode=random.integers(0, 9, ROWS)), Path(folder))


if __name__ == "__main__":
    main()
