"""The watched signals' rows so far. A checkpoint carries them, so that metrics can cover the whole run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..signals.rows import Rows

MOST_BYTES = 2**26
_CELL = np.dtype("<f8")


class Past:
    """Some columns of one trace, as floats. Once there are too many rows to carry, it `overflowed`."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.overflowed = False
        self._cells = bytearray()

    def add(self, names: Sequence[str], rows: Rows) -> None:
        """`names` are those of the columns of `rows`, and include ours."""
        if self.overflowed:
            return
        columns = dict(zip(names, rows.values, strict=True))
        table = np.stack([rows.time, *(columns[name] for name in self.names)], axis=1, dtype=_CELL)
        self._cells += table.tobytes()
        if len(self._cells) > MOST_BYTES:
            self.overflowed, self._cells = True, bytearray()

    def rows(self, names: Sequence[str]) -> Rows | None:
        """Those columns, if it has them all."""
        if not self._cells or not set(names) <= set(self.names):
            return None
        time, *values = np.frombuffer(bytes(self._cells), _CELL).reshape(-1, len(self.names) + 1).T
        columns = dict(zip(self.names, values, strict=True))
        return Rows(time, [columns[name] for name in names])

    def stored(self) -> dict[str, Any]:
        return {"columns": self.names, "cells": bytes(self._cells)}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Past:
        past = cls(stored["columns"])
        past._cells += stored["cells"]
        if len(past._cells) % (_CELL.itemsize * (len(past.names) + 1)):
            raise ValueError("its last row is not whole")
        return past
