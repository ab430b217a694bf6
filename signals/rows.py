"""How a run streams its results: named columns, in chunks of rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np


@dataclass(frozen=True)
class Column:
    """One recorded signal, named `component.variable`, or `component.variable[i]` for an array's element."""

    name: str
    unit: str = ""
    meaning: str = ""
    held: bool = False
    """Whether the value stays until the next row, rather than moving smoothly towards it."""


@dataclass(frozen=True)
class Rows:
    """Consecutive rows. The receiver may keep the arrays, but must not change them."""

    time: np.ndarray
    values: Sequence[np.ndarray]
    """One array for each column: float64, int64, uint64, bool, or objects for text and bytes."""


class RowSink(Protocol):
    """Takes a run's rows as they come. Once opened it is always closed, also when the run fails."""

    def open(self, columns: Sequence[Column]) -> None: ...

    def write(self, rows: Rows) -> None: ...

    def close(self) -> None: ...
