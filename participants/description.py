"""What is known about a participant before it runs, in the same terms for every kind."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from ..foundation.errors import InputError
from ..foundation.limits import ARRAY_ELEMENTS
from ..modeling.units import Unit


class Kind(StrEnum):
    REAL = "real"
    INTEGER = "integer"
    """Enumerations too."""
    BOOLEAN = "boolean"
    STRING = "string"
    BINARY = "binary"
    CLOCK = "clock"
    """Its value is a count of ticks: an input clock ticks at an update that changes the count."""


class Role(StrEnum):
    INPUT = "input"
    OUTPUT = "output"
    PARAMETER = "parameter"
    LOCAL = "local"
    """Anything else that can be read: states, calculated parameters, constants."""


@dataclass(frozen=True, slots=True)
class VariableInfo:
    name: str
    kind: Kind
    role: Role
    meaning: str = ""
    unit: Unit | None = None
    relative: bool = False
    """A difference, whose conversions drop the unit's offset."""
    start: Any = None
    nominal: float | None = None
    """None unless it was declared."""
    minimum: float | None = None
    maximum: float | None = None
    shape: tuple[int, ...] = ()
    continuous: bool = False
    """A real that may move between events. Everything else is held."""
    settable: bool = False
    """It can be given a value before initialisation."""
    tunable: bool = False
    """It can be given a value during the run: inputs and tunable parameters."""
    structural: bool = False
    depends_on: frozenset[str] | None = frozenset()
    """The inputs that it follows at once. None: not declared, so perhaps all of them."""
    initially_depends_on: frozenset[str] | None = frozenset()
    """The same during initialisation."""
    choices: Mapping[str, int] | None = None
    """An enumeration's items."""
    native_type: str = ""
    """The participant's own name for the type, such as "Float32" or "UInt64"."""
    reference: int = -1
    """The participant's own handle for it, such as a value reference."""
    element_references: tuple[int, ...] = ()
    """For an array whose elements each have a handle of their own."""
    sized_by: tuple[str | None, ...] = ()
    """For each dimension, the structural parameter that sets it, if there is one."""


class InputShape(StrEnum):
    """What a participant makes of its continuous inputs during a step."""

    HELD = "held"
    POLYNOMIAL = "polynomial"
    """It follows the value, slope and curvature given for the step's start."""
    END_VALUE = "end value"
    """It does not integrate: it is evaluated at the step's end, with the inputs as they are then."""


@dataclass(frozen=True, slots=True)
class Capabilities:
    variable_step: bool = True
    preferred_step: float | None = None
    """The only step that it takes if `variable_step` is false, where it names one."""
    step_quantum: float | None = None
    """Its steps must be whole multiples of this (FMI 3's `fixedInternalStepSize`)."""
    input_shape: InputShape = InputShape.HELD
    output_slopes: bool = False
    rollback: bool = False
    serialization: bool = False
    events: bool = False
    """`update` works: it can show the effect of new inputs, and handle an event, without a step."""
    sample_time: float | None = None
    """Set for a sampled participant. That one is never stepped, only updated, at its ticks and own events."""
    sample_offset: float = 0.0
    concurrent: bool = False
    """Its step can run beside others in a thread."""
    controls_own_error: bool = False
    """Its accuracy is known not to depend on the communication step (ours, and Model Exchange)."""
    once_per_process: bool = False


@dataclass(frozen=True)
class Description:
    model_name: str
    interface: str
    """For people: "FMI 2.0 co-simulation", "FMI 3.0 model exchange", "Python component"."""
    variables: Mapping[str, VariableInfo]
    capabilities: Capabilities
    tool: str = ""
    """What generated it. Ours start with "wetend"."""

    def with_structure(self, values: Mapping[str, Any]) -> Description:
        """This description with the array shapes that follow from the structural parameters in `values`.

        An array that changes its shape loses its start value.
        """
        if not any(name in self.variables and self.variables[name].structural for name in values):
            return self
        variables = dict(self.variables)
        for name, variable in self.variables.items():
            if not variable.sized_by:
                continue
            sizes = zip(variable.sized_by, variable.shape, strict=True)
            shape = tuple(int(values.get(parameter or "", size)) for parameter, size in sizes)
            if min(shape) < 0:
                raise InputError(
                    f"The array '{name}' cannot have the shape {shape}. Give sizes of 0 or more."
                )
            ARRAY_ELEMENTS.check(math.prod(shape), f"the array '{name}'")
            if shape != variable.shape:
                variables[name] = replace(variable, shape=shape, start=None)
        return replace(self, variables=variables)
