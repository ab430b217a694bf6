"""From signals to traces, and from traces to the rows that observers get."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..participants.description import Kind, VariableInfo
from ..signals.rows import Column, Rows, RowSink
from .actor import Actor
from .constants import Ticks
from .group import Group
from .history import Signal, Token
from .past import Past
from .ports import Port
from .settings import Observers
from .trace import Lane, Tap, Trace
from .wiring import Network, key_of

RECORDED, WATCHED, JUMPS = "recorded", "watched", "jumps"
_ROUNDING = 1e-9  # relative: a smaller difference between the two sides of an instant is no jump


@dataclass
class Layout:
    """How to read a trace's table. Text and bytes are stored there as positions in `texts`."""

    ticks_per_second: float = 1.0
    columns: list[Column] = field(default_factory=list)
    types: list[str] = field(default_factory=list)
    texts: list[Any] = field(default_factory=list)

    def decode(self, table: np.ndarray) -> Rows:
        codes = table.view(np.int64)
        values = list(table.T[1:])
        for position, kind in enumerate(self.types):
            if kind == "object":
                values[position] = np.array(self.texts, dtype=object)[codes[:, position + 1]]
            elif kind != "float64":
                values[position] = codes[:, position + 1].astype(kind)
        return Rows(codes[:, 0] / float(self.ticks_per_second), values)


class Outlet:
    """Where a run's rows go, in the process of whoever asked for the run."""

    def __init__(self, observers: Observers) -> None:
        self.observers = observers
        self.sinks = {RECORDED: observers.rows, WATCHED: observers.watched, JUMPS: observers.jumps}
        self.layouts = {name: Layout() for name in self.sinks}
        self.kept: list[tuple[str, np.ndarray]] = []
        self.is_open = False
        self.last_row_time = -np.inf
        self._opened: list[RowSink] = []

    def allocate(self, name: str, rows: int, columns: int) -> np.ndarray:
        return np.zeros((rows, columns))

    def describe(self, name: str, layout: Layout) -> None:
        self.layouts[name] = layout
        self.layouts[JUMPS] = self.layouts[RECORDED]

    def add_text(self, name: str, text: Any) -> None:
        self.layouts[name].texts.append(text)

    def open(self) -> None:
        if not self.is_open:
            self.is_open = True
            for name, sinks in self.sinks.items():
                for sink in sinks:
                    sink.open(self.layouts[name].columns)
                    self._opened.append(sink)

    def write(self, name: str, table: np.ndarray) -> None:
        self.last_row_time = int(table.view(np.int64)[-1, 0]) / self.layouts[name].ticks_per_second
        if name == RECORDED and (repeated := _repeated_times(table)).size:
            smooth = [place for place, column in enumerate(self.layouts[name].columns, 1) if not column.held]
            before, after = table[repeated][:, smooth], table[repeated + 1][:, smooth]
            self._pass_on(JUMPS, table[repeated[~np.isclose(before, after, _ROUNDING, 0).all(axis=1)]])
            table = np.delete(table, repeated, axis=0)
        self._pass_on(name, table)

    def _pass_on(self, name: str, table: np.ndarray) -> None:
        if not len(table):
            return
        if name != WATCHED and self.observers.keep:
            self.kept.append((name, table))
        if self.sinks[name]:
            rows = self.layouts[name].decode(table)
            for sink in self.sinks[name]:
                sink.write(rows)

    def progress(self, time: float) -> None:
        if self.observers.progress:
            self.observers.progress(time)

    def close(self) -> None:
        """Closes every sink, even if one fails."""
        if self._opened:
            try:
                self._opened.pop().close()
            finally:
                self.close()

    def rows(self) -> Callable[[bool], Rows] | None:
        """Gives the recorded rows or, if asked for jumps, those just before them."""
        layout, kept = self.layouts[RECORDED], list(self.kept)

        def decoded(jumps: bool) -> Rows:
            tables = (table for name, table in kept if (name == JUMPS) == jumps)
            return layout.decode(np.concatenate([np.zeros((0, len(layout.columns) + 1)), *tables]))

        return decoded if self.observers.keep else None


