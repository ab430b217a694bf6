"""How a system would be run, told without running it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..participants.description import Capabilities, Description, Role
from .blueprint import Blueprint, select_ports
from .plan import Knot, Plan
from .rates import Rate, group_by_rate
from .screening import Finding, screen
from .settings import Settings


@dataclass(frozen=True)
class LoopOverview:
    variables: Sequence[str]
    method: str
    """How it is solved, in words."""


@dataclass(frozen=True)
class ParticipantOverview:
    kind: str
    model: str
    capabilities: Capabilities
    pace: str
    """When it steps or ticks, in words."""


@dataclass(frozen=True)
class Overview:
    """How a system would be run. Made by `System.check`."""

    order: Sequence[str]
    """The continuous participants as they step, then the sampled ones as they tick."""
    loops: Sequence[LoopOverview]
    participants: Mapping[str, ParticipantOverview]
    unconnected: Mapping[str, object]
    """Each input without a source, and the value that it starts with."""
    warnings: Sequence[str]


def survey(blueprint: Blueprint, settings: Settings, *, trials: bool = False) -> Overview:
    """With `trials`, suppliers' FMUs are tried as before a run. Otherwise they are taken at their word."""
    select_ports({name: part.description for name, part in blueprint.parts.items()}, settings.record or ())
    notes: list[str] = []
    parts, findings = screen(blueprint, settings, notes) if trials else (blueprint.parts, {})
    descriptions = {name: findings.get(name, Finding()).corrected(parts[name].description) for name in parts}
    plan = Plan(descriptions, blueprint.connections)
    limits = {name: part.limits for name, part in parts.items()}
    rates = group_by_rate(
        plan, limits, settings, {change.port.component for change in blueprint.changes}, notes
    )
    rate_of = {name: rate for rate, names in rates.items() for name in names}

    stepping = [
        name
        for names in rates.values()
        for stage in plan.stages(names, settings.scheme == "jacobi")
        for name in stage
    ]
    ticking = [name for knot in plan.at_instants for name in knot.names if name in plan.sampled]
    knots = [*plan.while_stepping, *plan.at_instants, *plan.at_initialization]
    loops: dict[tuple[str, ...], LoopOverview] = {}
    for knot in knots:
        if knot.circular and knot.circular not in loops:
            loops[knot.circular] = LoopOverview(knot.circular, _method(knot, plan, rate_of, settings))
    connected = {(c.target.component, c.target.variable.name) for c in blueprint.connections}
    return Overview(
        order=(*stepping, *ticking),
        loops=tuple(loops.values()),
        participants={
            name: ParticipantOverview(
                told.interface, told.model_name, told.capabilities, _pace(told, rate_of.get(name))
            )
            for name, told in descriptions.items()
        },
        unconnected={
            f"{name}.{variable.name}": blueprint.parts[name].values.get(variable.name, variable.start)
            for name, told in descriptions.items()
            for variable in told.variables.values()
            if variable.role is Role.INPUT and (name, variable.name) not in connected
        },
        warnings=tuple(notes),
    )


def _method(knot: Knot, plan: Plan, rate_of: Mapping[str, Rate], settings: Settings) -> str:
    doubt = (
        ""
        if knot.declared
        else " It may be only apparent, as dependencies are undeclared; initialisation will tell."
    )
    if knot not in plan.while_stepping:
        when = "at each tick or event" if knot in plan.at_instants else "at initialisation only"
        return f"Iterated {when}.{doubt}"
    capabilities = [plan.descriptions[name].capabilities for name in knot.names]
    rates = {rate_of[name] for name in knot.names}
    nudges = all(rate.flexible for rate in rates) and not settings.holds
    if len(rates) == 1 and all(c.events for c in capabilities):
        method = "Iterated at the end of each step."
    elif len(rates) == 1 and all(c.rollback for c in capabilities):
        method = "Each step is repeated, by rollback, until the loop agrees."
    elif len(rates) == 1 and nudges:
        method = "No rollback: steps take predicted inputs, and negligible steps solve it at their ends."
    else:
        method = "Solved at initialisation only. It then lags by a step, and diverges if its gain is above 1."
    return method + doubt


def _pace(description: Description, rate: Rate | None) -> str:
    if rate is None:
        period, offset = description.capabilities.sample_time, description.capabilities.sample_offset
        return f"ticks every {period:g} s" + (f", from {offset:g} s" if offset else "")
    pace = f"steps of {rate.step:g} s" if rate.step else "variable steps"
    if rate.quantum:
        pace += f" in multiples of {rate.quantum:g} s"
    if rate.shortest:
        pace += f" of at least {rate.shortest:g} s"
    if rate.clocks:
        pace += f", landing on ticks every {' and '.join(f'{period:g}' for period, _ in rate.clocks)} s"
    return pace
