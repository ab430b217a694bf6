"""Stored results as DataFrames, from CSV or Parquet."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .csv_reader import CsvReader
from .parquet import read_parquet

if TYPE_CHECKING:
    import pandas as pd


def read_results(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The rows of a run's folder, its `results.csv`, or a Parquet file, exactly as they were recorded."""
    import pandas as pd

    file = Path(path)
    if file.is_dir():
        file /= "results.csv"
    if file.suffix.lower() == ".parquet":
        return read_parquet(file)
    reader = CsvReader(file)
    chunks = [[rows.time, *rows.values] for rows in reader]
    names = ["time", *reader.names]
    return pd.DataFrame({name: _joined([chunk[i] for chunk in chunks]) for i, name in enumerate(names)})


def _joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    if not parts:
        return np.empty(0)
    if {part.dtype.kind for part in parts} == {"i", "u"}:  # NumPy would round these to floats
        return np.concatenate([part.astype(np.uint64) for part in parts])
    return np.concatenate(parts)
