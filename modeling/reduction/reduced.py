"""What reduction makes of a model: a semi-explicit system of index 1, in casadi `SX`.

    der(states) = derivatives(time, parameters, constants, inputs, states, discretes, switches, delayed, z)
              0 = implicit.residuals(the same)            where z is implicit.unknowns

Everything that could be solved for is already substituted, so most models have no z. All vectors are dense
columns, possibly empty. Booleans and integers are carried as doubles.

To start: compute `constants`; solve `initialization.implicit` from its guess; take the values that
`initialization` gives; then run an event. An event repeats these until neither changes anything:

1. Solve for z and set each switch from its indicator, until the switches stand still.
2. Replace states and discretes at once by `states_after_event` and `discretes_after_event`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from casadi import SX

    from ..flat import FlatModel

Variability = Literal["parameter", "discrete", "continuous"]
Effect = Literal["chooses", "marks_corner", "edges_ramp", "sets_discretes", "restarts_states"]
"""The most that a switch does. See corners.py and sliding.py; the last two fire a `when`."""


@dataclass(frozen=True, eq=False)
class Vector:
    """Symbols, with the name and the positive nominal size of each.

    A name is that of a scalar in the flat model, such as "tank.level" or "x[2]". Those that reduction made up
    contain a parenthesis, as in "der(x)".
    """

    symbols: SX
    names: tuple[str, ...]
    nominals: tuple[float, ...]

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class ImplicitSystem:
    """Equations left for Newton's method. A block needs only its own unknowns and those of earlier blocks."""

    unknowns: Vector
    residuals: SX
    equations: tuple[str, ...]
    """Each residual's equation in the user's terms, for the message when no solution is found."""
    blocks: tuple[range, ...]
    bounds: tuple[tuple[float, float], ...]
    """Each unknown's minimum and maximum, perhaps infinite. A root within them is preferred."""


@dataclass(frozen=True, eq=False)
class Switches:
    """Comparisons that are held, as 0 or 1, between events.

    Switch i is `indicators[i] > 0` if `strict[i]`, else `indicators[i] >= 0`. The last `times.numel()` of
    them are time events: their indicator is `time - times[j]`, where `times` changes only at events. They are
    never strict, so a step that lands on the time exactly turns them on.
    """

    symbols: SX
    indicators: SX
    strict: tuple[bool, ...]
    effects: tuple[Effect, ...]
    times: SX
    texts: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Delay:
    """`leaving` (a symbol of `delayed`) is what `entering` was `duration` seconds ago.

    The duration is positive, and depends on parameters only. Before the start, `entering` is taken to have
    been `initial`, an expression of the same symbols as those of `Initialization`.
    """

    name: str
    leaving: SX
    entering: SX
    duration: SX
    initial: SX
    nominal: float


@dataclass(frozen=True, eq=False)
class PlugFlow:
    """A pipe that carries a vector of properties without mixing, in either direction.

    `states[position]` counts the pipe volumes that have passed from end a to end b, and starts at 0. Label
    each slice of fluid by a number that moves with it: the slice at end a is `position`, that at end b is
    `position - 1`. While the position rises, slices are written at a from `entering_a`; while it falls, at b
    from `entering_b`. `leaving_a` and `leaving_b` (symbols of `delayed`) are the stored slices at the two
    ends. That of the end where fluid is entering is hardly used, and may be the last slice stored there.

    `switches[forward]` changes at each reversal, so reversals are events. The pipe starts full of `initial`,
    an expression of the same symbols as those of `Initialization`.
    """

    name: str
    position: int
    forward: int
    entering_a: SX
    entering_b: SX
    leaving_a: SX
    leaving_b: SX
    initial: SX
    nominals: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Check:
    """While `holds` is 0 at an accepted step, the run fails, or warns once if `fatal` is false."""

    holds: SX
    message: str
    fatal: bool


@dataclass(frozen=True, eq=False)
class Initialization:
    """The start, as expressions of time, parameters, constants, inputs and this record's own unknowns."""

    implicit: ImplicitSystem
    guess: SX
    """Where Newton's method starts. It uses none of the unknowns."""
    states: SX
    discretes: SX
    switches: SX
    unknowns: SX
    """The value of the running model's z."""
    relaxation_start: SX
    """The states and z from which to run towards the steady state. Empty if none is asked for."""
    relaxed_guess: SX
    """A `guess` in the symbols of the running model, for when it has run near that state. Empty likewise."""


@dataclass(frozen=True, eq=False)
class ReducedModel:
    flat: FlatModel
    time: SX
    parameters: Vector
    """What may be set: parameters, and the start values of states and discretes under their own names."""
    fixed_parameters: frozenset[str]
    """Those that cannot change during a run, however they are declared."""
    constants: SX
    constant_values: SX
    """All that depends on parameters alone, computed once instead of at each evaluation."""
    inputs: Vector
    states: Vector
    discretes: Vector
    switches: Switches
    delayed: SX
    """The `leaving` symbols of all delays, then `leaving_a` and `leaving_b` of each plug flow in turn."""
    delays: tuple[Delay, ...]
    plug_flows: tuple[PlugFlow, ...]
    implicit: ImplicitSystem
    derivatives: SX
    states_after_event: SX
    discretes_after_event: SX
    checks: tuple[Check, ...]
    initialization: Initialization
    values: SX
    value_index: Mapping[str, int]
    """The row in `values` of each scalar that is neither structural nor hidden. Aliases share a row."""
    variability: Mapping[str, Variability]
    """For each name in `value_index`."""
    dependencies: Mapping[str, frozenset[str]]
    """The inputs and states that each output, and each "der(state)", depends on at the same instant."""
    initial_dependencies: Mapping[str, frozenset[str]]
    """The inputs and `parameters` that each output depends on during initialisation."""
