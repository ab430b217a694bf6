"""What an FMU is made from, whether it began as equations or as Python."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ..foundation.cache import content_key

Causality = Literal["parameter", "calculatedParameter", "input", "output", "local", "independent"]
Variability = Literal["constant", "fixed", "tunable", "discrete", "continuous"]

INT32_RANGE = range(-(2**31), 2**31)


@dataclass(frozen=True)
class Array:
    name: str
    shape: tuple[int, ...]


@dataclass(frozen=True)
class Scalar:
    """One number that the importer can see. `slot` is its place in the model's array of values."""

    name: str
    slot: int
    causality: Causality
    variability: Variability
    value_type: type = float
    start: float | None = None
    """Given for parameters, inputs, constants and whatever else may be set before the start."""
    start_slot: int | None = None
    """Where the start value goes, if not to `slot`."""
    start_is_guess: bool = False
    """The start value is only where the search for the true one begins."""
    unit: str = ""
    meaning: str = ""
    minimum: float | None = None
    maximum: float | None = None
    nominal: float | None = None
    array: Array | None = None
    """The array that it is an element of. All elements are listed together, row by row."""
    dependencies: frozenset[str] | None = None
    """For an output or a derivative, the inputs and states that it follows at once. None: perhaps all."""
    initial_dependencies: frozenset[str] | None = None
    derivative_of: str | None = None
    """Derivatives are listed in the order of the states."""


@dataclass(frozen=True)
class FmuSource:
    name: str
    documentation: str
    scalars: tuple[Scalar, ...]
    code: str
    """C that follows `#include "model.h"` and defines `static const WetendEquations model_equations`."""
    time_slot: int = 0
    hidden_starts: Mapping[int, float] = field(default_factory=dict)
    """Start values, by slot, of what no scalar gives one. All other slots start at zero."""
    next_event_slot: int | None = None
    """A slot in which the runtime keeps the time of the next time event. It becomes an output."""
    annotations: Mapping[str, str] = field(default_factory=dict)
    """Attributes of our annotation in the model description."""
    fixed_values: Mapping[str, str] = field(default_factory=dict)
    """Choices that were built in, for the documentation page."""
    needs: tuple[str, ...] = ()
    """What the machine that runs it must have, if it is not native code."""
    indicator_slots: range = range(0)
    """Where the event indicators can be read."""
    follows_inputs: bool = False
    """Its continuous inputs may move within a step."""
    has_derivatives: bool = False
    """The code has Jacobians, so directional and output derivatives work."""
    model_exchange_obstacle: str | None = "it has clocked blocks"
    """Why it cannot be offered for Model Exchange, or None if it can."""

    @property
    def fingerprint(self) -> str:
        # The order of a set differs between processes, so the dependencies are sorted first.
        scalars = [
            [sorted(value) if isinstance(value, frozenset) else value for value in vars(scalar).values()]
            for scalar in self.scalars
        ]
        return content_key(ascii({**vars(self), "scalars": scalars}))
