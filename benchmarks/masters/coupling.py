"""A system of FMUs in terms that every master understands, and what a master makes of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from fmpy import read_model_description
from fmpy.model_description import ModelDescription, ModelVariable


class Pin(NamedTuple):
    instance: str
    variable: str

    def __str__(self) -> str:
        return f"{self.instance}.{self.variable}"


@dataclass(frozen=True)
class Instance:
    fmu: Path
    parameters: Mapping[str, float] = field(default_factory=dict)

    @property
    def description(self) -> ModelDescription:
        return _read(self.fmu)

    def variable(self, name: str) -> ModelVariable:
        return next(each for each in self.description.modelVariables if each.name == name)


@dataclass(frozen=True)
class Coupling:
    instances: Mapping[str, Instance]
    sources: Mapping[Pin, Pin]
    """For each input, the output that feeds it."""
    answers: Sequence[Pin]

    def reference(self, pin: Pin) -> int:
        return self.instances[pin.instance].variable(pin.variable).valueReference


@dataclass(frozen=True)
class Grid:
    """Fixed steps. The answers are read at the end of each of `looks` equal stretches."""

    stop: float
    steps: int
    looks: int = 1

    @property
    def step(self) -> float:
        return self.stop / self.steps

    @property
    def steps_per_look(self) -> int:
        return self.steps // self.looks


@dataclass(frozen=True)
class Outcome:
    seconds: float
    """Of stepping alone."""
    answers: np.ndarray
    """A row for each look, and a column for each of the coupling's answers."""


_read = cache(read_model_description)