class Recorder:
    """One trace, with a column for each element of `ports`."""

    def __init__(
        self,
        name: str,
        ports: Sequence[Port],
        network: Network,
        group_of: Mapping[Actor, Group],
        outlet: Outlet,
    ) -> None:
        self.name = name
        self.outlet = outlet
        self.signals: set[Signal] = set()
        self.text_codes: dict[Any, int] = {}
        self.past: Past | None = None
        settings, base = network.settings, network.base
        elements = {
            port.element_name(i): (port, i) for port in ports for i in port.elements().ravel().tolist()
        }
        self.labels = list(elements)
        on_grid = name == RECORDED and settings.output_interval is not None
        interval = base.period(settings.output_interval or 0, "An output_interval") if on_grid else 0
        self.trace = Trace(
            len(elements) + 1, partial(outlet.allocate, name), base.ticks(settings.start), interval
        )
        self.trace.both_sides = not on_grid

        layout = Layout(base.ticks_per_second)
        lanes: dict[Group | None, Lane] = {}
        for column, (label, (port, element)) in enumerate(elements.items(), 1):
            variable, link = port.variable, network.feeding.get((key_of(port), element))
            signal = (
                link.source
                if link
                else network.signals[key_of(port)][element if variable.kind is Kind.REAL else 0]
            )
            group = group_of.get(network.owner[signal])
            lane = lanes.get(group) or lanes.setdefault(group, self._lane(group))
            if isinstance(signal, Token):
                lane.token_taps.append(Tap(signal, column, 1.0, 0.0))
                lane.token_taps[-1].encode = partial(self._encode_at, signal, element)
            else:
                lane.taps.append(
                    Tap(signal, column, link.gain if link else 1.0, link.offset if link else 0.0)
                )
            self.signals.add(signal)
            unit = variable.unit.name if variable.unit else ""
            layout.columns.append(Column(label, unit, variable.meaning, held=not signal.linear))
            layout.types.append(_column_type(variable))
        outlet.describe(name, layout)

    def _lane(self, group: Group | None) -> Lane:
        lane = Lane(self.trace)
        self.trace.lanes.append(lane)
        if group is not None:
            group.lanes.append(lane)
            lane.known_until = group.time
        return lane

    def _encode_at(self, token: Token, element: int, time: Ticks) -> int:
        item = token.item_at(time)
        return self._encode(item.flat[element] if isinstance(item, np.ndarray) else item)

    def _encode(self, item: Any) -> int:
        if not isinstance(item, str | bytes):
            return (int(item) + 2**63) % 2**64 - 2**63  # the bits of a UInt64, in a signed cell
        if item not in self.text_codes:
            self.text_codes[item] = len(self.text_codes)
            self.outlet.add_text(self.name, item)
        return self.text_codes[item]

    def flush(self) -> None:
        table = self.trace.take()
        if len(table):
            if self.past:
                self.past.add(self.labels, self.outlet.layouts[self.name].decode(table))
            self.outlet.write(self.name, table)

    def unfinished_rows(self) -> dict[str, Any]:
        """Those that a slower group has yet to fill in, as plain data."""
        trace = self.trace
        return {
            "columns": self.labels,
            "cells": trace.table.view(np.int64)[1 : trace.opened].tolist(),
            "filled": [lane.filled for lane in trace.lanes],
            "texts": list(self.text_codes),
        }

    def reopen_rows(self, saved: dict[str, Any] | None, now: Ticks) -> None:
        """Go on after `now`, with the saved rows if they were for the same columns."""
        trace = self.trace
        if saved is None or saved["columns"] != self.labels:
            saved = {"cells": [], "filled": [1] * len(trace.lanes), "texts": []}
        for text in saved["texts"]:
            self._encode(text)
        trace.opened = 1
        for row, cells in enumerate(saved["cells"], 1):
            trace.open_row(cells[0])
            trace.table.view(np.int64)[row] = cells
        for lane, filled in zip(trace.lanes, saved["filled"], strict=True):
            lane.filled = filled
        trace.fill()
        if trace.interval:
            trace.next_row = now + trace.interval - (now - trace.next_row) % trace.interval


def _repeated_times(table: np.ndarray) -> np.ndarray:
    """The positions of the rows that show an instant as it was before its events."""
    ticks = table.view(np.int64)[:, 0]
    return np.flatnonzero(ticks[:-1] == ticks[1:])


def _column_type(variable: VariableInfo) -> str:
    types = {Kind.REAL: "float64", Kind.BOOLEAN: "bool", Kind.STRING: "object", Kind.BINARY: "object"}
    return types.get(variable.kind, "uint64" if variable.native_type == "UInt64" else "int64")
