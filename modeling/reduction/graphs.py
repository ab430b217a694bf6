"""Matching equations to unknowns, and ordering what depends on what."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching


def _pattern(rows: Sequence[Sequence[int]], width: int) -> csr_matrix:
    pointers = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    columns = np.fromiter((column for row in rows for column in row), dtype=np.int32)
    return csr_matrix((np.ones(len(columns)), columns, pointers), shape=(len(rows), width))


def ordered_components(needs: Sequence[Sequence[int]]) -> list[list[int]]:
    """Groups of nodes that need each other, each after the groups that it needs."""
    if not needs:
        return []
    count, labels = connected_components(_pattern(needs, len(needs)), connection="strong")
    group_of = labels.tolist()
    members: list[list[int]] = [[] for _ in range(count)]
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for index, group in enumerate(group_of):
        members[group].append(index)
        sorter.add(group, *(group_of[other] for other in needs[index] if group_of[other] != group))
    return [members[group] for group in sorter.static_order()]


def linked_groups(rows: Sequence[Sequence[str]]) -> list[list[int]]:
    """The rows, grouped where they share a name directly or through others."""
    if not rows:
        return []
    first_row: dict[str, int] = {}
    links = [[first_row.setdefault(name, index) for name in row] for index, row in enumerate(rows)]
    groups: dict[int, list[int]] = {}
    for index, label in enumerate(connected_components(_pattern(links, len(rows)), directed=False)[1]):
        groups.setdefault(label, []).append(index)
    return list(groups.values())


def without_loose_ends(rows: list[list[str]]) -> list[int]:
    """The rows left when each that has a name to itself is dropped, again and again."""
    uses: dict[str, set[int]] = {}
    for index, row in enumerate(rows):
        for name in row:
            uses.setdefault(name, set()).add(index)
    kept = set(range(len(rows)))
    loose = [name for name, users in uses.items() if len(users) == 1]
    while loose:
        for index in list(uses[loose.pop()]):
            kept.remove(index)
            for name in rows[index]:
                uses[name].remove(index)
                if len(uses[name]) == 1:
                    loose.append(name)
    return sorted(kept)


class Matching:
    """A largest pairing of equations, each given as the list of its unknowns, with unknowns."""

    def __init__(self, incidence: Iterable[list[str]]) -> None:
        self.incidence = list(incidence)
        self.equation_of: dict[str, int] = {}
        self.unknown_of: dict[int, str] = {}
        numbers: dict[str, int] = {}
        rows = [[numbers.setdefault(name, len(numbers)) for name in row] for row in self.incidence]
        if numbers:
            names = list(numbers)
            columns = maximum_bipartite_matching(_pattern(rows, len(names)), perm_type="column")
            for equation, column in enumerate(columns.tolist()):
                if column >= 0:
                    self.pair(equation, names[column])

    def pair(self, equation: int, unknown: str) -> None:
        self.equation_of[unknown] = equation
        self.unknown_of[equation] = unknown

    def unmatched(self) -> list[int]:
        return [equation for equation in range(len(self.incidence)) if equation not in self.unknown_of]

    def augment(self, equation: int, hopeless: frozenset[str] | set[str] = frozenset()) -> list[str] | None:
        """Find `equation` an unknown, shifting other pairs. Gives None, or those tried in vain."""
        reached_from: dict[str, int] = {}
        queue = [equation]
        for current in queue:
            for unknown in self.incidence[current]:
                if unknown in reached_from or unknown in hopeless:
                    continue
                reached_from[unknown] = current
                if unknown not in self.equation_of:
                    self._shift(unknown, reached_from)
                    return None
                queue.append(self.equation_of[unknown])
        return list(reached_from)

    def _shift(self, free: str | None, reached_from: Mapping[str, int]) -> None:
        while free is not None:
            equation = reached_from[free]
            released = self.unknown_of.get(equation)
            self.pair(equation, free)
            free = released

    def surplus_equations(self) -> list[int]:
        """The equations of which some must go: those left over, and those that could be in their place."""
        found = self.unmatched()
        seen = set(found)
        for equation in found:
            rivals = [self.equation_of[unknown] for unknown in self.incidence[equation]]
            found += [rival for rival in rivals if rival not in seen]
            seen.update(rivals)
        return found

    def undetermined(self, unknowns: Iterable[str]) -> list[str]:
        """The unknowns left with no equation, and those that could be in their place."""
        found = [unknown for unknown in unknowns if unknown not in self.equation_of]
        uses: dict[str, list[int]] = {}
        for equation, row in enumerate(self.incidence if found else ()):
            for unknown in row:
                uses.setdefault(unknown, []).append(equation)
        seen = set(found)
        for unknown in found:
            rivals = [self.unknown_of[equation] for equation in uses.get(unknown, ())]
            found += [rival for rival in rivals if rival not in seen]
            seen.update(rivals)
        return found
