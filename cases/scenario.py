"""Spells out a case's ramps, faults and measured data as ordinary parts, links and changes."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..foundation.errors import InputError
from ..modeling import Component, Model
from ..modeling.units import conversion, quantity_in
from ..modeling.variables import Block
from ..participants.description import Description, Kind, Role, VariableInfo
from .fault import Fault
from .overlay import owner_of
from .plan import Change, Link, Part
from .schema import ChangeEntry, ComponentEntry, DataEntry, FaultEntry
from .source import Keys
from .timeline import Timeline

if TYPE_CHECKING:
    from ..master import System
    from ..signals import MeasuredData
    from .case import Case


class Scenario:
    """`system` holds the case's own parts. It is only asked about their variables."""

    def __init__(
        self, case: Case, system: System, parts: Mapping[str, Part], descriptions: Mapping[str, Description]
    ) -> None:
        self._case, self._system, self._parts, self._descriptions = case, system, parts, descriptions
        self._simulation = case.content.simulation
        self.helpers: dict[str, Part] = {}
        self.links: list[tuple[Link, Keys]] = []
        self.changes: list[tuple[Change, Keys]] = []
        self.warnings: list[str] = []
        self._faults: dict[str, str] = {}

    def spell_out(self) -> None:
        content, blaming = self._case.content, self._case._draft.blaming
        for target, entry in content.connections.items():
            link = Link(entry.source, target, entry.gain, entry.offset, entry.convert_units, entry.mapping)
            self.links.append((link, ("connections", target)))
        for position, data in enumerate(content.data):
            with blaming("data", position, among={name: ("columns", name) for name in data.columns or ()}):
                self._add_data(data, ("data", position))
        moves: dict[str, list[tuple[ChangeEntry, Keys]]] = {}
        for position, change in sorted(enumerate(content.changes), key=lambda pair: pair[1].at):
            for target in change.set:
                moves.setdefault(target, []).append((change, ("changes", position, "set", target)))
        for target, own in moves.items():
            self._add_moves(target, own)
        for position, fault in enumerate(content.faults):
            with blaming("faults", position):
                self._add_fault(fault, ("faults", position))
        for position, change in enumerate(content.changes):
            self._warn_if_outside(("changes", position, "at"), change.at, change.at + (change.over or 0.0))
        for position, fault in enumerate(content.faults):
            ends = math.inf if fault.until is None else fault.until
            self._warn_if_outside(("faults", position, "at"), fault.at, ends)

    def _warn_if_outside(self, keys: Keys, begins: float, ends: float) -> None:
        """An option or overlay that shortens the run leaves out part of the scenario on purpose."""
        draft, start, stop = self._case._draft, self._simulation.start, self._simulation.stop
        if begins > stop and not draft.is_given_later(("simulation", "stop"), than=keys):
            self.warnings.append(
                f"{draft.place(*keys)}: {begins:g} s is after the run's stop at {stop:g} s, so it has no "
                "effect. Make it earlier, or the run longer."
            )
        elif ends < start and not draft.is_given_later(("simulation", "start"), than=keys):
            outcome = "its values hold from the start" if keys[0] == "changes" else "it has no effect"
            self.warnings.append(
                f"{draft.place(*keys)}: it is over before the run's start at {start:g} s, so {outcome}. "
                "Times count from 0, not from the start."
            )

    def _add_moves(self, target: str, moves: Sequence[tuple[ChangeEntry, Keys]]) -> None:
        ramps = [(change, keys) for change, keys in moves if change.over is not None]
        if not ramps:
            self.changes += [
                (Change(change.at, {target: change.set[target]}), keys) for change, keys in moves
            ]
            return
        keys, smooth = ramps[0][1], any(change.steps is None for change, _ in ramps)
        with self._case._draft.blaming(*keys):
            variable = self._real_variable(target, "ramped")
            if not variable.tunable:
                raise InputError(
                    f"{target} cannot change during a run. Ramp an input or a tunable parameter."
                )
            timeline = Timeline(
                min(self._simulation.start, moves[0][0].at), self._start_value(target, variable)
            )
        for change, place in moves:
            with self._case._draft.blaming(*place):
                timeline.move(change.at, _number(change.set[target], variable), change.over, change.steps)
        if smooth:
            times, values = np.transpose(timeline.corners)
            with self._case._draft.blaming(*keys):
                self._drive(target, "ramp", times, values, "linear", keys)
        else:
            self.changes += [(Change(time, {target: value}), keys) for time, value in timeline.jumps()]

    def _add_data(self, entry: DataEntry, keys: Keys) -> None:
        from .measured import column_for, read_entry  # most cases have no data, and need not load its reader

        data = read_entry(entry.file, entry, keys)
        warnings = list(data.warnings)
        for target, header in (entry.columns or self._columns_named_like_inputs(data, warnings)).items():
            variable = self._system.port(target).variable
            column = data.select(header)
            warnings += column.warnings
            # Time stamps count from the first row, which is taken as the run's start.
            times = column.time + (self._simulation.start if data.start is not None else 0.0)
            if times[0] > self._simulation.start or times[-1] < self._simulation.stop:
                warnings.append(
                    f"The data for {target} last from {times[0]:g} to {times[-1]:g} s. "
                    "Beyond that it keeps their first or last value."
                )
            values = column_for(target, variable, column, warnings)
            if variable.kind == Kind.REAL and variable.role == Role.INPUT:
                self._drive(target, "data", times, values, entry.interpolation, keys)
            else:
                self._switch(target, variable, times, values, keys)
        self.warnings += dict.fromkeys(warnings)

    def _switch(
        self, target: str, variable: VariableInfo, times: np.ndarray, values: np.ndarray, keys: Keys
    ) -> None:
        """Measured data for what cannot move smoothly: a change at each row that differs from the last."""
        if variable.kind != Kind.REAL and (values != np.round(values)).any():
            raise InputError(f"{target} takes whole numbers, but its column holds fractions.")
        typed = {Kind.REAL: float, Kind.BOOLEAN: bool}.get(variable.kind, int)
        first = max(int(np.searchsorted(times, self._simulation.start, side="right")) - 1, 0)
        self.changes.append((Change(self._simulation.start, {target: typed(values[first])}), keys))
        for row in first + 1 + np.flatnonzero(np.diff(values[first:])):
            self.changes.append((Change(float(times[row]), {target: typed(values[row])}), keys))

    def _columns_named_like_inputs(self, data: MeasuredData, warnings: list[str]) -> dict[str, str]:
        inputs = [
            (f"{component}.{name}", name)
            for component in self._parts
            for name, variable in self._descriptions[component].variables.items()
            if variable.role == Role.INPUT
        ]
        alone = len(self._parts) == 1
        known = {full: full for full, _ in inputs} | (
            {short: full for full, short in inputs} if alone else {}
        )
        # A column for one element of an array is named like the array, with its index.
        matches = {header: re.fullmatch(r"(.*?)(\[[\d, ]+\])?", header) for header in data.names}
        columns = {known[header]: header for header in data.names if header in known}
        columns |= {
            known[m[1]] + m[2]: h for h, m in matches.items() if m and h not in known and m[1] in known
        }
        if not columns:
            raise InputError(
                f"No column is named like an input. The columns are {', '.join(data.names) or 'none'}; the "
                f"inputs are {', '.join(short if alone else full for full, short in inputs[:20]) or 'none'}. "
                'Rename them, or pair them in a case file with columns = { "plant.u" = "Column" }.'
            )
        if unused := [header for header in data.names if header not in columns.values()]:
            warnings.append(
                f"These columns are not named like an input, and are not used: {', '.join(unused)}."
            )
        return columns

    def _add_fault(self, entry: FaultEntry, keys: Keys) -> None:
        variable = self._real_variable(entry.signal, "frozen or biased")
        bias = 0.0 if entry.bias is None else _number(entry.bias, replace(variable, relative=True))
        fault = Fault(
            begins=entry.at,
            ends=math.inf if entry.until is None else entry.until,
            freeze=entry.freeze,
            bias=bias,
        )
        at_input = variable.role == Role.INPUT
        # An earlier fault on the same output now feeds its readers, so this one follows it.
        source = self._faults.get(entry.signal, entry.signal)
        hit = [
            position
            for position, (link, _) in enumerate(self.links)
            if (link.target == entry.signal if at_input else link.source == source)
        ]
        if not hit:
            raise InputError(
                f"{entry.signal} is not connected, so a fault on it would change nothing. "
                "Name it as it is written under [connections]."
            )
        name = self._add_helper("fault", entry.signal, fault)
        self._faults[entry.signal] = f"{name}.output"
        for position in hit:
            link, origin = self.links[position]
            with self._case._draft.blaming(*origin):
                link = self._without_units(link)
            moved = (
                replace(link, target=f"{name}.input") if at_input else replace(link, source=f"{name}.output")
            )
            self.links[position] = (moved, origin)
        ends = (f"{name}.output", entry.signal) if at_input else (source, f"{name}.input")
        self.links.append((Link(*ends, convert_units=False), keys))

    def _without_units(self, link: Link) -> Link:
        """The same link with its conversion in the gain and offset, since a fault has no unit of its own."""
        if not link.convert_units:
            return link
        source, target = self._system.port(link.source).variable, self._system.port(link.target).variable
        factor, offset = 1.0, 0.0
        if source.unit and target.unit:
            factor, offset = conversion(source.unit, target.unit, relative=source.relative or target.relative)
        return replace(
            link, gain=link.gain * factor, offset=link.gain * offset + link.offset, convert_units=False
        )

    def _drive(
        self, target: str, purpose: str, times: np.ndarray, values: np.ndarray, interpolation: str, keys: Keys
    ) -> None:
        from ..python_components import Table

        for link, _ in self.links:
            if link.target == target:
                raise InputError(f"{target} is fed by {link.source} already. An input can have one source.")
        name = self._add_helper(
            purpose, target, Table(times=times, values=values, interpolation=interpolation)
        )
        self.links.append((Link(f"{name}.output", target, convert_units=False), keys))

    def _add_helper(self, purpose: str, signal: str, block: Component) -> str:
        stem = name = f"{purpose}_" + re.sub(r"\W+", "_", signal, flags=re.ASCII).strip("_")
        count = 1
        while name in self._parts or name in self.helpers:
            count += 1
            name = f"{stem}_{count}"
        self.helpers[name] = Part(block, ComponentEntry(type=type(block).__name__))
        return name

    def _real_variable(self, signal: str, treated: str) -> VariableInfo:
        variable = self._system.port(signal).variable
        if variable.kind != Kind.REAL or (variable.shape and not re.search(r"\[[\d, ]+\]$", signal)):
            raise InputError(f"Only one real number can be {treated}, which {signal} is not.")
        return variable

    def _start_value(self, signal: str, variable: VariableInfo) -> float:
        owner = owner_of(signal, self._parts)
        part = self._parts[owner]
        if isinstance(part.source, Model):
            from ..modeling.flattening import flatten

            given: Mapping[str, Any] = flatten(part.source).given
        else:
            given = part.source.given if isinstance(part.source, Block) else part.parameters
        value = given.get(variable.name, variable.start)
        if variable.shape and np.ndim(value):
            index = tuple(map(int, re.findall(r"\d+", signal[len(owner) + 1 + len(variable.name) :])))
            value = np.asarray(value, dtype=object).reshape(variable.shape)[index]
        return _number(0.0 if value is None else value, variable)


def _number(value: Any, variable: VariableInfo) -> float:
    if isinstance(value, str):
        value = quantity_in(value, variable.unit or "", relative=variable.relative)
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not math.isfinite(value):
        raise InputError(f"it must be a finite number, or a quantity such as '2 bar', not {value!r}.")
    return float(value)
