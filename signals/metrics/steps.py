"""Every step of some signals, kept on disk so that metrics can pass over them in constant memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import SpooledTemporaryFile, gettempdir

import numpy as np

from ...foundation.errors import InputError
from ...foundation.files import write_failure
from ..rows import Column
from .pieces import Pieces, smooth_pieces

_BYTES_IN_MEMORY = 2**20
_STEPS_AT_ONCE = 4096
_NEIGHBOURS = 2  # how many steps to each side shape a piece


class Steps:
    """Rows in, pieces out. Rows at one time are the two sides of a jump."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._columns = list(columns)
        self._index = {column.name: index for index, column in enumerate(columns, start=1)}
        self._file = SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115 (closed by `discard`)
        self._count = 0
        self._first_row = self._last_row = np.empty((0, len(columns) + 1))

    @property
    def span(self) -> tuple[float, float]:
        if not len(self._last_row):
            return np.nan, np.nan
        return float(self._first_row[0, 0]), float(self._last_row[0, 0])

    def append(self, time: np.ndarray, values: Sequence[np.ndarray]) -> None:
        rows = np.concatenate([self._last_row, np.stack([time, *values], axis=1, dtype=np.float64)])
        lengths = np.diff(rows[:, 0])
        if not (lengths >= 0).all():
            place = rows[np.argmin(lengths >= 0), 0]
            raise InputError(f"Time does not go forward after {place:g} s. Sort the rows by time.")
        steps = np.stack([rows[:-1], rows[1:]], axis=1)[lengths > 0]
        try:
            self._file.write(steps.tobytes())
        except OSError as error:
            raise write_failure(Path(gettempdir()), error) from error
        self._count += len(steps)
        if not len(self._first_row):
            self._first_row = rows[:1].copy()
        self._last_row = rows[-1:].copy()

    def first_value(self, name: str) -> float:
        return float(self._first_row[0, self._index[name]])

    def last_value(self, name: str) -> float:
        return float(self._last_row[0, self._index[name]])

    def pieces(self, name: str) -> Iterator[Pieces]:
        index = self._index[name]
        width = len(self._columns) + 1
        step_bytes = 2 * width * 8
        for wanted in range(0, self._count, _STEPS_AT_ONCE):
            lead = min(wanted, _NEIGHBOURS)
            self._file.seek((wanted - lead) * step_bytes)
            data = self._file.read((lead + _STEPS_AT_ONCE + _NEIGHBOURS) * step_bytes)
            steps = np.frombuffer(data).reshape(-1, 2, width)
            (start, end), (first, last) = steps[:, :, 0].T, steps[:, :, index].T
            if self._columns[index - 1].held:
                pieces = Pieces(start, end, first, first, np.zeros(len(start)))
            else:
                pieces = smooth_pieces(start, end, first, last)
            yield pieces[lead : lead + _STEPS_AT_ONCE]

    def discard(self) -> None:
        self._file.close()


@dataclass(frozen=True)
class Stretch:
    """One signal, less a set point, from `start` to `end`. It can be passed over again and again."""

    steps: Steps
    signal: str
    setpoint: str | float
    start: float
    end: float

    def __iter__(self) -> Iterator[Pieces]:
        if isinstance(self.setpoint, str):
            pairs = zip(self.steps.pieces(self.signal), self.steps.pieces(self.setpoint), strict=True)
            whole = (signal.minus(setpoint) for signal, setpoint in pairs)
        else:
            level = self.setpoint
            whole = (signal.minus(level) for signal in self.steps.pieces(self.signal))
        for pieces in whole:
            if pieces.start[0] >= self.end:
                return
            if pieces.end[-1] > self.start:
                yield pieces.within(self.start, self.end)

    def knots(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The knots of each run of pieces, and the last row of all if the stretch reaches it."""
        for pieces in self:
            yield pieces.knots()
        if self.end >= self.steps.span[1]:
            level = self.steps.last_value(self.setpoint) if isinstance(self.setpoint, str) else self.setpoint
            yield np.array([self.end]), np.array([self.steps.last_value(self.signal) - level])

    def value_before(self) -> float:
        """The value just before `start`, and so before any jump at that time."""
        level = self.steps.first_value(self.setpoint) if isinstance(self.setpoint, str) else self.setpoint
        value = self.steps.first_value(self.signal) - level
        for pieces in Stretch(self.steps, self.signal, self.setpoint, -np.inf, self.start):
            value = float(pieces.last[-1])
        return value
