"""Measured data once it has been read."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from ...foundation.errors import InputError
from ...foundation.limits import TABLE_CELLS
from .layout import Heading, find_heading

if TYPE_CHECKING:
    import pandas as pd

_LINES_LISTED = 5


@dataclass(frozen=True, eq=False)
class MeasuredData:
    """Columns of numbers over time. `data[name]` is a column, with NaN where its cell was bad or empty."""

    source: str
    time: np.ndarray = field(repr=False)
    """In seconds, never falling. Stamps count from the earliest; numbers keep their own zero."""
    start: datetime | None
    """The moment of time zero, if the file has dates."""
    warnings: tuple[str, ...]
    """What was dropped or assumed. Show these to the user."""
    _columns: Mapping[Heading, np.ndarray] = field(repr=False)
    _lines: np.ndarray | None = field(repr=False)
    _textual: Mapping[Heading, object] = field(repr=False)
    """The columns that hold no number, with their first cells."""

    @property
    def names(self) -> list[str]:
        return [heading.name for heading in self._columns]

    @property
    def units(self) -> dict[str, str]:
        return {heading.name: heading.unit for heading in self._columns}

    @property
    def frame(self) -> pd.DataFrame:
        import pandas as pd

        frame = pd.DataFrame({"time": self.time, **{h.name: values for h, values in self._columns.items()}})
        frame.attrs["units"] = self.units
        return frame

    def __getitem__(self, name: str) -> np.ndarray:
        return self._columns[self._heading(name)]

    def unit(self, name: str) -> str:
        return self._heading(name).unit

    def select(self, *names: str) -> MeasuredData:
        """These columns, or all if none is named, in the rows where all of them are good."""
        headings = [self._heading(name) for name in names] or list(self._columns)
        bad = {heading: np.isnan(self._columns[heading]) for heading in headings}
        dropped = np.logical_or.reduce(list(bad.values()))
        culprits = " or ".join([f"'{heading.name}'" for heading in bad if bad[heading].any()][:_LINES_LISTED])
        if dropped.all():
            raise InputError(
                f"{self.source}: every row has a bad or empty cell in {culprits}. Check the export."
            )
        warnings = self.warnings
        if self._lines is not None and dropped.any():
            warnings += (
                dropped_rows(self.source, self._lines, dropped, f"a bad or empty cell in {culprits}"),
            )
        return replace(
            self,
            time=self.time[~dropped],
            warnings=warnings,
            _columns={heading: self._columns[heading][~dropped] for heading in headings},
            _lines=None,
        )

    def resampled(self, interval: float | None = None, held: Collection[str] = ()) -> MeasuredData:
        """The good rows at even times, by default the median spacing. `held` columns are not interpolated."""
        good = self.select()
        spacings = np.diff(np.unique(good.time))
        if not len(spacings):
            raise InputError(f"{self.source} has good data at only one time. At least two are needed.")
        step = float(np.median(spacings)) if interval is None else interval
        if not 0 < step < np.inf:
            raise InputError(f"Cannot resample at an interval of {step} s. Give one above zero.")
        count = int(min((good.time[-1] - good.time[0]) / step, 1e18) + 1e-6) + 1
        TABLE_CELLS.check(count * len(good._columns), f"{self.source} at {step:g} s")
        time = good.time[0] + step * np.arange(count)
        latest = np.searchsorted(good.time, time + 1e-6 * step, side="right") - 1
        holding = {self._heading(name) for name in held}
        columns = {
            heading: values[latest] if heading in holding else np.interp(time, good.time, values)
            for heading, values in good._columns.items()
        }
        return replace(good, time=time, _columns=columns)

    def _heading(self, name: str) -> Heading:
        try:
            return find_heading(name, list(self._columns), self.source)
        except InputError:
            for heading, cell in self._textual.items():
                if name.casefold() in (heading.name.casefold(), heading.written.casefold()):
                    first = f"is {cell!r}" if cell else "is empty"
                    raise InputError(
                        f"{self.source}: '{heading.name}' holds no plain numbers; its first cell {first}. "
                        "Check the export."
                    ) from None
            raise


def dropped_rows(source: str, lines: np.ndarray, dropped: np.ndarray, cause: str) -> str:
    numbers = np.sort(lines[dropped])
    listed = ", ".join(map(str, numbers[:_LINES_LISTED])) + (", ..." if len(numbers) > _LINES_LISTED else "")
    return (
        f"{source}: dropped {len(numbers)} of {len(lines)} rows for {cause} "
        f"(line{'s' if len(numbers) > 1 else ''} {listed})."
    )
