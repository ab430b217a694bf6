"""Setting unconnected inputs and tunable parameters during a run."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np

from .assembly import Assembly
from .blueprint import Change
from .constants import NEVER, Ticks
from .group import Group
from .history import Token
from .member import Member
from .ports import Port
from .wiring import key_of


class Scenario:
    def __init__(self, changes: Sequence[Change], assembly: Assembly, notes: list[str]) -> None:
        self.assembly = assembly
        self.network = assembly.network
        self.notes = notes
        self.changes = sorted(
            ((self._when(change), change) for change in changes), key=lambda timed: timed[0]
        )
        self.applied = 0
        self._own_times: dict[Group, list[Ticks]] = {group: [] for group in assembly.groups}
        for time, change in self.changes:
            if group := assembly.group_of.get(self.network.actors[change.port.component]):
                self._own_times[group].append(time)

    def _when(self, change: Change) -> Ticks:
        base, settings = self.assembly.base, self.assembly.settings
        start = base.ticks(settings.start)
        time = min(max(base.ticks(change.at), start), NEVER)
        group = self.assembly.group_of.get(self.network.actors[change.port.component])
        if group is None or group.flexible:
            return time
        rate = self.assembly.rate_of[group]
        late = -(time - start) % max(base.ticks(rate.step or rate.quantum), 1)
        if late and change.at < settings.stop:
            self.notes.append(
                f"'{change.port}' changes at t = {base.seconds(time + late):g} s and not at {change.at:g} s, "
                "since that is where its participant's own step ends."
            )
        return time + late

    def apply(self, now: Ticks) -> Ticks:
        """Make the changes that are due, and return the time of the next."""
        while self.applied < len(self.changes) and self.changes[self.applied][0] <= now:
            change = self.changes[self.applied][1]
            self.write(change.port, change.value, now)
            self.applied += 1
        return self.announce()

    def skip_to(self, now: Ticks) -> Ticks:
        """The changes up to `now` are already in the participants' restored states."""
        self.applied = bisect_right(self.changes, now, key=lambda timed: timed[0])
        return self.announce()

    def announce(self) -> Ticks:
        """Tell each group when its next change comes, and return the earliest."""
        upcoming = self.changes[self.applied][0] if self.applied < len(self.changes) else NEVER
        for group, times in self._own_times.items():
            position = bisect_left(times, upcoming)
            group.next_change = times[position] if position < len(times) else NEVER
        return upcoming

    def write(self, port: Port, value: Any, now: Ticks) -> None:
        actor = self.network.actors[port.component]
        participant = actor.participant
        if port.index is not None:
            value, part = np.array(participant.read(port.variable)), value
            value.flat[port.elements().ravel()] = np.ravel(part)
        participant.write(port.variable, value)
        if isinstance(actor, Member):
            actor.touched = True
        # Where it is recorded, it shows at once, even if the participant has no way to.
        for element, signal in enumerate(self.network.signals.get(key_of(port), ())):
            if isinstance(signal, Token):
                participant.other_outputs[signal.slot] = value
                signal.jump_to_item(value, now)
            else:
                participant.outputs[signal.slot] = float(np.ravel(value)[element])
                signal.jump_to(participant.outputs[signal.slot], now)
