"""Merges unknowns that are equal or opposite, which most of a flow sheet's are."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from ..expressions import Expression, symbol
from .residuals import Residual


def find_aliases(
    residuals: Sequence[Residual], unknowns: Collection[str], preference: Callable[[str], tuple[int, ...]]
) -> tuple[dict[str, Expression], list[Residual]]:
    """What each merged unknown stands for, and the equations that are left.

    The most preferred of each group keeps its name.
    """
    signs: dict[str, float] = {}
    groups: dict[str, list[str]] = {}
    remaining = []
    for residual in residuals:
        pair = _alias_pair(residual, unknowns)
        if pair is None:
            remaining.append(residual)
            continue
        first, second, sign = pair
        for name in (first, second):
            signs.setdefault(name, 1.0)
            groups.setdefault(name, [name])
        if groups[first] is groups[second]:
            remaining.append(residual)
            continue
        smaller, larger = sorted((groups[first], groups[second]), key=len)
        flip = sign * signs[first] * signs[second]
        for name in smaller:
            signs[name] *= flip
            groups[name] = larger
        larger += smaller
    replacements = {}
    for group in {id(group): group for group in groups.values()}.values():
        kept = max(group, key=preference)
        same = symbol(kept)
        opposite = -same
        replacements.update(
            {name: same if signs[name] == signs[kept] else opposite for name in group if name != kept}
        )
    return replacements, remaining


def _alias_pair(residual: Residual, unknowns: Collection[str]) -> tuple[str, str, float] | None:
    terms = residual.terms
    if terms.others or len(terms.factors) != 2:
        return None
    (first, a), (second, b) = terms.factors.items()
    return (first, second, -b / a) if abs(a) == abs(b) and first in unknowns and second in unknowns else None
