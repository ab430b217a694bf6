"""Index reduction, by Pantelides's algorithm and dummy derivatives."""

from __future__ import annotations

import random
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...foundation.errors import InputError
from ..expressions import Expression, evaluate
from .algebra import partial_derivative
from .diagnosis import equation_list
from .graphs import Matching, linked_groups
from .residuals import Residual, derivative_name, integral_name
from .scalars import Scalars

# A column counts as independent if this share of it is left after removing what the chosen ones explain.
_INDEPENDENT_SHARE = 1e-6


@dataclass(frozen=True)
class IndexOne:
    residuals: list[Residual]
    states: list[str]
    unknowns: list[str]
    """All that the residuals determine, given the states: derivatives and algebraic variables."""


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

    dummies = _dummy_derivatives(chains, variables, scalars, dummy_first)
    states = [
        name
        for name in variables
        if derivative_name(name) in variables and derivative_name(name) not in dummies
    ]
    known = set(states)
    return IndexOne(
        [residual for chain in chains for residual in chain],
        states,
        [name for name in variables if name not in known],
    )


def _pantelides(
    residuals: Sequence[Residual], variables: dict[str, None], rate_of: Callable[[Expression], Expression]
) -> list[list[Residual]]:
    """Each equation with the derivatives of it that are needed. New derivatives are added to `variables`."""
    lower = {name for name in variables if derivative_name(name) in variables}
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
                    concerned = equation_list(chains[other][0] for other in (equation, *rivals))
                    raise InputError(f"{error}\nThe need arises from:{concerned}") from None
                chains[index].append(Residual(rate, last.source, last.times_differentiated + 1))
                matching.incidence[index] = [name for name in chains[index][-1].symbols if name in variables]
            for name, rival in zip(tried, rivals, strict=True):
                matching.pair(rival, derivative_name(name))
    return chains


def _dummy_derivatives(
    chains: list[list[Residual]],
    variables: Collection[str],
    scalars: Scalars,
    order: Callable[[str], tuple[int, ...]],
) -> set[str]:
    dummies: set[str] = set()
    candidates = {
        name for name in variables if integral_name(name) and derivative_name(name) not in variables
    }
    level = 1
    while rows := [chain[-level] for chain in chains if len(chain) > level]:
        incidence = [[name for name in row.symbols if name in candidates] for row in rows]
        chosen = []
        for group in linked_groups(incidence):
            columns = sorted({name for index in group for name in incidence[index]}, key=order)
            chosen += _independent_columns([rows[index] for index in group], columns, scalars)
        dummies.update(chosen)
        candidates = {name[4:-1] for name in chosen if integral_name(name[4:-1])}
        level += 1
    return dummies


def _independent_columns(rows: list[Residual], columns: list[str], scalars: Scalars) -> list[str]:
    """The first columns that make the rows regular: at the start values, or failing that, near them."""
    names = dict.fromkeys(name for row in rows for name in row.symbols)
    at_start = {name: scalars.start_value(name) for name in names}
    generator = random.Random(0)
    nearby = {
        name: at_start[name] + generator.uniform(0.05, 0.15) * scalars.nominal_of(name) for name in names
    }
    positions = {name: position for position, name in enumerate(columns)}
    for point in (at_start, nearby):
        jacobian = np.zeros((len(rows), len(columns)))
        for index, row in enumerate(rows):
            for name in positions.keys() & row.symbols:
                slope = evaluate(partial_derivative(row.expression, name), point)
                jacobian[index, positions[name]] = slope * scalars.nominal_of(name)
        chosen = list(_pivots(np.nan_to_num(jacobian, posinf=0.0, neginf=0.0)))
        if len(chosen) == len(rows):
            return [columns[position] for position in chosen]
    raise InputError(f"These constraints are not independent of each other. Remove one:{equation_list(rows)}")


def _pivots(matrix: np.ndarray) -> Iterable[int]:
    """Gaussian elimination that takes the columns in their order, and passes over dependent ones."""
    matrix = matrix / np.maximum(np.abs(matrix).max(axis=1, keepdims=True, initial=0.0), 1e-300)
    for column in range(matrix.shape[1]):
        pivot = np.argmax(np.abs(matrix[:, column]))
        if abs(matrix[pivot, column]) > _INDEPENDENT_SHARE:
            touched = np.flatnonzero(matrix[:, column])
            matrix[touched] -= np.outer(matrix[touched, column] / matrix[pivot, column], matrix[pivot])
            yield column
