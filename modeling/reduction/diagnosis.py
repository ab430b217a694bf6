"""Refuses a model whose equations cannot determine its variables, and says where the fault lies."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from ...foundation.errors import InputError
from ..flat import FlatModel
from .counting import unbalanced_parts
from .graphs import Matching, linked_groups, without_loose_ends
from .residuals import Residual
from .scalars import Scalars

_MOST_LISTED = 10


def listed(items: Iterable[str], separator: str = ", ") -> str:
    distinct = list(dict.fromkeys(items))
    more = len(distinct) - _MOST_LISTED
    return separator.join(distinct[:_MOST_LISTED] + ([f"and {more} more"] if more > 0 else []))


def equation_list(residuals: Iterable[Residual]) -> str:
    return "\n  " + listed((residual.source.text_and_place for residual in residuals), "\n  ")


def check_balance(
    flat: FlatModel, residuals: Sequence[Residual], unknowns: Collection[str], scalars: Scalars
) -> None:
    """Each unknown needs an equation of its own. Here a variable and its derivatives count as one."""
    model = flat.name
    _check_references(model, residuals, unknowns, scalars)
    matching = Matching([name for name in residual.symbols if name in unknowns] for residual in residuals)
    surplus = [residuals[index] for index in sorted(matching.surplus_equations())]
    lacking = matching.undetermined(unknowns)
    if not surplus and not lacking:
        return
    excess = len(residuals) - len(unknowns)
    lines = [
        f"{model} has {_count(excess)}." if excess else f"{model} has its equations in the wrong places."
    ]
    culprits = unbalanced_parts(flat, unknowns)
    for part, its_excess in culprits.items():
        remedy = "" if its_excess > 0 else " Is a law missing, or 'yield from super().equations()'?"
        lines.append(f"By itself, {part.label} has {_count(its_excess)}.{remedy}")
    if not culprits and not excess:
        _refuse_rival_potentials(model, surplus, lacking, scalars)
    # The list is cut short, so the likeliest come first: those of the unbalanced parts.
    surplus.sort(key=lambda one: all(one.source.origin.path != part.path for part in culprits))
    if lacking:
        shown = [name for name in lacking if "(" not in name] or lacking
        ranks = {name: rank for rank, name in enumerate(unknowns)}
        shown.sort(key=lambda name: (name.count("."), ranks[name]))
        lines.append(
            f"It is under-determined in: {listed(shown)}. "
            "Add an equation for these, or declare what is known as an Input or a Parameter."
        )
    if surplus:
        lines.append(
            "It is over-determined by these equations. Remove one, or make something in them a Variable:"
            + equation_list(surplus)
        )
    raise InputError("\n".join(lines))


def _count(excess: int) -> str:
    return f"{abs(excess)} equation{'s' if abs(excess) > 1 else ''} too {'many' if excess > 0 else 'few'}"


def _of_port_kind(kind: str, names: Iterable[str], scalars: Scalars) -> list[str]:
    return [name for name in names if name in scalars.declared and scalars.declared[name].port_kind == kind]


def _in_words(potential: str) -> str:
    return potential.rpartition(".")[2].replace("_", " ")


def _refuse_rival_potentials(
    model: str, surplus: Sequence[Residual], lacking: Sequence[str], scalars: Scalars
) -> None:
    potentials = _of_port_kind("potential", (name for one in surplus for name in one.symbols), scalars)
    if potentials and _of_port_kind("flow", lacking, scalars):
        parts = listed(name.rsplit(".", 2)[0] for name in potentials)
        raise InputError(
            f"{model} is over-determined: the {_in_words(potentials[0])} is set twice along {parts}, and "
            "nothing sets the flow there. Put a resistance, such as a pipe or a valve, between them."
        )


def _check_references(
    model: str, residuals: Sequence[Residual], unknowns: Collection[str], scalars: Scalars
) -> None:
    """Where every flow into a network is prescribed, its balances repeat each other and its potential floats.

    Counting equations cannot see that, so look for a set of balances that sums to nothing.
    """
    balances = []
    for residual in residuals:
        names = [name for name in residual.symbols if name in unknowns]
        if names and residual.isolable.issuperset(names):
            balances.append((residual, names))
    balances = [balances[index] for index in without_loose_ends([names for _, names in balances])]
    for group in linked_groups([names for _, names in balances]):
        names = [name for index in group for name in balances[index][1]]
        flows = _of_port_kind("flow", names, scalars)
        if flows and _sums_to_nothing([balances[index] for index in group]):
            ports = [scalars.declared[name].name.rpartition(".")[0] for name in flows]
            potentials = _of_port_kind("potential", scalars.declared, scalars)
            potential = _in_words(next((n for n in potentials if n.startswith(f"{ports[0]}.")), "potential"))
            raise InputError(
                f"{model}: the network of {listed(port.rpartition('.')[0] for port in ports)} has no "
                f"{potential} reference. It is closed, or every flow into it is prescribed. Connect a "
                f"component that sets the {potential}, such as a boundary or an open tank."
            )


def _sums_to_nothing(balances: list[tuple[Residual, list[str]]]) -> bool:
    uses: dict[str, list[Residual]] = {}
    for residual, names in balances:
        for name in names:
            uses.setdefault(name, []).append(residual)
    if any(len(users) != 2 for users in uses.values()):
        return False
    weights = {balances[0][0]: 1.0}
    queue = [balances[0][0]]
    for residual in queue:
        for name in residual.terms.factors.keys() & uses.keys():
            other = uses[name][uses[name][0] is residual]
            weight = -weights[residual] * residual.terms.factors[name] / other.terms.factors[name]
            if other not in weights:
                queue.append(other)
            if weights.setdefault(other, weight) != weight:
                return False
    return True
