"""A reduced model evaluated in casadi itself, with no FMU."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import casadi
import numpy as np
from casadi import MX, SX, Function
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ...foundation.errors import RunError
from .reduced import ReducedModel
from .residuals import estimate_name

# A block counts as solved when each residual is this small beside the change that nominal steps would make.
_SOLVED = 1e-9
_WORST_LISTED = 3


@dataclass(frozen=True)
class StartValues:
    states: NDArray
    discretes: NDArray
    unknowns: NDArray


def _with_constants(reduced: ReducedModel, expression: SX) -> SX:
    return casadi.substitute(expression, reduced.constants, reduced.constant_values)


class Start:
    """Solves a model's initial system."""

    def __init__(self, reduced: ReducedModel) -> None:
        self._reduced = reduced
        initial = reduced.initialization
        knowns = [reduced.time, reduced.inputs.symbols, reduced.parameters.symbols]
        unknowns = initial.implicit.unknowns.symbols
        residuals = _with_constants(reduced, initial.implicit.residuals)
        results = [
            _with_constants(reduced, part) for part in (initial.states, initial.discretes, initial.unknowns)
        ]
        self._guess = Function("guess", knowns, [_with_constants(reduced, initial.guess)])
        self._residuals = Function("residuals", [unknowns, *knowns], [residuals])
        self._jacobian = Function("slopes", [unknowns, *knowns], [casadi.jacobian(residuals, unknowns)])
        self._results = Function("results", [unknowns, *knowns], results)

    def solve(self, time: float, inputs: NDArray, parameters: NDArray) -> StartValues:
        knowns = (time, inputs, parameters)
        unknowns = self._guess(*knowns).full().ravel()
        for block in self._reduced.initialization.implicit.blocks:
            self._solve_block(slice(block.start, block.stop), unknowns, knowns)
        return StartValues(*(part.full().ravel() for part in self._results(unknowns, *knowns)))

    def _solve_block(self, block: slice, unknowns: NDArray, knowns: tuple[float, NDArray, NDArray]) -> None:
        implicit = self._reduced.initialization.implicit
        nominals = np.array(implicit.unknowns.nominals[block])

        def residuals(scaled: NDArray) -> NDArray:
            unknowns[block] = scaled * nominals
            return self._residuals(unknowns, *knowns).full().ravel()[block]

        def slopes(scaled: NDArray) -> NDArray:
            unknowns[block] = scaled * nominals
            return np.nan_to_num(self._jacobian(unknowns, *knowns)[block, block].full() * nominals)

        def sizes(scaled: NDArray) -> NDArray:
            largest = np.abs(slopes(scaled)).max(axis=1)
            return np.where(largest > 0, largest, 1.0)

        point = unknowns[block] / nominals
        if np.isfinite(residuals(point)).all():
            scale = sizes(point)
            point = least_squares(
                lambda z: residuals(z) / scale,
                point,
                lambda z: slopes(z) / scale[:, None],
                method="lm",
                **dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15),
            ).x
        errors = np.nan_to_num(np.abs(residuals(point)) / sizes(point), nan=np.inf)
        if errors.max() > _SOLVED:
            worst = [implicit.equations[block][row] for row in np.argsort(-errors)[:_WORST_LISTED]]
            raise RunError(
                f"{self._reduced.flat.name} found no initial values. Give better start values, or check "
                "the equations with the largest residuals:\n  " + "\n  ".join(worst)
            )


def ode_function(reduced: ReducedModel, start: StartValues, outputs: Sequence[SX]) -> Function:
    switches = reduced.switches
    in_place = [
        switches.indicators[i] > 0 if strict else switches.indicators[i] >= 0
        for i, strict in enumerate(switches.strict)
    ]
    parts = [reduced.derivatives, casadi.vertcat(SX(0, 1), *outputs), reduced.implicit.residuals]
    stacked = casadi.vertcat(*parts)
    # An indicator may use other switches. Only one that feeds on itself outlasts this many rounds.
    for _ in in_place:
        if casadi.depends_on(stacked, switches.symbols):
            stacked = casadi.substitute(stacked, switches.symbols, casadi.vertcat(*in_place))
    if in_place and casadi.depends_on(stacked, switches.symbols):
        raise RunError(
            f"{reduced.flat.name} has a condition that depends on its own outcome, which only an FMU's "
            "event iteration can settle. Wrap it in no_event()."
        )
    stacked = casadi.substitute(stacked, reduced.discretes.symbols, SX(start.discretes.reshape(-1, 1)))
    offsets = np.cumsum([0, *(part.size1() for part in parts)]).tolist()
    derivatives, values, residuals = casadi.vertsplit(_with_constants(reduced, stacked), offsets)
    arguments = [reduced.time, reduced.states.symbols, reduced.inputs.symbols, reduced.parameters.symbols]
    names = (["t", "x", "u", "p"], ["der_x", "y"])
    if not reduced.implicit.blocks:
        return Function("dynamics", arguments, [derivatives, values], *names)
    unknowns, nominals = reduced.implicit.unknowns.symbols, np.array(reduced.implicit.unknowns.nominals)
    system = Function("system", [unknowns, *arguments], [residuals])
    options = {"abstol": 0.0, "abstolStep": 1e-12 * nominals.max(), "max_iter": 200, "line_search": False}
    newton = casadi.rootfinder("newton", "newton", system, options)
    explicit = Function("explicit", [unknowns, *arguments], [derivatives, values])
    outer = [MX.sym(name, argument.size1()) for name, argument in zip(names[0], arguments, strict=True)]
    guess = MX(casadi.DM(start.unknowns))
    for row, name in enumerate(reduced.implicit.unknowns.names):
        if estimate_name(name) in reduced.states.names:
            guess[row] = outer[1][reduced.states.names.index(estimate_name(name))]
    return Function("dynamics", outer, explicit.call([newton(guess, *outer), *outer]), *names)
