"""Predictive control for profit."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...foundation.errors import InputError
from ...modeling import Parameter, State
from ...modeling.variables import Declaration
from .controller import PredictiveController


class EconomicMPC(PredictiveController):
    """Predictive control that maximises a model's earnings, within limits on inputs, moves and totals.

    It maximises the integral of price * value. Give `production_price`, or the like for any variable of the
    model; a cost is a negative price. `ethylene_fed_per_period`, or the like for any state, is an integral
    constraint: that state must grow by so much in each period of `horizon` samples. The horizon then
    shrinks towards each period's end.
    """

    period_start: np.ndarray

    def _cost_declarations(self, values: Mapping[str, Any]) -> Iterator[tuple[str, Declaration]]:
        self._budgeted = [state.name for state in self._plant.states if f"{state.name}_per_period" in values]
        for quantity in self._plant.variables:
            yield f"{quantity.name}_price", Parameter(0.0, "", "Earnings per unit and per unit of time")
        for state in self._plant.states:
            growth = Parameter(
                math.inf, state.unit, "Growth in each period", tunable=state.name in self._budgeted
            )
            yield f"{state.name}_per_period", growth
        yield (
            "period_start",
            State(0.0, "", "The totals as the period began", shape=max(len(self._budgeted), 1)),
        )

    def _settings(self) -> list[str]:
        return [f"{quantity.name}_price" for quantity in self._plant.variables]

    def _running_cost(self, variables: Mapping[str, Any], settings: Mapping[str, Any]) -> Any:
        return -sum(settings[f"{name}_price"] * value for name, value in variables.items())

    def _typical_running_cost(self) -> float:
        return float(sum(abs(getattr(self, f"{q.name}_price")) * q.scale for q in self._plant.variables))

    def _totals(self) -> dict[str, float]:
        return {
            name: self.period_start[i] + getattr(self, f"{name}_per_period")
            for i, name in enumerate(self._budgeted)
        }

    def _samples_ahead(self) -> int:
        return int(self.horizon - self.samples % self.horizon if self._budgeted else self.horizon)

    def step(self, time: float, dt: float) -> None:
        if self._budgeted and self.samples % self.horizon == 0:
            self.period_start[:] = self._read(self._budgeted)
        super().step(time, dt)

    def check(self) -> None:
        super().check()
        owner = type(self).__name__
        for state in self._plant.states:
            name = f"{state.name}_per_period"
            if math.isfinite(getattr(self, name)) != (state.name in self._budgeted):
                raise InputError(
                    f"{owner}.{name} must be a finite number, given when the controller is made."
                )
        if not self._read(self._settings()).any():
            example = [*self._plant.outputs, *self._plant.variables][0].name
            raise InputError(f"{owner} has nothing to maximise. Give a price, such as {example}_price = 1.")
