"""Connections as equations: equal potentials, flows that sum to zero, and streams that mix."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...foundation.errors import InputError
from ..connectors import Connection, Connector, Flow, Potential, Stream, in_stream
from ..expressions import ZERO, Expression, scalars_of
from ..flat import Equation, Origin
from ..functions import maximum
from ..model import Model
from .instances import Instance, Port
from .parts import named_parts

# Below this share of its nominal flow, an end counts as just trickling in. So a junction at a standstill has
# the plain mean of its ends, and the balances are off by no more than this share.
_TRICKLE = 1e-10


@dataclass(frozen=True)
class _End:
    """A port seen from the model that encloses its owner, or else from within the owner itself."""

    port: Port
    from_within: bool

    def variable(self, name: str) -> Any:
        return getattr(self.port.connector, name)

    def supply(self, flow: str) -> Any:
        """The flow from this end into the junction."""
        return self.variable(flow) if self.from_within else -self.variable(flow)

    def offered(self, stream: str) -> Any:
        return in_stream(self.variable(stream)) if self.from_within else self.variable(stream)

    def received(self, stream: str) -> Any:
        return self.variable(stream) if self.from_within else in_stream(self.variable(stream))


class Junctions:
    """Gathers `connect` statements, which merge where they share an end."""

    def __init__(self, ports: dict[str, Port]) -> None:
        self._ports = ports
        self._junction_of: dict[_End, list[_End]] = {}
        self._origins: dict[_End, Origin] = {}

    def add(self, connection: Connection, instance: Instance, origin: Origin) -> list[Equation]:
        """Note a connection of ports. One of signals is returned as equations at once."""
        are_ports = [isinstance(end, Connector) for end in connection.ends]
        if not any(are_ports):
            return _equal_signals(connection.ends, origin)
        if not all(are_ports):
            stranger = connection.ends[are_ports.index(False)]
            raise InputError(f"connect() cannot join a port to {_described(stranger)}")
        ends = [self._end(connector, instance) for connector in connection.ends]
        if len(set(ends)) < len(ends):
            raise InputError(f"connect{connection.ends} joins a port to itself.")
        for end in ends:
            self._origins.setdefault(end, origin)
            self._junction_of.setdefault(end, [end])
            _check_match(ends[0].port, end.port)
            larger, smaller = sorted(
                (self._junction_of[ends[0]], self._junction_of[end]), key=len, reverse=True
            )
            if larger is not smaller:
                larger += smaller
                self._junction_of.update(dict.fromkeys(smaller, larger))
        return []

    def _end(self, connector: Connector, instance: Instance) -> _End:
        if connector._path not in self._ports:
            raise InputError(
                f"{connector!r} is not a port of this model. Create its component, by calling the class, in "
                "the class body or in build(), and reach it through self."
            )
        port = self._ports[connector._path]
        return _End(port, from_within=port.owner is instance)

    def neighbours(self) -> Iterator[tuple[Port, Port]]:
        """Each port with each other one at its junction."""
        for end, ends in self._junction_of.items():
            yield from ((end.port, other.port) for other in ends if other != end)

    def equations(self) -> list[Equation]:
        loose = [port for port in self._ports.values() if _End(port, False) not in self._junction_of]
        _refuse_unconnected([port for port in loose if not port.connector._optional])
        equations = []
        for port in loose:
            equations += _junction_equations([_End(port, False)], (port.owner.parent or port.owner).origin)
        for ends in {id(ends): ends for ends in self._junction_of.values()}.values():
            equations += _junction_equations(ends, self._origins[ends[0]])
        return equations


def _described(stranger: Any) -> str:
    if not isinstance(stranger, Model):
        return f"{stranger!r}. Name one port at each end."
    ports = [name for name, part in named_parts(stranger) if isinstance(part, Connector)]
    return f"a whole {type(stranger).__name__}. Name one of its ports: {', '.join(ports) or 'it has none'}."


def _equal_signals(signals: tuple[Any, ...], origin: Origin) -> list[Equation]:
    for signal in signals:
        if not isinstance(signal, Expression | np.ndarray):
            raise InputError(f"connect() joins ports or variables, not {_described(signal)}")
    return [equation for other in signals[1:] for equation in _equal(signals[0], other, origin)]


def _equal(left: Any, right: Any, origin: Origin) -> list[Equation]:
    return [Equation(*equation.args, origin) for equation in scalars_of(left == right)]  # type: ignore[call-arg,arg-type]


def _check_match(first: Port, second: Port) -> None:
    ours, theirs = first.connector, second.connector
    kinds = [{name: (type(d), d.unit) for name, d in c.declarations.items()} for c in (ours, theirs)]
    if kinds[0] != kinds[1]:
        raise InputError(
            f"{first.path} is a {type(ours).__name__} and {second.path} is a {type(theirs).__name__}, "
            "so they cannot be connected. Join ports of the same kind."
        )
    for name, declared in ours.declarations.items():
        sizes = [np.size(getattr(connector, name)) for connector in (ours, theirs)]
        if sizes[0] != sizes[1]:
            named = [size for size in declared.shape or () if isinstance(size, str)]
            remedy = f"the same '{named[0]}'" if named else "the same size"
            raise InputError(
                f"{first.path} carries {sizes[0]} of '{name}' but {second.path} carries {sizes[1]}. "
                f"Give both components {remedy}."
            )


def _refuse_unconnected(ports: list[Port]) -> None:
    if not ports:
        return
    names = ", ".join(port.path for port in ports[:10]) + (" and more" if len(ports) > 10 else "")
    if ports[0].owner.parent is None:
        raise InputError(
            f"It has open ports ({names}), so it cannot run alone. "
            "Make it a sub-model of a flow sheet that connects them."
        )
    subject = f"The port {names} is" if len(ports) == 1 else f"The ports {names} are"
    raise InputError(
        f"{subject} not connected. Add a connect(). Only a port declared optional may be left closed off."
    )


def _junction_equations(ends: list[_End], origin: Origin) -> list[Equation]:
    declarations = ends[0].port.connector.declarations
    equations = []
    for name, declared in declarations.items():
        if isinstance(declared, Potential):
            for other in ends[1:]:
                equations += _equal(ends[0].variable(name), other.variable(name), origin)
        elif isinstance(declared, Flow):
            equations += _equal(sum((-end.supply(name) for end in ends), ZERO), ZERO, origin)
    streams = [name for name, declared in declarations.items() if isinstance(declared, Stream)]
    if streams:
        flow = next(declared for declared in declarations.values() if isinstance(declared, Flow))
        trickle = _TRICKLE * (flow.nominal or 1.0)
        weights = {end: maximum(end.supply(flow.name), trickle) for end in ends}
        for end in ends:
            others = [other for other in ends if other is not end] or [end]
            total = sum(weights[other] for other in others)
            for name in streams:
                mix = others[0].offered(name)
                if len(others) > 1:
                    mix = sum(weights[other] * other.offered(name) for other in others) / total
                equations += _equal(end.received(name), mix, origin)
    return equations
