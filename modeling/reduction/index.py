"""Index reduction, by Pantelides's algorithm."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from ...foundation.errors import InputError
from ..expressions import Expression
from .diagnosis import equation_list, listed
from .graphs import Matching
from .residuals import Residual, derivative_name, estimate_name, integral_name
from .scalars import Scalars
from .selection import Selection, select_states


@dataclass(frozen=True)
class IndexOne:
    residuals: list[Residual]
    states: list[str]
    unknowns: list[str]
    """All that the residuals determine, given the states: derivatives and algebraic variables."""
    selection: Selection


def reduce_index(
    residuals: Sequence[Residual],
    unknowns: Collection[str],
    rate_of: Callable[[Expression], Expression],
    scalars: Scalars,
    keep_as_state: Callable[[str], tuple[int, ...]],
) -> IndexOne:
    """Differentiate the constraints among states, and turn as many states into algebraic variables."""
    variables = dict.fromkeys(unknowns)
    for residual in residuals:
        for name in residual.symbols:
            chain = [name]
            while (lower := integral_name(chain[-1])) is not None:
                chain.append(lower)
            if chain[-1] in unknowns:
                variables.update(dict.fromkeys(reversed(chain)))
    written = set(variables)
    chains = _pantelides(residuals, variables, rate_of)
    ranks = {name: rank for rank, name in enumerate(variables)}

    def dummy_first(derivative: str) -> tuple[int, ...]:
        return (derivative in written, *keep_as_state(derivative[4:-1]), -ranks[derivative])

    selection = select_states(chains, variables, scalars, dummy_first)
    estimates = [estimate_name(name) for name in selection.estimated]
    variables.update(dict.fromkeys([*estimates, *map(derivative_name, estimates), *selection.distances]))
    states = [
        name
        for name in variables
        if derivative_name(name) in variables and derivative_name(name) not in selection.dummies
    ]
    known = set(states)
    return IndexOne(
        [residual for chain in chains for residual in chain] + selection.residuals,
        states,
        [name for name in variables if name not in known],
        selection,
    )


def _pantelides(
    residuals: Sequence[Residual], variables: dict[str, None], rate_of: Callable[[Expression], Expression]
) -> list[list[Residual]]:
    """Each equation with the derivatives of it that are needed. New derivatives are added to `variables`."""
    lower = {name for name in variables if derivative_name(name) in variables}
    states = set(lower)
    chains = [[residual] for residual in residuals]
    matching = Matching([n for n in r.symbols if n in variables and n not in lower] for r in residuals)
    for equation in matching.unmatched():
        while (tried := matching.augment(equation, lower)) is not None:
            rivals = [matching.equation_of.pop(name) for name in tried]
            lower.update(tried)
            variables.update(dict.fromkeys(map(derivative_name, tried)))
            for index in (equation, *rivals):
                last = chains[index][-1]
                if last.times_differentiated > len(residuals):
                    raise InputError(f"These equations say the same thing twice:{equation_list([last])}")
                try:
                    rate = rate_of(last.expression)
                except InputError as error:
                    concerned = [chains[other][0] for other in (equation, *rivals)]
                    tied = listed(name for one in concerned for name in one.symbols if name in states)
                    raise InputError(
                        f"{error}\nThese equations tie it to {tied}, under der():{equation_list(concerned)}"
                    ) from None
                chains[index].append(Residual(rate, last.source, last.times_differentiated + 1))
                matching.incidence[index] = [name for name in chains[index][-1].symbols if name in variables]
            for name, rival in zip(tried, rivals, strict=True):
                matching.pair(rival, derivative_name(name))
    return chains
