"""Results as Parquet, with each column's unit and meaning in its field metadata."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..foundation.errors import InputError
from ..foundation.files import write_failure
from .frames import frame_rows
from .rows import Column, Rows

if TYPE_CHECKING:
    import pandas as pd

_CELLS_PER_GROUP = 2_000_000


class ParquetWriter:
    """A `RowSink` that writes Parquet. Unlike CSV, the file can be read only once it is closed."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._columns: list[Column] = []
        self._waiting: list[Rows] = []
        self._waiting_cells = 0
        self._writer: Any = None

    def open(self, columns: Sequence[Column]) -> None:
        self._columns = [Column("time", "s"), *columns]
        self._writer = None

    def write(self, rows: Rows) -> None:
        self._waiting.append(rows)
        self._waiting_cells += len(rows.time) * len(self._columns)
        if self._waiting_cells >= _CELLS_PER_GROUP:
            self._write_group()

    def close(self) -> None:
        if self._waiting or self._writer is None:
            self._write_group()
        try:
            self._writer.close()
        except OSError as error:
            raise write_failure(self.path, error) from error

    def _write_group(self) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        chunks = [[rows.time, *rows.values] for rows in self._waiting] or [[np.empty(0)] * len(self._columns)]
        self._waiting, self._waiting_cells = [], 0
        arrays = [pa.array(np.concatenate(parts)) for parts in zip(*chunks, strict=True)]
        schema = pa.schema(
            pa.field(column.name, array.type, metadata={"unit": column.unit, "meaning": column.meaning})
            for column, array in zip(self._columns, arrays, strict=True)
        )
        try:
            self._writer = self._writer or pq.ParquetWriter(self.path, schema, compression="zstd")
            self._writer.write_table(pa.Table.from_arrays(arrays, schema=schema))
        except OSError as error:
            raise write_failure(self.path, error) from error


def write_parquet(frame: pd.DataFrame, path: str | os.PathLike[str], columns: Sequence[Column] = ()) -> None:
    """Write results that have a `time` column. `columns` give units and meanings."""
    described, rows = frame_rows(frame, columns)
    writer = ParquetWriter(path)
    writer.open(described)
    writer.write(rows)
    writer.close()


def read_parquet(path: Path) -> pd.DataFrame:
    """The table in a Parquet file, with the units that it names in `frame.attrs["units"]`."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        table = pq.read_table(path)
    except (OSError, pa.ArrowException) as error:
        cause = error if path.exists() else "there is no such file"
        raise InputError(f"Cannot read {path} as Parquet: {cause}") from error
    frame = table.to_pandas()
    frame.attrs["units"] = {f.name: (f.metadata or {}).get(b"unit", b"").decode() for f in table.schema}
    return frame
