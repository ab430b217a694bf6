"""Moves values between a participant's buffers and an instance."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..description import VariableInfo
from ..fmi.groups import Derivatives, Group, element_count
from ..fmi.instance import Instance

Choice = Callable[[VariableInfo], bool]


def slots_of(variables: Sequence[VariableInfo]) -> list[range]:
    """Where each real lies in its buffer."""
    ends = list(itertools.accumulate(map(element_count, variables), initial=0))
    return [range(first, end) for first, end in itertools.pairwise(ends)]


def derivatives_of(variables: Sequence[VariableInfo], chosen: Choice, order: int) -> Derivatives | None:
    pairs = [pair for pair in zip(variables, slots_of(variables), strict=True) if chosen(pair[0])]
    if not pairs or not order:
        return None
    return Derivatives(
        [variable for variable, _ in pairs], [slot for _, slots in pairs for slot in slots], order
    )


def by_type(
    instance: Instance, variables: Sequence[VariableInfo], chosen: Choice
) -> list[tuple[Group, list[int]]]:
    """The chosen variables in groups, each with their positions in `variables`."""
    positions: dict[str, list[int]] = {}
    for position, variable in enumerate(variables):
        if chosen(variable):
            positions.setdefault(instance.types[variable.native_type][0], []).append(position)
    return [(instance.group([variables[each] for each in found]), found) for found in positions.values()]


@dataclass(frozen=True)
class Batch:
    group: Group
    slots: np.ndarray
    signs: np.ndarray | None
    """For FMI 1's negated aliases."""


class RealPort:
    """Some of the reals in a buffer."""

    def __init__(self, instance: Instance, variables: Sequence[VariableInfo], chosen: Choice) -> None:
        self._instance = instance
        slots = slots_of(variables)
        self.batches = [
            Batch(
                group,
                np.array([slot for position in positions for slot in slots[position]], np.intp),
                np.where(group.flipped, -1.0, 1.0) if any(group.flipped) else None,
            )
            for group, positions in by_type(instance, variables, chosen)
        ]

    def send(self, buffer: np.ndarray) -> None:
        for batch in self.batches:
            batch.group.values[:] = (
                buffer[batch.slots] if batch.signs is None else buffer[batch.slots] * batch.signs
            )
            self._instance.set(batch.group)

    def receive(self, buffer: np.ndarray) -> None:
        for batch in self.batches:
            self._instance.get(batch.group)
            buffer[batch.slots] = (
                batch.group.values if batch.signs is None else batch.group.values * batch.signs
            )


class ValuePort:
    """Some of the outputs that are not reals, and the list that shows them."""

    def __init__(
        self, instance: Instance, variables: Sequence[VariableInfo], chosen: Choice, shown: list[Any]
    ) -> None:
        self._instance = instance
        self._shown = shown
        self._parts = by_type(instance, variables, chosen)
        self.groups = [group for group, _ in self._parts]

    def receive(self) -> None:
        for group in self.groups:
            self._instance.get(group)
        self.show()

    def show(self) -> None:
        """Decode what the groups hold."""
        for group, positions in self._parts:
            for position, value in zip(positions, group.decode(), strict=True):
                self._shown[position] = value
