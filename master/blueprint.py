"""A system as it was declared: the fixed input from which any number of runs is made."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..foundation.errors import InputError, suggest
from ..participants.description import Description, Role
from ..participants.exported import NEXT_EVENT
from .parts import Part
from .ports import Connection, Port, find_port


@dataclass(frozen=True)
class Change:
    at: float
    port: Port
    value: Any


@dataclass(frozen=True)
class Blueprint:
    parts: Mapping[str, Part]
    connections: Sequence[Connection]
    changes: Sequence[Change]

    def rebound(self, descriptions: Mapping[str, Description]) -> Blueprint:
        """With every port as the running participants describe it, whose interface may have been changed."""

        def renewed(port: Port) -> Port:
            variable = descriptions[port.component].variables[port.variable.name]
            return port if variable is port.variable else replace(port, variable=variable)

        return Blueprint(
            self.parts,
            [replace(c, source=renewed(c.source), target=renewed(c.target)) for c in self.connections],
            [replace(change, port=renewed(change.port)) for change in self.changes],
        )


def port_named(descriptions: Mapping[str, Description], name: str) -> Port:
    """Components' names may hold dots too, so every way to split the name is tried, the longest first."""
    splits = [(name[: dot.start()], name[dot.end() :]) for dot in re.finditer(r"\.", name)]
    errors = []
    for component, variable in reversed(splits):
        if component in descriptions:
            try:
                return find_port(component, descriptions[component], variable)
            except InputError as error:
                errors.append(error)
    if errors:
        raise errors[0]
    if not splits:
        raise InputError(f"'{name}' does not name a variable. Write it as component.variable.")
    raise InputError(
        f"There is no component '{splits[0][0]}' (in '{name}'). {suggest(splits[0][0], descriptions)}"
    )


def select_ports(descriptions: Mapping[str, Description], names: Iterable[str] | None) -> list[Port]:
    """The ports that these names and patterns mean, or every output."""
    if names is None:
        return list(filter(_is_signal, _all_ports(descriptions, (Role.OUTPUT,))))
    selected = []
    for name in names:
        try:
            selected.append(port_named(descriptions, name))
        except InputError:
            if "*" not in name and "?" not in name:
                raise
            selected.extend(_matching(descriptions, name))
    return selected


def _matching(descriptions: Mapping[str, Description], pattern: str) -> list[Port]:
    # Not fnmatch: square brackets are part of variables' names.
    regex = re.compile(re.escape(re.sub(r"\*+", "*", pattern)).replace(r"\*", ".*").replace(r"\?", "."))
    matches = [port for port in _all_ports(descriptions) if _is_signal(port) and regex.fullmatch(str(port))]
    if not matches:
        known = map(str, _all_ports(descriptions))
        raise InputError(f"The pattern '{pattern}' matches no variable. {suggest(pattern, known)}")
    return [port for port in matches if port.variable.role is not Role.PARAMETER] or matches


def _all_ports(
    descriptions: Mapping[str, Description], roles: Container[Role] = tuple(Role)
) -> Iterable[Port]:
    return (
        Port(name, variable)
        for name, told in descriptions.items()
        for variable in told.variables.values()
        if variable.role in roles
    )


def _is_signal(port: Port) -> bool:
    return port.variable.name != NEXT_EVENT


def require_changeable(port: Port, connected: set[tuple[str, str]]) -> None:
    if (port.component, port.variable.name) in connected:
        raise InputError(f"'{port}' is connected, so it cannot be set as well. Change its source instead.")
    if not port.variable.tunable:
        start_only = " Give it a start value among the parameters." if port.variable.settable else ""
        raise InputError(
            f"'{port}' cannot change during a run: only inputs and tunable parameters can.{start_only}"
        )
