"""Turns a case into a `System`."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..foundation.errors import InputError
from ..master import System
from ..modeling.variables import Block
from .catalog import describe_user_error, find_block, find_class
from .overlay import flattened, is_nested_block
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
    for name, part in parts.items():
        named: dict[str, Keys] = {key: ("parameters", key) for key in part.entry.parameters}
        named |= {key: (key,) for key in part.entry.model_fields_set & _OPTIONS}
        with draft.blaming("components", name, among=named):
            _add(system, name, part)

    scenario = Scenario(case, system, parts)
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
    return Assembly(system, plan, tuple(scenario.warnings))


def _add(system: System, name: str, part: Part) -> None:
    options = part.entry.model_dump(include=_OPTIONS, exclude_unset=True)
    system.add(name, part.source, parameters=dict(part.parameters) or None, **options)


def _part(case: Case, name: str) -> Part:
    entry: ComponentEntry = case.content.components[name]
    if entry.fmu is not None:
        with case._draft.blaming("components", name, "fmu"):
            return Part(existing_file(entry.fmu), entry, entry.parameters)
    with case._draft.blaming("components", name, "type"):
        block_class = find_block(str(entry.type))
    with case._draft.blaming(
        "components", name, among={key: ("parameters", key) for key in entry.parameters}
    ):
        block: Block = _construct(block_class, entry.parameters)
    return Part(block, entry)


def _construct(made: type, parameters: Mapping[str, Any]) -> Any:
    """An instance, with each nested block built first from its own table and the dotted names below it."""
    values = dict(parameters)
    for name, table in parameters.items():
        if name in values and is_nested_block(table):
            below = {
                key[len(name) + 1 :]: values.pop(key) for key in list(values) if key.startswith(f"{name}.")
            }
            inner = {key: value for key, value in table.items() if key not in ("type", "parameters")}
            inner = flattened(inner) | flattened(table.get("parameters", {})) | below
            values[name] = _construct(find_class(table["type"]), inner)
    try:
        return made(**values)
    except InputError:
        raise
    except Exception as error:
        file = getattr(sys.modules.get(made.__module__), "__file__", None) or made.__name__
        raise InputError(
            f"{made.__name__} cannot be made. {describe_user_error(error, Path(file))}"
        ) from error
