"""Predictive control towards set-points."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...foundation.errors import InputError
from ...modeling import Input, Parameter
from ...modeling.variables import Declaration
from .controller import PredictiveController


class TrackingMPC(PredictiveController):
    """Predictive control that keeps a model's variables near their set-points, with or without its valve.

    It minimises the integral of weight * (set-point - value)². Giving `level_weight` makes the input
    `level_setpoint`, and likewise for any state, output or input of the model. Each state is an input of
    the controller, and each manipulated input `inflow` is an output `inflow_command`.
    """

    def _cost_declarations(self, values: Mapping[str, Any]) -> Iterator[tuple[str, Declaration]]:
        self._tracked = [q for q in self._plant.variables if f"{q.name}_weight" in values]
        for quantity in self._plant.variables:
            tracked = quantity in self._tracked
            meaning = "Weight of the squared error"
            yield f"{quantity.name}_weight", Parameter(0.0, "", meaning, minimum=0.0, tunable=tracked)
            if tracked or f"{quantity.name}_setpoint" in values:
                yield f"{quantity.name}_setpoint", Input(quantity.start, quantity.unit, "Wanted value")

    def _settings(self) -> list[str]:
        return [f"{quantity.name}_{part}" for quantity in self._tracked for part in ("weight", "setpoint")]

    def _running_cost(self, variables: Mapping[str, Any], settings: Mapping[str, Any]) -> Any:
        return sum(
            settings[f"{q.name}_weight"] * (settings[f"{q.name}_setpoint"] - variables[q.name]) ** 2
            for q in self._tracked
        )

    def _typical_running_cost(self) -> float:
        return float(sum(getattr(self, f"{q.name}_weight") * q.scale**2 for q in self._tracked))

    def check(self) -> None:
        super().check()
        owner = type(self).__name__
        for quantity in self._plant.variables:
            weight, setpoint = f"{quantity.name}_weight", f"{quantity.name}_setpoint"
            if quantity not in self._tracked and (getattr(self, weight) or setpoint in self.declarations):
                raise InputError(f"To track {quantity.name}, give {weight} when {owner} is made.")
        if not self._tracked:
            example = [*self._plant.outputs, *self._plant.variables][0].name
            raise InputError(f"{owner} has nothing to track. Give a weight, such as {example}_weight = 1.")
