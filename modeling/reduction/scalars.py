"""What the flat model declares about each scalar, by name."""

from __future__ import annotations

import math

from ..expressions import Expression, evaluate, number, substitution
from ..flat import FlatModel, FlatVariable
from .residuals import base_name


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

    def start_value(self, name: str) -> float:
        return evaluate(self.start_of(name), self.defaults)

    def has_chosen_start(self, name: str) -> bool:
        return name in self.starts or (name in self.declared and self.declared[name].start_is_given)

    def share_nominal(self, name: str, alias: str) -> None:
        nominal = self.declared[alias].nominal if alias in self.declared else None
        if nominal:
            self._borrowed_nominals.setdefault(name, nominal)

    def lend_nominal(self, name: str, carried: Expression) -> None:
        """Give a delayed value the scale of the variable that it carries."""
        if carried.op == "symbol":
            self._borrowed_nominals[name] = self.nominal_of(carried.value)

    def nominal_of(self, name: str) -> float:
        name = base_name(name)
        declared = self.declared[name].nominal if name in self.declared else None
        size = abs(declared or self._borrowed_nominals.get(name) or self.start_value(name))
        return size if 0 < size < math.inf else 1.0
