"""Compares a run with a reference file while its rows stream by."""

from collections.abc import Callable, Sequence

import numpy as np

from ..foundation.errors import InputError
from ..participants.description import VariableInfo
from ..signals.rows import Column, Rows
from .checks import Check, CheckStatus, allowance
from .measured import column_for, read_entry
from .schema import CheckEntry

_SAME_TIME = 1e-9  # relative: a time that went through a file's digits is still the same instant


class _Track:
    """One signal of the reference, and the least difference seen at each of its times."""

    def __init__(self, time: np.ndarray, values: np.ndarray, allowed: float) -> None:
        self.time, self.values, self.allowed = time, values, allowed
        self.difference = np.full(len(time), np.inf)
        self.reached = np.zeros(len(time), dtype=bool)

    def meet(self, time: np.ndarray, values: np.ndarray, *, held: bool, between_rows: bool) -> None:
        slack = _SAME_TIME * np.abs(time[[0, -1]])
        part = slice(
            np.searchsorted(self.time, time[0] - slack[0]),
            np.searchsorted(self.time, time[-1] + slack[1], side="right"),
        )
        wanted, expected = self.time[part], self.values[part]
        first = np.searchsorted(time, wanted - _SAME_TIME * np.abs(wanted))
        last = np.searchsorted(time, wanted + _SAME_TIME * np.abs(wanted), side="right") - 1
        on_row = first <= last
        first, last = first.clip(0, len(time) - 1), last.clip(0)
        # At a jump the reference may hold the value of either side.
        difference = np.minimum(np.abs(values[first] - expected), np.abs(values[last] - expected))
        between = values[last] if held else np.interp(wanted, time, values)
        difference = np.where(on_row, difference, np.abs(between - expected) if between_rows else np.inf)
        self.difference[part] = np.fmin(self.difference[part], difference)
        self.reached[part] |= on_row | between_rows


class _Feed:
    """A row sink that shows one stream of the run to the tracks."""

    def __init__(self, tracks: dict[str, _Track], *, between_rows: bool) -> None:
        self._tracks, self._between_rows = tracks, between_rows
        self._columns: Sequence[Column] = ()
        self._last: Rows | None = None

    def open(self, columns: Sequence[Column]) -> None:
        self._columns = columns

    def write(self, rows: Rows) -> None:
        if not len(rows.time):
            return
        earlier = self._last or rows
        time = np.concatenate([earlier.time[-1:] if self._last else rows.time[:1], rows.time])
        for position, column in enumerate(self._columns):
            if column.name in self._tracks:
                before = earlier.values[position][-1 if self._last else 0]
                values = np.concatenate([[before], rows.values[position]]).astype(float)
                self._tracks[column.name].meet(
                    time, values, held=column.held, between_rows=self._between_rows
                )
        self._last = rows

    def close(self) -> None:
        self._last = None


class ReferenceCheck:
    """Between steps the run is taken as straight, unless it records a row at the reference's own time."""

    def __init__(self, check: str, entry: CheckEntry, variable_of: Callable[[str], VariableInfo]) -> None:
        data = read_entry(str(entry.reference), entry, ("checks", check))
        self._tracks: dict[str, _Track] = {}
        self.warnings = list(data.warnings)
        for name in entry.signals or data.names:
            column = data.select(name)
            self.warnings += column.warnings
            variable = variable_of(name)
            values = column_for(name, variable, column, self.warnings)
            allowed = allowance(entry, float(np.abs(values).max()), variable.unit or "")
            self._tracks[name] = _Track(np.asarray(column.time), values, allowed)
        if not self._tracks:
            raise InputError(f"{entry.reference} has no column of numbers besides the time.")
        self.signals = list(self._tracks)
        self.step_sink = _Feed(self._tracks, between_rows=True)
        self.row_sink = _Feed(self._tracks, between_rows=False)

    def verdict(self, name: str, variant: str, unmet: tuple[float, float] | None) -> Check:
        """`unmet` is the stretch of time that the run was to cover, but did not."""
        worst = (-np.inf, "", 0.0)
        for signal, track in self._tracks.items():
            if not track.reached.any():
                message = f"The reference has no row of {signal} within the run's time."
                return Check(name, CheckStatus.FAILED, message, None, variant)
            if unmet and ((track.time > unmet[0]) & (track.time <= unmet[1]) & ~track.reached).any():
                message = f"The run ended at {unmet[0]:g} s, but the reference goes on."
                return Check(name, CheckStatus.FAILED, message, None, variant)
            allowed = track.allowed
            row = int(np.argmax(np.where(track.reached, track.difference, -1.0)))
            difference = float(track.difference[row])
            message = (
                f"{signal} is off the reference by at most {difference:.3g}, at {track.time[row]:g} s; "
                f"{allowed:.3g} is allowed. {track.reached.sum()} of {len(track.time)} rows were compared."
            )
            share = difference / allowed if allowed else np.inf if difference else 0.0
            worst = max(worst, (share, message, difference))
        share, message, difference = worst
        return Check(
            name, CheckStatus.PASSED if share <= 1 else CheckStatus.FAILED, message, difference, variant
        )
