"""A model's FMU against the equations as they were written, and against SciPy's solution of them."""

from __future__ import annotations

import math
from contextlib import suppress
from pathlib import Path
from random import Random

import numpy as np

from ...foundation.errors import RunError, WetendError
from ...modeling.expressions import Expression, Rewriter, evaluate, symbol
from ...modeling.flat import FlatModel
from ...modeling.flattening import flatten
from ...modeling.model import Model
from ...modeling.ode import Dynamics, dynamics
from ..source import Scalar
from .excitation import wandering
from .recording import Recording, Script, Step, Values, record
from .verdict import Difference, SelfCheck

TOLERANCE = 1e-5
_STEP_SIZES = (0.01, 0.1, 0.01, 1.0, 0.1, 1.0)
_REACHES = (0.1, 0.001, 0.0)
_SOLVER_TOLERANCE = 1e-9
_MOST_STATES_FOR_SCIPY = 100
_MOST_EVALUATIONS = 6000


class _TooCostly(Exception):
    """SciPy is slow on stiff models, and an export should not wait for it."""


def check_model(path: Path, model: Model, tolerance: float | None) -> SelfCheck:
    flat = flatten(model)
    times = np.cumsum([0.0, *_STEP_SIZES]).tolist()
    # A failure may be the generated inputs' doing, as when they take the model out of its range.
    runs: list[tuple[list[Step], Recording]] = []
    for reach in _REACHES:
        inputs = wandering(_inputs(flat), reach, Random(0))
        steps = [Step(time, size, next(inputs)) for time, size in zip(times, _STEP_SIZES, strict=False)]
        (recording,) = record(path, [Script(0.0, {}, steps, _SOLVER_TOLERANCE)])
        runs.append((steps, recording))
        if not recording.failure:
            break
    steps, recording = max(runs, key=lambda run: len(run[1].rows))
    if len(recording.rows) < 2:
        raise RunError(f"{flat.name} cannot start, so no file was written: {recording.failure}")
    difference = _worst_equation(flat, recording, times)
    reference = "its equations"
    if not flat.events:
        with suppress(WetendError):  # delays and plug flow are beyond SciPy
            system = dynamics(model)
            if 0 < len(system.states) <= _MOST_STATES_FOR_SCIPY:
                solved, difference = _worst_step(system, steps, recording, difference)
                reference += " and SciPy's solution" if solved else ""
    return SelfCheck(reference, len(recording.rows) - 1, difference, tolerance or TOLERANCE)


def _inputs(flat: FlatModel) -> list[Scalar]:
    starts = flat.scalar_values()
    return [
        Scalar(
            name,
            0,
            "input",
            "continuous",
            v.value_type,
            starts[name],
            minimum=v.minimum,
            maximum=v.maximum,
            nominal=v.nominal,
        )
        for v in flat.variables
        if v.role == "input"
        for name in v.elements
    ]


def _worst_equation(flat: FlatModel, recording: Recording, times: list[float]) -> Difference:
    """An equation is left out if it needs what the FMU does not show, such as a delayed signal."""
    with_rates = Rewriter(
        lambda node: (
            symbol(f"der({node.args[0].value})") if node.op == "der" and node.args[0].op == "symbol" else node
        )
    )
    starts = flat.scalar_values()
    known = {
        e: starts[e] for v in flat.variables if v.role in ("parameter", "structural") for e in v.elements
    }
    nominals = {
        element: variable.nominal or 0.0 for variable in flat.variables for element in variable.elements
    }
    difference = Difference()
    for row, time in zip(recording.rows[1:], times[1:], strict=False):
        values = {**known, **row}
        for equation in flat.equations:
            sides = [with_rates(equation.left), with_rates(equation.right)]
            with suppress(KeyError):
                left, right = (evaluate(side, values, time) for side in sides)
                if math.isfinite(left + right) and abs(left - right) > difference.size * abs(right):
                    size = max(_size(side, values, nominals, time) for side in sides)
                    difference = difference.or_larger(
                        f"the left of '{equation.text}'", time, left, right, size
                    )
    return difference


def _size(root: Expression, values: Values, nominals: Values, time: float) -> float:
    """The size of its largest term, which is what rounding and the solver's tolerance are relative to."""
    largest, pending = 0.0, [(root, 1.0)]
    while pending:
        node, factor = pending.pop()
        if node.op in ("add", "sub", "neg", "unit", "no_event"):
            pending += [(term, factor) for term in node.args]
        elif node.op == "mul":
            first, second = node.args
            pending += [
                (first, factor * abs(evaluate(second, values, time))),
                (second, factor * abs(evaluate(first, values, time))),
            ]
        elif node.op == "div":
            pending.append((node.args[0], factor / (abs(evaluate(node.args[1], values, time)) or math.inf)))
        else:
            nominal = nominals.get(node.value, 0.0) if node.op == "symbol" else 0.0
            largest = max(largest, factor * max(abs(evaluate(node, values, time)), nominal))
    return largest


def _worst_step(
    system: Dynamics, steps: list[Step], recording: Recording, difference: Difference
) -> tuple[int, Difference]:
    """Each step from the state that the FMU had, so that a sensitive model does not fail by its nature."""
    from scipy.integrate import solve_ivp

    solved = evaluations = 0

    def rates(time: float, state: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        nonlocal evaluations
        if (evaluations := evaluations + 1) > _MOST_EVALUATIONS:
            raise _TooCostly
        return system.derivatives(time, state, inputs)

    with suppress(_TooCostly, KeyError):
        for step, before, after in zip(steps, recording.rows, recording.rows[1:], strict=False):
            span = (step.time, step.time + step.size)
            inputs = np.array([step.inputs[name] for name in system.inputs])
            state = [before[name] for name in system.states]
            accuracy = {"rtol": _SOLVER_TOLERANCE, "atol": _SOLVER_TOLERANCE * system.state_nominals}
            solution = solve_ivp(rates, span, state, "LSODA", args=(inputs,), **accuracy)
            if not solution.success:
                break
            solved += 1
            for name, value, nominal in zip(
                system.states, solution.y[:, -1], system.state_nominals, strict=True
            ):
                difference = difference.or_larger(
                    name, span[1], after[name], float(value), max(nominal, abs(value))
                )
    return solved, difference
