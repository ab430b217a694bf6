"""Rows of recorded values, filled in by each group as it gets there."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .constants import NEVER, Ticks
from .history import Signal


class Tap:
    """Copies one signal into one column."""

    def __init__(self, signal: Signal, column: int, gain: float, offset: float) -> None:
        self.signal = signal
        self.column = column
        self.gain = gain
        self.offset = offset
        self.encode: Any = None  # for a token: gives the code of its item at a time


class Trace:
    """A table whose column 0 holds each row's tick. Other cells hold doubles, or the codes of tokens.

    Row 0 is a header, which holds the number of complete rows. So a table in shared memory can be read
    by a supervisor after this process has died. `allocate(rows, columns)` makes the table.
    """

    def __init__(
        self, width: int, allocate: Callable[[int, int], np.ndarray], first: Ticks, interval: Ticks
    ) -> None:
        self.width = width
        self.allocate = allocate
        self.interval = interval  # 0: a row at every instant
        self.next_row = first
        self.both_sides = False  # an instant with a jump gets a row before it and one after
        self.lanes: list[Lane] = []
        self.opened = 1
        self.capacity = 0
        self.table = np.zeros((1, width))
        self._reserve(max(16, 2**17 // width))

    def _reserve(self, capacity: int) -> None:
        kept = np.array(self.table[: self.opened])
        self.table = self.allocate(capacity, self.width)
        self.table[: self.opened] = kept
        self.cells = self.table
        self.codes = self.table.view(np.int64)
        self.capacity = capacity

    def open_row(self, time: Ticks) -> None:
        if self.opened == self.capacity:
            self._reserve(2 * self.capacity)
        self.codes[self.opened, 0] = time
        self.opened += 1

    def open_rows_before(self, now: Ticks) -> None:
        if self.both_sides:
            self.open_row(now)
        while self.interval and self.next_row < now:
            self.open_row(self.next_row)
            self.next_row += self.interval

    def open_row_at(self, now: Ticks, jumped: bool, last: bool) -> None:
        if self.both_sides:
            if jumped:
                self.open_row(now)
        elif self.interval and self.next_row == now:
            self.open_row(now)
            self.next_row += self.interval
        elif last or not self.interval:
            self.open_row(now)

    def fill(self) -> None:
        lane: Lane
        complete = self.opened
        for lane in self.lanes:
            lane.fill()
            complete = min(complete, lane.filled)
        self.codes[0, 0] = complete - 1

    def is_half_full(self) -> bool:
        return 2 * self.codes[0, 0] > self.capacity

    def drop_rows_from(self, time: Ticks) -> None:
        lane: Lane
        while self.opened > 1 and self.codes[self.opened - 1, 0] >= time:
            self.opened -= 1
            self.next_row -= self.interval
        for lane in self.lanes:
            lane.filled = min(lane.filled, self.opened)

    def take(self) -> np.ndarray:
        """Remove the complete rows, and return them."""
        lane: Lane
        complete = int(self.codes[0, 0])
        rows = np.array(self.table[1 : 1 + complete])
        self.codes[0, 0] = 0
        self.table[1 : self.opened - complete] = self.table[1 + complete : self.opened]
        self.opened -= complete
        for lane in self.lanes:
            lane.filled -= complete
        return rows


class Lane:
    """The columns of a trace that one group fills. Those of the samplers are always up to date."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.taps: list[Tap] = []
        self.token_taps: list[Tap] = []
        self.filled = 1
        self.known_until = NEVER

    def fill(self) -> None:
        tap: Tap
        trace = self.trace
        while self.filled < trace.opened:
            row = self.filled
            time = trace.codes[row, 0]
            if time > self.known_until:
                break
            for tap in self.taps:
                value = tap.signal.value if time == tap.signal.time else tap.signal.value_at(time)
                trace.cells[row, tap.column] = tap.gain * value + tap.offset
            if self.token_taps:
                for tap in self.token_taps:
                    trace.codes[row, tap.column] = tap.encode(time)
            self.filled += 1
