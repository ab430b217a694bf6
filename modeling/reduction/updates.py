"""What an event does to discretes and states."""

from __future__ import annotations

from ...foundation.errors import InputError
from ..expressions import Expression, Rewriter, substitution, symbol, symbols_in
from ..functions import if_else
from .graphs import ordered_components
from .structure import Structure


def values_after_event(structure: Structure) -> dict[str, Expression]:
    """The new value of each discrete and of each restarted state, in terms of the values before."""
    extracted = structure.extracted

    def recalled(found: Expression) -> Expression:
        is_old = found.op == "symbol" and found.value.startswith("old(")
        return structure.close(symbol(found.value[4:-1])) if is_old else found

    recall = Rewriter(recalled)
    fresh = _fresh_discretes(structure)
    after = {name: recall(value) for name, value in fresh.items()}
    after.update((memory.name, structure.close(memory.after_event)) for memory in extracted.memories)
    refresh = substitution(fresh)
    states = set(structure.states)
    for target, actions in extracted.restarted.items():
        alias = structure.merge(symbol(target))
        name = symbols_in(alias)[0]
        for action in actions:
            if name in structure.selection.estimated:
                raise InputError(
                    f"{action.origin.label}: reinit() cannot restart '{target}', since a curved constraint "
                    "ties it to other states. Write the model in free coordinates, such as an angle."
                )
            if name not in states:
                raise InputError(
                    f"{action.origin.label}: reinit() needs a state, but '{target}' is not one. "
                    "To set a discrete variable in when(), write variable == value."
                )
            value = recall(refresh(structure.close(action.value if alias.op == "symbol" else -action.value)))
            after[name] = if_else(structure.close(action.fires), value, after.get(name, symbol(name)))
    return after


def _fresh_discretes(structure: Structure) -> dict[str, Expression]:
    """An action sees the other discretes' new values, except where that would go round in a circle."""
    actions = [structure.extracted.assigned[name] for name in structure.assigned]
    values = [[structure.close(action.value) for action in group] for group in actions]
    ranks = {name: rank for rank, name in enumerate(structure.assigned)}
    fresh: dict[str, Expression] = {}
    for circle in ordered_components(
        [[ranks[n] for n in symbols_in(*group) if n in ranks] for group in values]
    ):
        refresh = substitution(fresh)
        found = {}
        for rank in circle:
            name = structure.assigned[rank]
            result = symbol(f"old({name})")
            for action, value in zip(actions[rank], values[rank], strict=True):
                result = if_else(structure.close(action.fires), refresh(value), result)
            found[name] = result
        fresh.update(found)
    return fresh
