"""Constraints among states that show only in a sum of balances.

Where two moving columns have parallel valves between them, `q1 == a + b` and `a + b == q2` tie q1 to q2.
Index reduction looks only at which variables each equation has, so the sum must be written out for it.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ..expressions import ZERO
from .algebra import Terms
from .graphs import without_loose_ends
from .residuals import Residual, base_name, integral_name

_Key = TypeVar("_Key")
_CANCELLED = 1e-12


@dataclass
class _Sum:
    """Of equations: the factor of each algebraic unknown in it, and the weight of each equation."""

    factors: dict[str, float]
    weights: dict[int, float]

    def eliminate(self, name: str, other: _Sum) -> None:
        share = self.factors[name] / other.factors[name]
        self.factors = _less(self.factors, share, other.factors)
        self.weights = _less(self.weights, share, other.weights)


def with_hidden_constraints(residuals: Sequence[Residual], unknowns: Collection[str]) -> list[Residual]:
    """The same system, in which each such sum stands in place of one of its balances."""
    states = {integral_name(name) for residual in residuals for name in residual.symbols}
    algebraic = [
        [name for name in residual.symbols if base_name(name) in unknowns and name not in states]
        for residual in residuals
    ]
    linear = [
        row for row, names in enumerate(algebraic) if names and residuals[row].isolable.issuperset(names)
    ]
    result = list(residuals)
    pivots: dict[str, _Sum] = {}
    for row in (linear[index] for index in without_loose_ends([algebraic[row] for row in linear])):
        total = _Sum({name: residuals[row].terms.factors[name] for name in algebraic[row]}, {row: 1.0})
        for name, pivot in pivots.items():
            if name in total.factors:
                total.eliminate(name, pivot)
        if total.factors:
            pivots[max(total.factors, key=lambda name: abs(total.factors[name]))] = total
            continue
        parts = (
            weight * _rest(residuals[one], algebraic[one]).total() for one, weight in total.weights.items()
        )
        constraint = residuals[row].rewritten(sum(parts, ZERO)).without_cancelled_terms()
        if not states.isdisjoint(constraint.symbols):
            result[row] = constraint
    return result


def _rest(residual: Residual, dropped: Collection[str]) -> Terms:
    kept = {name: factor for name, factor in residual.terms.factors.items() if name not in dropped}
    return Terms(kept, residual.terms.others, some_cancel=False)


def _less(ours: Mapping[_Key, float], share: float, theirs: Mapping[_Key, float]) -> dict[_Key, float]:
    differences = {key: ours.get(key, 0.0) - share * theirs.get(key, 0.0) for key in {**ours, **theirs}}
    return {
        key: left for key, left in differences.items() if abs(left) > _CANCELLED * abs(ours.get(key, 0.0))
    }
