"""A sub-model's input that nothing drives keeps its value, as a tunable parameter."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..expressions import Expression, symbols_in
from ..flat import Equation, Event
from .instances import Hierarchy


def hold_free_inputs(hierarchy: Hierarchy, equations: Sequence[Equation], events: Sequence[Event]) -> None:
    if not hierarchy.inner_inputs:
        return
    assigned = [(event.origin.path, action.target) for event in events for action in event.when.assignments]
    defining = [equation for equation in equations if _defines_own_variable(hierarchy, equation)]
    others = set(equations).difference(defining)
    driven = _mentioned_from_outside(hierarchy, [*_mentions(others), *assigned])
    read = _mentioned_from_outside(hierarchy, _mentions(defining)) - driven
    _hold(hierarchy, hierarchy.inner_inputs.keys() - driven - read)

    # `self.shown == self.valve.opening` reads the input or drives it. Only the count can tell which.
    variables = hierarchy.variables.values()
    unknowns = sum(len(v.elements) for v in variables if v.role in ("output", "local", "hidden"))
    lacking = unknowns - len(equations) - len({target for _, target in assigned})
    if lacking == sum(len(hierarchy.variables[name].elements) for name in read):
        _hold(hierarchy, read)


def _hold(hierarchy: Hierarchy, names: set[str]) -> None:
    for name in names:
        held = replace(hierarchy.variables[name], role="parameter", tunable=True, is_driven=False)
        hierarchy.variables[name] = held


def _defines_own_variable(hierarchy: Hierarchy, equation: Equation) -> bool:
    if equation.left.op != "symbol":
        return False
    owner, _, name = equation.left.value.rpartition(".")
    variable = hierarchy.variables.get(f"{owner}.{name.partition('[')[0]}".removeprefix("."))
    is_unknown = variable is not None and variable.role in ("output", "local") and not variable.is_driven
    return is_unknown and owner == equation.origin.path


def _mentions(equations: Iterable[Equation]) -> list[tuple[str, str]]:
    """Each name, with the path of the model whose equation has it."""
    sides: dict[str, list[Expression]] = {}
    for equation in equations:
        sides.setdefault(equation.origin.path, []).extend((equation.left, equation.right))
    return [(path, name) for path, expressions in sides.items() for name in symbols_in(*expressions)]


def _mentioned_from_outside(hierarchy: Hierarchy, mentions: list[tuple[str, str]]) -> set[str]:
    owners = {
        element: (name, instance.path)
        for name, instance in hierarchy.inner_inputs.items()
        for element in hierarchy.variables[name].elements
    }
    return {
        owners[name][0]
        for path, name in mentions
        if name in owners and not f"{path}.".startswith(f"{owners[name][1]}.")
    }
