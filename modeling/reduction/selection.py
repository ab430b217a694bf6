"""Chooses which of the variables that constraints tie together remain states.

Mostly one choice holds throughout, and the others' derivatives become dummies. Where it would turn singular,
as x or y of a pendulum does, none is made: all of them are integrated as estimates, and the variables
themselves are the nearest point that meets the constraints.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...foundation.errors import InputError
from ..expressions import Expression, evaluate, symbol, symbols_in
from .algebra import partial_derivative
from .diagnosis import equation_list
from .graphs import linked_groups
from .residuals import Residual, derivative_name, estimate_name, integral_name
from .scalars import Scalars

# A column counts as independent if this share of it is left after removing what the chosen ones explain.
_INDEPENDENT_SHARE = 1e-6
_TRIAL_POINTS = 32
_TRIAL_REACH = 3.0
_POSITIVE_UNITS = frozenset({"K", "kg", "mol", "m3", "Pa", "kg/m3"})


@dataclass
class Selection:
    dummies: set[str] = field(default_factory=set)
    """The derivatives that are plain unknowns, and so make no state."""
    residuals: list[Residual] = field(default_factory=list)
    estimated: list[str] = field(default_factory=list)
    """The variables that follow from their estimates."""
    distances: list[str] = field(default_factory=list)
    """How far the estimates lie off each constraint, which is zero at the start."""
    started: list[str] = field(default_factory=list)
    """Those of `estimated` that take start values, as states do."""


def select_states(
    chains: list[list[Residual]],
    variables: Collection[str],
    scalars: Scalars,
    dummy_first: Callable[[str], tuple[int, ...]],
) -> Selection:
    """`chains` has each equation followed by the derivatives of it that are needed."""
    selection = Selection()
    candidates = {
        name for name in variables if integral_name(name) and derivative_name(name) not in variables
    }
    level = 1
    while rows := [chain[-level] for chain in chains if len(chain) > level]:
        incidence = [[name for name in row.symbols if name in candidates] for row in rows]
        dummies = []
        for group in linked_groups(incidence):
            columns = sorted({name for index in group for name in incidence[index]}, key=dummy_first)
            constraints = _Constraints([rows[index] for index in group], columns, scalars)
            chosen = constraints.independent_columns()
            if len(chosen) < len(columns) and constraints.may_turn_singular(chosen):
                constraints.project(selection)
                selection.started += [name[4:-1] for name in columns if name not in chosen]
                chosen = columns
            dummies += chosen
        selection.dummies.update(dummies)
        candidates = {name[4:-1] for name in dummies if integral_name(name[4:-1])}
        level += 1
    return selection


class _Constraints:
    """Differentiated equations, and their slopes by the derivatives that they could be solved for."""

    def __init__(self, rows: list[Residual], columns: list[str], scalars: Scalars) -> None:
        self._rows, self._columns, self._scalars = rows, columns, scalars
        positions = {name: position for position, name in enumerate(columns)}
        self._slopes = {
            (index, positions[name]): partial_derivative(row.expression, name) * scalars.nominal_of(name)
            for index, row in enumerate(rows)
            for name in row.symbols
            if name in positions
        }
        self._at_start = {name: scalars.start_value(name) for name in symbols_in(*self._slopes.values())}
        self._generator = random.Random(0)
        self._row_sizes = np.ones(len(rows))

    def _matrix(self, point: Mapping[str, float]) -> np.ndarray:
        matrix = np.zeros((len(self._rows), len(self._columns)))
        for place, slope in self._slopes.items():
            matrix[place] = evaluate(slope, point)
        return np.nan_to_num(matrix, posinf=0.0, neginf=0.0)

    def independent_columns(self) -> list[str]:
        """The first columns that make the rows regular: at the start values, or failing that, near them."""
        nearby = {
            name: value + self._generator.uniform(0.05, 0.15) * self._scalars.nominal_of(name)
            for name, value in self._at_start.items()
        }
        for point in (self._at_start, nearby):
            matrix = self._matrix(point)
            self._row_sizes = np.maximum(np.abs(matrix).max(axis=1, initial=0.0), 1e-300)
            chosen = list(_pivots(matrix / self._row_sizes[:, None]))
            if len(chosen) == len(self._rows):
                return [self._columns[position] for position in chosen]
        raise InputError(
            f"These constraints are not independent of each other. Remove one:{equation_list(self._rows)}"
        )

    def may_turn_singular(self, chosen: list[str]) -> bool:
        """Whether the chosen columns' determinant takes both signs, for values within a few nominal sizes."""
        positions = [self._columns.index(name) for name in chosen]
        signs = {np.linalg.slogdet(self._matrix(point)[:, positions])[0] for point in self._trial_points()}
        return {-1.0, 1.0} <= signs

    def _trial_points(self) -> Iterator[dict[str, float]]:
        varying = self._at_start.keys() - set(self._scalars.parameters)
        for _ in range(_TRIAL_POINTS if varying else 0):
            yield self._at_start | {name: self._trial_value(name) for name in sorted(varying)}

    def _trial_value(self, name: str) -> float:
        middle, declared = self._at_start[name], self._scalars.declared.get(name)
        reach = _TRIAL_REACH * max(self._scalars.nominal_of(name), abs(middle))
        lowest, highest = -math.inf, math.inf
        if declared is not None:
            is_positive = declared.unit in _POSITIVE_UNITS and middle > 0 and declared.port_kind != "flow"
            lowest = declared.minimum if declared.minimum is not None else 0.0 if is_positive else lowest
            highest = declared.maximum if declared.maximum is not None else highest
        return self._generator.uniform(max(middle - reach, lowest), min(middle + reach, highest))

    def project(self, selection: Selection) -> None:
        first = len(selection.distances)
        distances = [symbol(f"distance({first + index})") for index in range(len(self._rows))]
        selection.distances += [distance.value for distance in distances]
        nominals = [self._scalars.nominal_of(name) for name in self._columns]
        # Drawing the estimates in at the pace of the motion keeps them close, at any time scale.
        pace = sum(abs(symbol(name)) / nominal for name, nominal in zip(self._columns, nominals, strict=True))
        shifts: dict[int, list[Expression]] = {}
        for (row, column), slope in self._slopes.items():
            shifts.setdefault(column, []).append(
                slope * (nominals[column] / self._row_sizes[row]) * distances[row]
            )
        for column, rate in enumerate(self._columns):
            name = rate[4:-1]
            value, estimate = symbol(name), symbol(estimate_name(name))
            self._scalars.lend_nominal(estimate.value, value)
            selection.estimated.append(name)
            selection.residuals += [
                Residual(expression, self._rows[0].source)
                for expression in (
                    value - estimate - sum(shifts[column]),
                    symbol(derivative_name(estimate.value)) - symbol(rate) - pace * (value - estimate),
                )
            ]


def _pivots(matrix: np.ndarray) -> Iterable[int]:
    """Gaussian elimination that takes the columns in their order, and passes over dependent ones."""
    for column in range(matrix.shape[1]):
        pivot = np.argmax(np.abs(matrix[:, column]))
        if abs(matrix[pivot, column]) > _INDEPENDENT_SHARE:
            touched = np.flatnonzero(matrix[:, column])
            matrix[touched] -= np.outer(matrix[touched, column] / matrix[pivot, column], matrix[pivot])
            yield column
