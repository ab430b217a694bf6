"""What the flat model declares about each scalar, by name."""

from __future__ import annotations

import math
import random

from ..expressions import Expression, evaluate, number, substitution, symbol, symbols_in
from ..flat import FlatModel, FlatVariable
from .residuals import base_name, start_name

_UNBOUNDED = (-math.inf, math.inf)
# A start value such as `length * cos(pi / 2)` is meant as zero, and says nothing of the usual size.
_ROUNDED_ZERO = 1e-14
_TRIAL_POINTS = 4
_SMALLEST_SIZE = 1e-12


class Scalars:
    """Only defaults are read here, never `flat.given`: one reduction must serve for all values."""

    def __init__(self, flat: FlatModel) -> None:
        self.declared: dict[str, FlatVariable] = {}
        self.defaults: dict[str, float] = {}
        for variable in flat.variables:
            if variable.role != "structural":
                self.declared.update(dict.fromkeys(variable.elements, variable))
                self.defaults.update(zip(variable.elements, map(float, variable.start), strict=True))
        self.parameters = self.with_role("parameter")
        self.inputs = self.with_role("input")
        self.bindings: dict[str, Expression] = {}
        self.unbind = substitution(self.bindings)
        for name, value in flat.bindings.items():
            self.bindings[name] = self.unbind(value)
        self.starts = {name: self.unbind(value) for name, value in flat.starts.items()}
        self._borrowed_nominals: dict[str, float] = {}

    def with_role(self, *roles: str) -> list[str]:
        return [name for name, variable in self.declared.items() if variable.role in roles]

    def start_of(self, name: str) -> Expression:
        return self.starts[name] if name in self.starts else number(self.defaults.get(name, 0.0))

    def settable_start(self, name: str) -> Expression:
        """The start value as a parameter, unless it is computed from others."""
        is_open = name in self.declared and name not in self.starts
        return symbol(start_name(name)) if is_open else self.start_of(name)

    def start_value(self, name: str) -> float:
        return evaluate(self.start_of(name), self.defaults)

    def has_chosen_start(self, name: str) -> bool:
        return name in self.starts or (name in self.declared and self.declared[name].start_is_given)

    def is_worth_iterating(self, name: str) -> bool:
        """Whether Newton's method has a start value or a bound here, by which to find the intended root."""
        return self.has_chosen_start(name) or self.bounds_of(name) != _UNBOUNDED

    def bounds_of(self, name: str) -> tuple[float, float]:
        declared = self.declared.get(name)
        if declared is None or declared.is_driven:
            return _UNBOUNDED
        lowest, highest = declared.minimum, declared.maximum
        return -math.inf if lowest is None else lowest, math.inf if highest is None else highest

    def share_nominal(self, name: str, alias: str) -> None:
        nominal = self.declared[alias].nominal if alias in self.declared else None
        if nominal:
            self._borrowed_nominals.setdefault(name, nominal)

    def lend_nominal(self, name: str, carried: Expression) -> None:
        """Give a delayed value the scale of what it carries."""
        if carried.op == "symbol":
            self._borrowed_nominals[name] = self.nominal_of(carried.value)
        else:
            self._borrowed_nominals[name] = min(self.size_of(carried), 1.0)

    def size_of(self, expression: Expression) -> float:
        """Its largest value at a few points where time and each variable are near their nominal sizes."""
        names, generator = symbols_in(expression), random.Random(0)
        fixed = {name: self.defaults[name] for name in self.parameters if self.defaults[name]}
        sizes = []
        for _ in range(_TRIAL_POINTS):
            point = {name: generator.uniform(0.5, 1.5) * self.nominal_of(name) for name in names}
            sizes.append(abs(evaluate(expression, point | fixed, time=generator.uniform(0.5, 1.5))))
        # Less than the smallest size is rather a pulse or an exponential that these points have missed.
        return max((size for size in sizes if _SMALLEST_SIZE < size < math.inf), default=1.0)

    def nominal_of(self, name: str) -> float:
        name = base_name(name)
        declared = self.declared[name].nominal if name in self.declared else None
        if known := declared or self._borrowed_nominals.get(name):
            return abs(known)
        size = abs(self.start_value(name))
        return size if _ROUNDED_ZERO < size < math.inf else 1.0
