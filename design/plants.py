"""A `Model` or an FMU as derivatives and outputs that can be evaluated anywhere."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..foundation import InputError
from ..modeling import Model
from ..modeling.units import Unit
from .arguments import Array

PlantSource = Model | str | os.PathLike[str]

_RELATIVE_STEP = 6e-6  # the cube root of the rounding error, which is best for central differences


class Plant(Protocol):
    """A point is the states followed by the inputs; its values are the derivatives and then the outputs."""

    name: str
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    start: Array
    nominals: Array

    @property
    def units(self) -> Mapping[str, Unit | str]: ...

    def evaluate(self, point: Array) -> Array: ...

    def jacobian(self, point: Array) -> Array | None:
        """The exact derivatives of the values, if the plant has them."""

    def broken_requirements(self, point: Array) -> list[str]:
        """What the plant says is wrong with being there."""


@contextmanager
def open_plant(
    source: PlantSource, parameters: Mapping[str, Any] | None, outputs: Sequence[str] | None
) -> Iterator[Plant]:
    names = [outputs] if isinstance(outputs, str) else outputs
    if isinstance(source, Model):
        yield _ModelPlant(source.with_values(**(parameters or {})), names)
    elif isinstance(source, str | os.PathLike):
        from ..participants.probe import open_probe

        with open_probe(Path(source), parameters or {}, names) as probe:
            yield probe
    else:
        raise InputError(
            f"Give a Model, such as Headbox(), or the path of an FMU, not {source!r}. "
            "For anything else, simulate a bump and use identify_bump_test."
        )


def jacobian(plant: Plant, point: Array) -> Array:
    """[[A, B], [C, D]] at `point`: exact if possible, and otherwise by central differences."""
    exact = plant.jacobian(point)
    if exact is not None and not np.isnan(exact).any():
        return exact
    steps = _RELATIVE_STEP * np.maximum(np.abs(point), plant.nominals)
    differences = [plant.evaluate(point + move) - plant.evaluate(point - move) for move in np.diag(steps)]
    estimate = np.column_stack(differences) / (2 * steps)
    # The chain rule gives zero times infinity for a smooth function with a root inside, such as x sqrt(|x|).
    return estimate if exact is None else np.where(np.isnan(exact), estimate, exact)


class _ModelPlant:
    def __init__(self, model: Model, outputs: Sequence[str] | None) -> None:
        import casadi

        from ..modeling import dynamics
        from ..modeling.flattening import flatten

        functions = dynamics(model, outputs)
        self.name = type(model).__name__
        self.states, self.inputs, self.outputs = map(
            tuple, (functions.states, functions.inputs, functions.outputs)
        )
        self.start = np.concatenate([functions.initial_state(), functions.input_values])
        declared = {name: declaration.nominal for name, declaration in model.declarations.items()}
        input_nominals = [
            declared.get(name) or abs(value) or 1.0
            for name, value in zip(self.inputs, functions.input_values, strict=True)
        ]
        self.nominals = np.concatenate([functions.state_nominals, input_nominals])

        self.units = {
            element: variable.unit for variable in flatten(model).variables for element in variable.elements
        }
        self._functions = functions

        point = casadi.MX.sym("point", len(self.start))
        states, inputs = casadi.vertsplit(point, [0, len(self.states), len(self.start)])
        values = casadi.vertcat(*functions.function(0.0, states, inputs, functions.parameter_values))
        self._values = casadi.Function("values", [point], [values])
        self._jacobian = casadi.Function("slopes", [point], [casadi.jacobian(values, point)])

    def evaluate(self, point: Array) -> Array:
        try:
            return np.asarray(self._values(point).full().ravel())
        except RuntimeError:  # its implicit equations have no solution here
            return np.full(len(self.states) + len(self.outputs), np.nan)

    def jacobian(self, point: Array) -> Array:
        return np.asarray(self._jacobian(point).full())

    def broken_requirements(self, point: Array) -> list[str]:
        return self._functions.broken_requirements(0.0, *np.split(point, [len(self.states)]))
