"""The operators that involve time: derivatives, events and transport."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..foundation.errors import InputError
from .expressions import TIME, ZERO, Expression, array_of, as_expression, elementwise, scalars_of
from .functions import if_else

time: Any = TIME
"""The simulated time, in seconds."""


def _operator(op: str, *operands: Any) -> Any:
    return elementwise(lambda *elements: Expression(op, tuple(map(as_expression, elements))), *operands)


def _variable_operator(op: str, variable: Any) -> Any:
    for element in scalars_of(variable):
        if element.op != "symbol":
            raise InputError(f"{op}() takes a variable, not '{element}'. Give that a Variable of its own.")
    return _operator(op, variable)


def der(x: Any) -> Any:
    """The rate of change of a variable or of any expression."""
    return _operator("der", x)


def pre(variable: Any) -> Any:
    """A variable's value just before the present event. Between events, its value at the last one."""
    return _variable_operator("pre", variable)


def change(variable: Any) -> Any:
    """A condition for `when`: the variable, usually discrete or an input, has jumped."""
    return variable != _variable_operator("change", variable)


def no_event(x: Any) -> Any:
    """`x`, with its comparisons evaluated as they come instead of located as events."""
    return _operator("no_event", x)


def sample(interval: Any, first: Any = 0.0) -> Any:
    """A condition for `when` that comes true at `first + k * interval` seconds."""
    return _operator("sample", interval, first)


def delay(x: Any, duration: Any, initial: Any = None) -> Any:
    """What `x` was `duration` seconds ago. The duration is positive and depends on parameters only.

    Until then it is `initial`, by default the start value of `x`.
    """
    return _operator("delay", x, duration, x if initial is None else initial)


@dataclass(frozen=True)
class PipeEnds:
    """The fluid just inside each end of a pipe: what leaves there, if the flow is that way."""

    a: Any
    b: Any


def plug_flow(turnover: Any, entering_a: Any, entering_b: Any, initial: Any = None) -> PipeEnds:
    """Carry a property, or a vector of them, through a pipe with no mixing.

    `turnover` is the flow from end a to end b divided by the pipe's volume, in 1/s. It may stop and reverse.
    The pipe starts full of `initial`, by default of what is then entering.
    """
    if initial is None:
        initial = no_event(if_else(turnover >= 0, entering_a, entering_b))
    shape = np.shape(entering_a)
    if np.shape(entering_b) != shape or np.shape(initial) not in (shape, ()):
        raise InputError("plug_flow() needs the same number of properties at both ends and in `initial`.")
    at_start = elementwise(lambda value, _: ZERO + value, initial, entering_a)
    carried = [*scalars_of(entering_a), *scalars_of(entering_b), *scalars_of(at_start)]
    pipe = Expression("plug_flow", (as_expression(turnover), *carried))
    count = len(carried) // 3
    leaving = [Expression("leaving", (pipe,), index) for index in range(2 * count)]
    return PipeEnds(array_of(leaving[:count], shape), array_of(leaving[count:], shape))
