"""A whole case as one native FMU."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ..export.exporting import Export, export_system
from ..export.self_check.of_system import REFERENCE_ROWS, Reference
from ..export.systems import Assignment, Pick, SystemDesign, Wire
from ..foundation.errors import InputError
from ..master import System
from ..master.blueprint import Blueprint, select_ports
from ..master.plan import Plan
from ..master.ports import Connection, Port
from ..modeling import Component, Model
from ..modeling.flat import element_names
from ..participants.component_record import configured
from ..participants.description import Description, Role
from .assembly import assemble
from .case import Case

_LEAST_STEPS = 2000


def export_case(
    case: Case,
    path: str | os.PathLike[str],
    *,
    inputs: Mapping[str, str] | None = None,
    outputs: Mapping[str, str] | None = None,
    parameters: Mapping[str, str] | None = None,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    model_exchange: bool = False,
    tolerance: float | None = None,
) -> Export:
    """Flatten a case whose participants are all `Model`s and translatable `Component`s into one FMU.

    `inputs`, `outputs` and `parameters` map the FMU's names to "component.variable", on top of the case's
    `[export]` table. With no outputs named, it has those that the case records. The case's changes are built
    in, but for those of the chosen inputs and parameters. The other options are those of `export_fmu`.
    """
    assembly = assemble(case)
    system, blueprint, table = assembly.system, assembly.system._blueprint(), case.content.export
    parts = {
        name: _own_block(name, part.source, blueprint, case) for name, part in assembly.plan.parts.items()
    }
    descriptions = {name: part.description for name, part in blueprint.parts.items()}
    shown = {**table.outputs, **(outputs or {})} or _recorded(case, descriptions)
    picks = {
        Role.INPUT: _picks(system, {**table.inputs, **(inputs or {})}),
        Role.OUTPUT: _picks(system, shown),
        Role.PARAMETER: _picks(system, {**table.parameters, **(parameters or {})}),
    }
    wires = list(_wires(Plan(descriptions, blueprint.connections), blueprint.connections))
    _check_picks(picks, {wire.target: wire.source for wire in wires})
    changes = [
        Assignment(change.at, element, float(value))
        for change in sorted(blueprint.changes, key=lambda change: change.at)
        for element, value in zip(_elements(change.port), _spread(change.value, change.port), strict=True)
    ]
    outside = {
        element for role in (Role.INPUT, Role.PARAMETER) for pick in picks[role] for element in pick.elements
    }
    design = SystemDesign(
        case.name,
        "\n\n".join(filter(None, [case.content.description, case.content.notes])),
        parts,
        wires,
        [change for change in changes if change.target not in outside],
        *picks.values(),
    )

    left_to_importer = [change for change in changes if change.target in outside]
    reference = partial(_co_simulation, case, system, design, left_to_importer)

    options = {"fmi": fmi, "platforms": platforms, "model_exchange": model_exchange, "tolerance": tolerance}
    return export_system(design, reference, path, **options)  # type: ignore[arg-type]


def _own_block(name: str, source: object, blueprint: Blueprint, case: Case) -> Model | Component:
    if isinstance(source, Component):
        return configured(source, blueprint.parts[name].start_values(case.settings.seed))
    if not isinstance(source, Model):
        raise InputError(
            f"'{name}' is the FMU {Path(str(source)).name}, and only Models and Components can be "
            "flattened into one FMU. Write the case as SSP instead."
        )
    return source


def _wires(plan: Plan, connections: Sequence[Connection]) -> Iterator[Wire]:
    """Each with its place in the order that the master keeps at an instant."""
    turns = {name: turn for turn, knot in enumerate(plan.at_instants) for name in knot.names}
    for link in connections:
        giver, taker = link.source.component, link.target.component
        follows = link.source.variable.depends_on
        for source, target in link.element_pairs():
            yield Wire(
                _element(link.source, source),
                _element(link.target, target),
                (giver, taker),
                link.gain,
                link.offset,
                link.mapping,
                is_read_before_tick=plan.is_read_before_tick(link),
                is_fed_back=turns[giver] >= turns[taker] and not plan.feeds_through(link),
                may_jump=follows is None or bool(follows) or giver in plan.sampled,
            )


def _recorded(case: Case, descriptions: Mapping[str, Description]) -> dict[str, str]:
    ports = select_ports(descriptions, case.settings.record or None)
    return {str(port): str(port) for port in ports if port.variable.role is not Role.PARAMETER}


def _picks(system: System, chosen: Mapping[str, str]) -> list[Pick]:
    picks = []
    for name, signal in chosen.items():
        port = system.port(signal)
        shape = port.elements().shape if port.variable.shape else ()
        picks.append(Pick(name, tuple(_elements(port)), shape, port.variable))
    return picks


def _check_picks(picks: Mapping[Role, list[Pick]], sources: Mapping[str, str]) -> None:
    names: set[str] = {"time"}
    taken: set[str] = set()
    for role, chosen in picks.items():
        for pick in chosen:
            element, actual = pick.elements[0], pick.variable.role
            if not pick.name.strip() or pick.name in names:
                raise InputError(
                    f"The FMU cannot have a variable '{pick.name}' for '{element}'. Choose another name."
                )
            names.add(pick.name)
            if actual is Role.PARAMETER if role is Role.OUTPUT else actual is not role:
                raise InputError(
                    f"'{element}' cannot be the FMU's {role} '{pick.name}', since it is: {actual}."
                )
            for element in () if role is Role.OUTPUT else pick.elements:
                if element in sources:
                    raise InputError(
                        f"'{element}' is fed by '{sources[element]}', so it cannot be the FMU's {role}."
                    )
                if element in taken:
                    raise InputError(f"'{element}' is chosen twice. Give it one name in the FMU.")
                taken.add(element)


def _element(port: Port, position: int) -> str:
    return element_names(f"{port.component}.{port.variable.name}", port.variable.shape)[position]


def _elements(port: Port) -> list[str]:
    positions = port.elements().ravel().tolist() if port.variable.shape else [0]
    return [_element(port, position) for position in positions]


def _spread(value: object, port: Port) -> list[float]:
    return np.broadcast_to(np.ravel(np.asarray(value, dtype=float)), len(_elements(port))).tolist()


def _co_simulation(
    case: Case, system: System, design: SystemDesign, outside: list[Assignment], tolerance: float
) -> Reference:
    """The case as the master runs it, with variable steps and more tightly than cases usually ask for."""
    settings = case.settings
    signals = list(dict.fromkeys(element for pick in design.outputs for element in pick.elements))
    result = system.simulate(
        start=settings.start,
        stop=settings.stop,
        tolerance=min(settings.tolerance or tolerance, tolerance),
        max_step=(settings.stop - settings.start) / _LEAST_STEPS,
        output_interval=(settings.stop - settings.start) / REFERENCE_ROWS,
        record=signals,
        seed=settings.seed,
    )
    columns = {signal: np.asarray(result[signal], dtype=float) for signal in signals}
    return Reference(np.asarray(result["time"], dtype=float), columns, outside)
