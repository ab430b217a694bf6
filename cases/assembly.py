"""Turns a case into a `System`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..foundation.errors import InputError
from ..master import System
from ..participants.description import Description
from .catalog import find_block
from .construction import construct
from .overlay import is_nested_block
from .paths import existing_file
from .plan import Part, Plan
from .scenario import Scenario
from .schema import ComponentEntry
from .source import Keys

if TYPE_CHECKING:
    from .case import Case

_OPTIONS = {"interface", "backend", "isolate", "strict", "native", "step", "min_step", "max_step"}


@dataclass(frozen=True)
class Assembly:
    system: System
    plan: Plan
    warnings: tuple[str, ...]


def assemble(case: Case) -> Assembly:
    system = System()
    draft = case._draft
    parts = {name: _part(case, name) for name in case.content.components}
    descriptions = {}
    for name, part in parts.items():
        named: dict[str, Keys] = {key: ("parameters", key) for key in part.entry.parameters}
        named |= {key: (key,) for key in part.entry.model_fields_set & _OPTIONS}
        with draft.blaming("components", name, among=named):
            descriptions[name] = _add(system, name, part)

    scenario = Scenario(case, system, parts, descriptions)
    scenario.spell_out()
    for name, part in scenario.helpers.items():
        _add(system, name, part)
    for link, keys in scenario.links:
        with draft.blaming(*keys):
            system.connect(
                link.source,
                link.target,
                gain=link.gain,
                offset=link.offset,
                convert_units=link.convert_units,
                mapping=None if link.mapping is None else dict(link.mapping),  # type: ignore[arg-type]
            )
    for change, keys in scenario.changes:
        with draft.blaming(*keys):
            system.change(change.at, change.values)
    plan = Plan(
        parts | scenario.helpers,
        [link for link, _ in scenario.links],
        [change for change, _ in scenario.changes],
    )
    return Assembly(system, plan, (*draft.warnings, *scenario.warnings, *_unheeded_values(case)))


def _add(system: System, name: str, part: Part) -> Description:
    options = part.entry.model_dump(include=_OPTIONS, exclude_unset=True)
    return system.add(name, part.source, parameters=part.parameters, **options).description


def _part(case: Case, name: str) -> Part:
    entry: ComponentEntry = case.content.components[name]
    if entry.fmu is not None:
        with case._draft.blaming("components", name, "fmu"):
            return Part(existing_file(entry.fmu), entry, entry.parameters)
    with case._draft.blaming("components", name, "type"):
        block_class = find_block(str(entry.type))
    with case._draft.blaming("components", name, among=_words_for(entry.parameters)):
        for key in entry.parameters.keys() & {"type", "fmu"} - block_class.declarations.keys():
            raise InputError(
                f"'{key}' is not a parameter. To swap the component, set components.{name}.{key}."
            )
        block = construct(block_class, entry.parameters)
    return Part(block, entry)


def _words_for(parameters: Mapping[str, Any]) -> dict[str, Keys]:
    """How a message may name each parameter: a sub-model's says only its own part of a dotted name."""
    words: dict[str, Keys] = {key.rpartition(".")[2]: ("parameters", key) for key in parameters}
    for key, value in parameters.items():
        words[key] = ("parameters", key)
        if is_nested_block(value):
            words[f"'{value['type']}'"] = ("parameters", key, "type")
    return words


def _unheeded_values(case: Case) -> list[str]:
    """A file may give a connected input its start value. On a command line, more is likely meant."""
    return [
        f"{target} is fed by {entry.source}, so the value given to it holds only until the run starts."
        for target, entry in case.content.connections.items()
        if case._draft.is_set_from_outside(target)
    ]
