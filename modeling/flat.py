"""A model with its hierarchy, arrays and connections expanded. It knows nothing of the Python front end."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .expressions import Expression, rows_of
from .printing import text_of
from .statements import When

Role = Literal["parameter", "structural", "derived", "input", "output", "local", "hidden"]


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """The names of an array's scalars, counted from 0 with the last index fastest: "x[0,0]", "x[0,1]"."""
    if not shape:
        return [name]
    return [f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(shape)]


@dataclass(frozen=True, eq=False)
class FlatVariable:
    """A declared variable under its full name, such as "pipe.inlet.flow".

    A "structural" parameter is already built into the equations. A "derived" one follows from others through
    `FlatModel.bindings`. Only the top model has inputs and outputs. "hidden" variables are not for users.
    """

    name: str
    role: Role
    value_type: type
    shape: tuple[int, ...]
    start: tuple[Any, ...]
    """One default for each element."""
    unit: str = ""
    meaning: str = ""
    minimum: float | None = None
    maximum: float | None = None
    nominal: float | None = None
    tunable: bool = False
    port_kind: Literal["", "potential", "flow", "stream"] = ""
    start_is_given: bool = False
    """Whether the user or an enclosing model chose the start value, which then outranks a default."""
    is_driven: bool = False
    """Whether it is a sub-model's input, whose equation an enclosing model gives."""

    @cached_property
    def elements(self) -> list[str]:
        return element_names(self.name, self.shape)


@dataclass(frozen=True)
class Origin:
    """Where a statement came from: the sub-model's path ("" at the top) and class, and the line of source."""

    path: str
    kind: str
    check_units: bool = True
    place: str = field(default="", repr=False)

    @property
    def label(self) -> str:
        return f"{self.path} ({self.kind})" if self.path else self.kind


@dataclass(frozen=True, eq=False)
class Equation:
    left: Expression
    right: Expression
    origin: Origin

    @property
    def text(self) -> str:
        return f"{self.origin.label}: {text_of(Expression('eq', (self.left, self.right)), self.origin.path)}"

    @property
    def text_and_place(self) -> str:
        return f"{self.text}  [{self.origin.place}]" if self.origin.place else self.text


@dataclass(frozen=True, eq=False)
class Event:
    when: When
    origin: Origin


@dataclass(frozen=True, eq=False)
class Assertion:
    condition: Expression
    message: str
    fatal: bool
    origin: Origin


@dataclass(frozen=True, eq=False)
class FlatModel:
    name: str
    documentation: str
    parts: tuple[Origin, ...]
    """The top model and all its sub-models."""
    variables: tuple[FlatVariable, ...]
    bindings: Mapping[str, Expression]
    """Each derived parameter's value. One may use those before it."""
    starts: Mapping[str, Expression]
    """Start values that follow from parameters."""
    equations: tuple[Equation, ...]
    initial_equations: tuple[Equation, ...]
    steady_paths: tuple[str, ...]
    """The sub-models whose states start at rest; "" is the whole model."""
    events: tuple[Event, ...]
    assertions: tuple[Assertion, ...]
    given: Mapping[str, Any]
    """The user's non-structural values by variable name, to be set in the FMU before it starts."""

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything here but `given` and the lines of source."""
        facts = [
            self.name,
            self.documentation,
            self.variables,
            list(self.bindings),
            list(self.starts),
            [equation.origin for equation in self.equations],
            [equation.origin for equation in self.initial_equations],
            self.steady_paths,
            [
                (
                    event.origin,
                    [a.target for a in event.when.assignments],
                    [r.target for r in event.when.reinits],
                )
                for event in self.events
            ],
            [(assertion.message, assertion.fatal, assertion.origin) for assertion in self.assertions],
            rows_of(self.expressions()),
        ]
        return hashlib.sha256(ascii(facts).encode()).hexdigest()

    def expressions(self) -> Iterator[Expression]:
        yield from self.bindings.values()
        yield from self.starts.values()
        for equation in (*self.equations, *self.initial_equations):
            yield equation.left
            yield equation.right
        for event in self.events:
            yield event.when.condition
            yield from (action.value for action in (*event.when.assignments, *event.when.reinits))
        yield from (assertion.condition for assertion in self.assertions)

    def scalar_values(self) -> dict[str, Any]:
        """The default or given value of each scalar that is not derived."""
        values: dict[str, Any] = {}
        for variable in self.variables:
            if variable.role != "derived":
                chosen = np.ravel(self.given[variable.name]).tolist() if variable.name in self.given else None
                values.update(zip(variable.elements, chosen or variable.start, strict=True))
        return values
