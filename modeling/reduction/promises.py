"""What declarations promise about a variable, as checks during the run: its type and its bounds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..expressions import symbol
from ..flat import Assertion, FlatVariable, Origin
from ..functions import floor
from ..temporal import no_event
from .scalars import Scalars

# Of the nominal size. A value that rests on its bound strays this far by the integrator's error alone.
_SLACK = 1e-4
_WHOLE = 1e-9


def promised(scalars: Scalars, origin: Origin) -> Iterator[Assertion]:
    for name in scalars.with_role("output", "local"):
        variable = scalars.declared[name]
        for condition, message, fatal in _promises(variable, symbol(name), scalars):
            yield Assertion(no_event(condition), f"'{name}' {message}", fatal, origin)


def _promises(variable: FlatVariable, value: Any, scalars: Scalars) -> Iterator[tuple[Any, str, bool]]:
    remedy = "but its equation gives it another value. To make it real, write its default with a point: 0.0"
    if variable.value_type is bool:
        yield (value == 0) | (value == 1), f"is declared as true or false, {remedy}", True
    elif variable.value_type is int:
        yield abs(value - floor(value + 0.5)) < _WHOLE, f"is declared as a whole number, {remedy}", True
    unit = "" if variable.unit in ("", "1") else f" {variable.unit}"
    for bound, side, name in (
        (variable.minimum, -1, "below its minimum"),
        (variable.maximum, 1, "above its maximum"),
    ):
        if bound is not None:
            holds = side * (value - bound) <= _SLACK * scalars.nominal_of(value.value)
            yield holds, f"is {name} of {bound:g}{unit}. Check what drives it, and in which unit.", False
