"""The equations that a predictive controller looks ahead with: a model, perhaps behind a valve."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import casadi
import numpy as np

from ...foundation.errors import InputError, suggest
from ...modeling import Model, dynamics
from ..valves.empirical import EmpiricalValve
from ..valves.friction import LuGreFriction
from ..valves.stem import PhysicalValve


@dataclass(frozen=True)
class Quantity:
    """A variable of the model, under the name that it has among the controller's ports."""

    name: str
    start: float
    scale: float
    unit: str = ""
    minimum: float = -np.inf
    maximum: float = np.inf


class PredictedPlant:
    """`function` maps (time, states, commands, disturbances) to the states' rates and all `variables`.

    A valve that is a `Model` is part of those equations. An `EmpiricalValve` is not, and is left in
    `empirical_valve`: the commands of `function` are then the flows out of it.
    """

    def __init__(self, model: Model, valve: Any, manipulated: Sequence[str] | None) -> None:
        plant = dynamics(model)
        inputs = [
            _quantity(model, name, value)
            for name, value in zip(plant.inputs, plant.input_values, strict=True)
        ]
        moved = _positions_of(manipulated, plant.inputs, type(model).__name__)
        _check_valve(valve, len(moved))
        self.commands = [inputs[i] for i in moved]
        self.disturbances = [quantity for i, quantity in enumerate(inputs) if i not in moved]
        self.states = _states(model, plant, "")
        self.empirical_valve = valve if isinstance(valve, EmpiricalValve) else None
        if valve is not None:
            span = valve.max_command
            self.commands = [
                Quantity(self.commands[0].name, valve.initial_opening * span, span, "", 0.0, span)
            ]
        inner = dynamics(valve) if isinstance(valve, Model) else None
        if inner is not None:
            self.states += _states(valve, inner, "valve_")

        time = casadi.MX.sym("time")
        x, u, d = (casadi.MX.sym("v", len(part)) for part in (self.states, self.commands, self.disturbances))
        own = len(plant.states)
        valve_rates, flows = casadi.MX(0, 1), u
        if inner is not None:
            valve_inputs = casadi.MX(casadi.DM(inner.input_values))
            valve_inputs[inner.inputs.index("command")] = u
            valve_rates, outputs = inner.function(time, x[own:], valve_inputs, inner.parameter_values)
            flows = outputs[inner.outputs.index("flow")]
        others = iter(casadi.vertsplit(d))
        applied = casadi.vertcat(
            *(flows[moved.index(i)] if i in moved else next(others) for i in range(len(inputs)))
        )
        rates, outputs = plant.function(time, x[:own], applied, plant.parameter_values)

        first_outputs = plant.output_values(0.0, plant.initial_state())
        computed = [i for i, name in enumerate(plant.outputs) if name not in plant.states]
        self.outputs = [_quantity(model, plant.outputs[i], first_outputs[i]) for i in computed]
        self.variables = [*self.states, *self.outputs, *inputs]
        values = casadi.vertcat(x, *(outputs[i] for i in computed), applied)
        self.function = casadi.Function(
            "plant", [time, x, u, d], [casadi.vertcat(rates, valve_rates), values]
        )
        self.is_explicit = all(
            part.function.is_a("SXFunction") for part in (plant, inner) if part is not None
        )
        if self.is_explicit:
            self.function = self.function.expand()
        self.depends_on_time = any(self.function.jac_sparsity(output, 0).nnz() for output in range(2))

    def fastest_rate(self) -> float:
        """The size of the largest eigenvalue in the model's starting state."""
        x = casadi.MX.sym("x", len(self.states))
        rates, _ = self.function(0, x, starts(self.commands), starts(self.disturbances))
        jacobian = casadi.Function("jacobian", [x], [casadi.jacobian(rates, x)])(starts(self.states))
        return float(np.abs(np.linalg.eigvals(np.nan_to_num(jacobian.full()))).max(initial=0.0))


def starts(quantities: Sequence[Quantity]) -> np.ndarray:
    return np.array([quantity.start for quantity in quantities])


def scales(quantities: Sequence[Quantity]) -> np.ndarray:
    return np.array([quantity.scale for quantity in quantities])


def port_name(name: str) -> str:
    return re.sub(r"\W+", "_", name).strip("_")


def _quantity(model: Model, name: str, start: float, nominal: float | None = None) -> Quantity:
    declared = model.declarations.get(name.partition("[")[0])
    if declared is None:
        return Quantity(port_name(name), float(start), nominal or abs(start) or 1.0)
    return Quantity(
        port_name(name),
        float(start),
        nominal or declared.nominal or abs(start) or 1.0,
        declared.unit,
        -np.inf if declared.minimum is None else declared.minimum,
        np.inf if declared.maximum is None else declared.maximum,
    )


def _states(model: Model, equations: Any, prefix: str) -> list[Quantity]:
    listed = zip(equations.states, equations.initial_state(), equations.state_nominals, strict=True)
    states = [_quantity(model, name, start, float(nominal)) for name, start, nominal in listed]
    return [replace(state, name=prefix + state.name) for state in states]


def _positions_of(manipulated: Sequence[str] | None, inputs: Sequence[str], owner: str) -> list[int]:
    chosen = [manipulated] if isinstance(manipulated, str) else inputs if manipulated is None else manipulated
    for name in chosen:
        if name not in inputs:
            raise InputError(f"{owner} has no input '{name}' to manipulate. {suggest(name, inputs)}")
    if not chosen:
        raise InputError(f"A predictive controller needs an input of {owner} to manipulate, and has none.")
    return [inputs.index(name) for name in dict.fromkeys(chosen)]


def _check_valve(valve: Any, manipulated: int) -> None:
    if valve is None:
        return
    if not isinstance(valve, PhysicalValve | EmpiricalValve):
        raise InputError(
            f"A predictive controller cannot look ahead through {type(valve).__name__}. "
            "Give a physical valve or an EmpiricalValve."
        )
    if isinstance(valve, PhysicalValve) and not isinstance(valve.friction, LuGreFriction):
        raise InputError(
            f"{type(valve.friction).__name__} switches at events, which a prediction does not follow. "
            "Give the controller's valve LuGreFriction; the real valve can keep its law."
        )
    if manipulated != 1:
        raise InputError(
            f"A valve drives one input, but {manipulated} are manipulated. Name the one in `manipulated`."
        )
