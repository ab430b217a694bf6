"""From a DataFrame to the columns and rows in which results stream."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..foundation.errors import InputError
from .rows import Column, Rows

if TYPE_CHECKING:
    import pandas as pd


def frame_rows(frame: pd.DataFrame, columns: Sequence[Column] = ()) -> tuple[list[Column], Rows]:
    """Every column of `frame` but its time, described by `columns` where they name it."""
    if "time" in frame.columns:
        time = frame["time"]
    elif frame.index.name == "time":
        time = frame.index
    else:
        raise InputError("The frame has no column or index called 'time'. Add one, in seconds.")
    known = {column.name: column for column in columns}
    units = frame.attrs.get("units", {})
    names = [name for name in frame.columns if name != "time"]
    values = [frame[name].to_numpy() for name in names]
    described = [
        known.get(name) or Column(str(name), units.get(name, ""), held=array.dtype.kind != "f")
        for name, array in zip(names, values, strict=True)
    ]
    return described, Rows(time.to_numpy(np.float64), values)
