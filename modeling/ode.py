"""Any `Model` as plain functions, for linearisation, optimisation and other solvers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..foundation.errors import InputError, suggest
from .flattening import flatten
from .model import Model

if TYPE_CHECKING:
    from casadi import SX, Function

    from .reduction import ReducedModel
    from .reduction.numeric import Evaluator, Start

Values = ArrayLike | Mapping[str, float] | None
"""A whole vector, or some of its elements by name; the rest are then the model's own."""


def dynamics(model: Model, outputs: Sequence[str] | None = None) -> Dynamics:
    """A model as `der(x) = f(t, x, u, p)` and `y = g(t, x, u, p)`.

    `outputs` may name any of its variables.
    """
    from .reduction import reduce_model

    return Dynamics(reduce_model(flatten(model)), outputs)


class Dynamics:
    """The continuous part of a model. Conditions are evaluated as they come, and no `when` ever fires.

    `states`, `inputs`, `parameters` and `outputs` name the elements of x, u, p and y.
    """

    def __init__(self, reduced: ReducedModel, outputs: Sequence[str] | None = None) -> None:
        transport = [carrier.name for carrier in reduced.delays] + [pipe.name for pipe in reduced.plug_flows]
        if transport:
            raise InputError(
                f"{transport[0]} has a delay or plug flow, which no finite set of states describes. "
                "Replace it by lags, as with transport=Lagged() in the pulp library."
            )
        self._reduced = reduced
        self.states = reduced.states.names
        self.inputs = reduced.inputs.names
        self.parameters = reduced.parameters.names
        self.outputs = self._scalar_outputs(outputs)
        values = reduced.flat.scalar_values()
        self.input_values = np.array([values[name] for name in self.inputs], dtype=float)
        self.parameter_values = np.array([values[name] for name in self.parameters], dtype=float)
        self.state_nominals = np.array(reduced.states.nominals)

    def _scalar_outputs(self, names: Sequence[str] | None) -> tuple[str, ...]:
        variables = self._reduced.flat.variables
        if names is None:
            names = [variable.name for variable in variables if variable.role == "output"]
        arrays = {variable.name: variable.elements for variable in variables}
        scalars = tuple(element for name in names for element in arrays.get(name, [name]))
        for name in scalars:
            if name not in self._reduced.value_index:
                known = self._reduced.value_index
                raise InputError(
                    f"{self._reduced.flat.name} has no variable '{name}'. {suggest(name, known)}"
                )
        return scalars

    @cached_property
    def _start(self) -> Start:
        from .reduction.numeric import Start

        return Start(self._reduced)

    @cached_property
    def function(self) -> Function:
        """A differentiable casadi function `(t, x, u, p) -> (der_x, y)`.

        It is of the SX kind where all is explicit, and otherwise has Newton's method inside.
        """
        return self._evaluator.function()

    @cached_property
    def _evaluator(self) -> Evaluator:
        reduced = self._reduced
        return self._evaluator_of([reduced.values[reduced.value_index[name]] for name in self.outputs])

    @cached_property
    def _requirements(self) -> Evaluator:
        return self._evaluator_of([check.holds for check in self._reduced.checks])

    def _evaluator_of(self, outputs: list[SX]) -> Evaluator:
        from .reduction.numeric import Evaluator

        start = self._start.solve(0.0, self.input_values, self.parameter_values)
        return Evaluator(self._reduced, start, outputs)

    def initial_state(self, inputs: Values = None, parameters: Values = None, time: float = 0.0) -> NDArray:
        """The states at the start, as the start values and initial equations determine them."""
        return self._start.solve(time, *self._arguments(inputs, parameters)).arguments[1]

    def derivatives(self, t: float, x: ArrayLike, u: Values = None, p: Values = None) -> NDArray:
        """`der(x)`, with the signature that `scipy.integrate.solve_ivp` expects."""
        return self._call(self._evaluator, t, x, u, p)[0]

    def output_values(self, t: float, x: ArrayLike, u: Values = None, p: Values = None) -> NDArray:
        """y, in the order of `outputs`."""
        return self._call(self._evaluator, t, x, u, p)[1]

    def broken_requirements(self, t: float, x: ArrayLike, u: Values = None, p: Values = None) -> list[str]:
        """The messages with which a run would stop or warn at this point."""
        holding = self._call(self._requirements, t, x, u, p)[1]
        return [
            check.message for check, holds in zip(self._reduced.checks, holding, strict=True) if not holds
        ]

    def _call(self, evaluator: Evaluator, t: float, x: ArrayLike, u: Values, p: Values) -> list[NDArray]:
        return evaluator(
            t, _vector("states", self.states, x, np.zeros(len(self.states))), *self._arguments(u, p)
        )

    def _arguments(self, u: Values, p: Values) -> tuple[NDArray, NDArray]:
        return (
            _vector("inputs", self.inputs, u, self.input_values),
            _vector("parameters", self.parameters, p, self.parameter_values),
        )


def _vector(kind: str, names: tuple[str, ...], given: Values, defaults: NDArray) -> NDArray:
    if given is None:
        return defaults
    if isinstance(given, Mapping):
        for name in given.keys() - set(names):
            raise InputError(f"'{name}' is not among the {kind}. {suggest(name, names)}")
        return np.array([given.get(name, default) for name, default in zip(names, defaults, strict=True)])
    vector = np.asarray(given, dtype=float).ravel()
    if len(vector) != len(names):
        raise InputError(f"Expected {len(names)} {kind} ({', '.join(names)}), not {len(vector)}.")
    return vector
