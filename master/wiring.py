"""Giving each participant its buffers, and joining them by signals and links."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..foundation.errors import InputError
from ..participants.description import Kind, Role, VariableInfo
from ..participants.interface import Participant, Wiring, slot_count
from .actor import Actor, Link, Sampler, TokenLink
from .constants import NEVER
from .history import Signal, SmoothSignal, Token
from .member import Member
from .plan import Plan, follows
from .ports import Connection, Port
from .settings import Settings
from .timebase import TimeBase
from .values import fit_shape

Key = tuple[str, str]  # component and variable


def key_of(port: Port) -> Key:
    return port.component, port.variable.name


class Network:
    """The actors of a run. `signals[key]` has one entry for each element of a real variable, or one token."""

    def __init__(
        self,
        participants: Mapping[str, Participant],
        values: Mapping[str, Mapping[str, Any]],
        plan: Plan,
        observed: Sequence[Port],
        settings: Settings,
        base: TimeBase,
    ) -> None:
        self.plan = plan
        self.settings = settings
        self.base = base
        self.actors: dict[str, Actor] = {}
        self.signals: dict[Key, list[Signal]] = {}
        self.owner: dict[Signal, Actor] = {}
        self.variable_of: dict[Signal, VariableInfo] = {}
        self.links: list[tuple[Connection, Link]] = []
        self.feeding: dict[tuple[Key, int], Link] = {}
        self._input_slots: dict[Key, int] = {}
        self._taken: dict[tuple[Key, int], Connection] = {}

        read = {name: dict(plan.outgoing[name]) for name in participants}
        fed_whole = self._fed_whole_by_reals()
        for port in observed:
            if key_of(port) not in fed_whole:  # those are recorded from their sources, which are exact
                read[port.component][port.variable.name] = port.variable
        wirings = {name: self._wiring(name, list(read[name].values())) for name in sorted(participants)}
        # In one block, the values of a thousand participants take a few pages of memory and not a thousand.
        ends = np.cumsum([slot_count([*each.real_inputs, *each.real_outputs]) for each in wirings.values()])
        for (name, wiring), memory in zip(
            wirings.items(), np.split(np.zeros(ends[-1]), ends[:-1]), strict=True
        ):
            participants[name].wire(replace(wiring, memory=memory))
        # Only now, with no buffers made in between, do the signals come to lie side by side too.
        for name, wiring in wirings.items():
            self._add(participants[name], values[name], wiring)
        for connection in plan.connections:
            self._connect(connection)

    def _fed_whole_by_reals(self) -> set[Key]:
        return {
            key_of(c.target)
            for c in self.plan.connections
            if c.source.variable.kind is Kind.REAL and c.target.index is None
        }

    def _wiring(self, name: str, outputs: list[VariableInfo]) -> Wiring:
        inputs = {c.target.variable.name: c.target.variable for c in self.plan.incoming[name]}.values()
        return Wiring(_reals(inputs), _reals(outputs), _others(inputs), _others(outputs))

    def _add(self, participant: Participant, values: Mapping[str, Any], wiring: Wiring) -> None:
        name = participant.name
        actor = self.actors[name] = self._actor_for(participant)

        for slot, variable in _with_slots(wiring.real_inputs):
            self._input_slots[name, variable.name] = slot
            start = np.ravel(_start_value(variable, values))
            np.asarray(participant.inputs)[slot : slot + len(start)] = start
        for slot, variable in enumerate(wiring.other_inputs):
            self._input_slots[name, variable.name] = slot
            participant.other_inputs[slot] = values.get(variable.name, variable.start)
        for slot, variable in _with_slots(wiring.real_outputs):
            port = Port(name, variable)
            signals = [self._signal(actor, port, slot, i) for i in range(math.prod(variable.shape))]
            actor.signals.extend(signals)
            self._register(actor, variable, signals)
        for slot, variable in enumerate(wiring.other_outputs):
            token = Token(f"{name}.{variable.name}", slot)
            actor.tokens.append(token)
            self._register(actor, variable, [token])

    def _register(self, actor: Actor, variable: VariableInfo, signals: list[Signal]) -> None:
        self.signals[actor.name, variable.name] = signals
        self.owner.update(dict.fromkeys(signals, actor))
        self.variable_of.update(dict.fromkeys(signals, variable))
        for signal in signals:
            signal.time = signal.end = self.base.ticks(self.settings.start)
            if isinstance(signal, SmoothSignal):
                signal.left_zero = signal.time

    def _actor_for(self, participant: Participant) -> Actor:
        base, capabilities = self.base, participant.description.capabilities
        start = base.ticks(self.settings.start)
        if not capabilities.sample_time:
            return Member(participant, base.ticks_per_second, start, base.ticks(self.settings.stop))
        period = base.period(capabilities.sample_time, f"For '{participant.name}', a sample time")
        first = min(start + base.ticks(capabilities.sample_offset), NEVER)
        return Sampler(participant, base.ticks_per_second, first, period)

    def _signal(self, actor: Actor, port: Port, slot: int, element: int) -> Signal:
        variable, name = port.variable, port.element_name(element)
        nominal = abs(variable.nominal or 0.0)
        if (
            isinstance(actor, Sampler)
            or not variable.continuous
            or variable.role in (Role.INPUT, Role.PARAMETER)
        ):
            return Signal(name, slot + element, nominal, False)
        if self.settings.holds and self.settings.step:
            return Signal(name, slot + element, nominal, True)
        return SmoothSignal(name, slot + element, nominal)

    def _connect(self, connection: Connection) -> None:
        target = connection.target
        actor, key = self.actors[target.component], key_of(target)
        wiring = actor.participant.wiring
        feeds_through = any(
            follows(output, target.variable.name) for output in (*wiring.real_outputs, *wiring.other_outputs)
        )
        pairs = connection.element_pairs()
        for _, element in pairs:
            other = self._taken.setdefault((key, element), connection)
            if other is not connection:
                raise InputError(
                    f"'{target.element_name(element)}' has two sources, '{other.source}' and "
                    f"'{connection.source}'. Remove one, or add them with a Sum."
                )
        sources = self.signals[key_of(connection.source)]
        if connection.source.variable.kind is not Kind.REAL:
            assert isinstance(sources[0], Token)
            deliver = _delivery(actor.participant, connection, self._input_slots[key], pairs)
            actor.token_links.append(TokenLink(sources[0], deliver, feeds_through))
            self.links.append((connection, actor.token_links[-1]))
            return
        for source, element in pairs:
            slot = self._input_slots[key] + element
            link = Link(sources[source], slot, connection.gain, connection.offset, feeds_through)
            link.frozen = not target.variable.continuous
            actor.links.append(link)
            self.links.append((connection, link))
            self.feeding[key, element] = link


def _reals(variables: Iterable[VariableInfo]) -> list[VariableInfo]:
    return [variable for variable in variables if variable.kind is Kind.REAL]


def _others(variables: Iterable[VariableInfo]) -> list[VariableInfo]:
    return [variable for variable in variables if variable.kind is not Kind.REAL]


def _with_slots(variables: Sequence[VariableInfo]) -> Iterable[tuple[int, VariableInfo]]:
    slot = 0
    for variable in variables:
        yield slot, variable
        slot += math.prod(variable.shape)


def _start_value(variable: VariableInfo, values: Mapping[str, Any]) -> Any:
    value = values.get(variable.name, variable.start)
    return fit_shape(0 if value is None else value, variable.shape, variable.name)


def _delivery(
    participant: Participant, connection: Connection, slot: int, pairs: list[tuple[int, int]]
) -> Callable[[Any], None]:
    """The function that puts a token's item into the participant's buffers."""
    target, mapping = connection.target.variable, connection.mapping or {}
    casts: dict[Kind, Callable[[Any], Any]] = {Kind.BOOLEAN: bool, Kind.INTEGER: int}
    cast = casts.get(target.kind, lambda item: item)

    def deliver(item: Any) -> None:
        if item is None:
            return  # its source, in a loop at initialisation, has not been read yet
        items = np.ravel(item).tolist() if isinstance(item, np.ndarray) else [item]
        if target.shape and target.kind is not Kind.REAL:
            before = _start_value(target, {target.name: participant.other_inputs[slot]})
            participant.other_inputs[slot] = np.array(before, dtype=object)
        for source, element in pairs:
            value = cast(mapping.get(items[source], items[source]))
            if target.kind is Kind.REAL:
                participant.inputs[slot + element] = connection.gain * value + connection.offset
            elif target.shape:
                participant.other_inputs[slot].flat[element] = value
            else:
                participant.other_inputs[slot] = value

    return deliver
