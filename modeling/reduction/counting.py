"""Finds the sub-models that have too many or too few equations by themselves."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator

from ..flat import FlatModel, Origin


def unbalanced_parts(flat: FlatModel, unknowns: Collection[str]) -> dict[Origin, int]:
    """Each with its excess of equations. It is empty if the fault lies with the top model."""
    parts = {part.path: part for part in flat.parts}

    def owners(name: str) -> Iterator[str]:
        while name:
            name = name.rpartition(".")[0]
            if name in parts:
                yield name

    excess: Counter[str] = Counter()
    for equation in flat.equations:
        excess.update([equation.origin.path, *owners(equation.origin.path)])
    for variable in flat.variables:
        # A port's flows, what enters by it, and inputs get their equations from the enclosing model.
        from_outside = variable.port_kind == "flow" or variable.role == "hidden" or variable.is_driven
        for path in list(owners(variable.name.removeprefix("in_stream(")))[from_outside:]:
            excess[path] -= sum(element in unknowns for element in variable.elements)
    children: dict[str, list[str]] = {path: [] for path in parts}
    for path in parts:
        if path and excess[path]:
            children[next(owners(path))].append(path)

    def deepest(path: str) -> list[str]:
        # A model may give the equations of its sub-models, which are then not to blame.
        if children[path] and sum(excess[child] for child in children[path]) == excess[path]:
            return [found for child in children[path] for found in deepest(child)]
        return [path]

    return {parts[path]: excess[path] for path in deepest("") if path}
