"""What a system is made of, in terms of single numbers such as "tank.level" or "sum.inputs[1]"."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...modeling.component import Component
from ...modeling.flat import element_names
from ...modeling.model import Model
from ...participants.description import VariableInfo


@dataclass(frozen=True)
class Wire:
    """`target = gain * source + offset`, or the source's entry in `mapping` if it has one."""

    source: str
    target: str
    parts: tuple[str, str]
    """Whose the source is, and whose the target."""
    gain: float = 1.0
    offset: float = 0.0
    mapping: Mapping[float, float] | None = None
    is_read_before_tick: bool = False
    """Its sampled target sees the value from before anything that happens at the tick's instant."""
    is_fed_back: bool = False
    """At an instant its target acts first, and only then learns what its source has done."""
    may_jump: bool = True
    """False if its source follows no input at once."""


@dataclass(frozen=True)
class Assignment:
    """At `time`, an unconnected input or a tunable parameter takes a new value."""

    time: float
    target: str
    value: float


@dataclass(frozen=True)
class Pick:
    """A variable of the FMU, and the numbers inside the system that it stands for."""

    name: str
    elements: tuple[str, ...]
    shape: tuple[int, ...]
    variable: VariableInfo


@dataclass(frozen=True)
class SystemDesign:
    name: str
    documentation: str
    parts: Mapping[str, Model | Component]
    wires: Sequence[Wire]
    schedule: Sequence[Assignment]
    inputs: Sequence[Pick]
    outputs: Sequence[Pick]
    parameters: Sequence[Pick]


def fmu_names(picks: Sequence[Pick]) -> dict[str, str]:
    """The name in the FMU of each element."""
    return {
        element: name
        for pick in picks
        for element, name in zip(pick.elements, element_names(pick.name, pick.shape), strict=True)
    }
