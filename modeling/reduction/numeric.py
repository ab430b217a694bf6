"""A reduced model evaluated in casadi itself, with no FMU."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from casadi import DM, MX, SX, Function
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ...foundation.errors import RunError
from .reduced import ReducedModel
from .residuals import estimate_name

# A block counts as solved when each residual is this small beside the change that nominal steps would make.
_SOLVED = 1e-9
_WORST_LISTED = 3
# In nominal sizes. A guess may sit where an equation has no slope, as a level below a weir does.
_NUDGES = (0.1, -0.1, 1, -1, 4, -4, 10)
_SMALLEST_STEP = 1e-12
_SMALL_RESIDUAL = 1e-6
_SHORTEST_STRIDE = 1e-7
_MOST_STRIDES = 200


@dataclass(frozen=True)
class StartValues:
    arguments: tuple[float, NDArray, NDArray, NDArray]
    """The time, states, inputs and parameters."""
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
        states, discretes, running = (part.full().ravel() for part in self._results(unknowns, *knowns))
        return StartValues((time, states, inputs, parameters), discretes, running)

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

        def errors_from(point: NDArray) -> NDArray:
            if np.isfinite(residuals(point)).all():
                scale = sizes(point)
                point = least_squares(
                    lambda z: residuals(z) / scale,
                    point,
                    lambda z: slopes(z) / scale[:, None],
                    method="lm",
                    **dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15),
                ).x
            return np.nan_to_num(np.abs(residuals(point)) / sizes(point), nan=np.inf)

        guess = unknowns[block] / nominals
        errors = errors_from(guess)
        if errors.max() > _SOLVED and all(errors_from(guess + nudge).max() > _SOLVED for nudge in _NUDGES):
            worst = [implicit.equations[block][row] for row in np.argsort(-errors)[:_WORST_LISTED]]
            raise RunError(
                f"{self._reduced.flat.name} found no initial values. Give better start values, or check "
                "the equations with the largest residuals:\n  " + "\n  ".join(worst)
            )


def _continuous_part(reduced: ReducedModel, start: StartValues, outputs: Sequence[SX]) -> list[SX]:
    """The derivatives, the outputs and the residuals, with each condition in its place."""
    switches = reduced.switches
    in_place = [
        switches.indicators[i] > 0 if strict else switches.indicators[i] >= 0
        for i, strict in enumerate(switches.strict)
    ]
    parts = [reduced.derivatives, casadi.vertcat(SX(0, 1), *outputs), reduced.implicit.residuals]
    stacked = casadi.vertcat(*parts)
    # An indicator may use other switches. Only one that feeds on itself outlasts this many rounds.
    for _ in in_place:
        if not casadi.depends_on(stacked, switches.symbols):
            break
        stacked = casadi.substitute(stacked, switches.symbols, casadi.vertcat(*in_place))
    if in_place and casadi.depends_on(stacked, switches.symbols):
        raise RunError(
            f"{reduced.flat.name} has a condition that depends on its own outcome, which only an FMU's "
            "event iteration can settle. Wrap it in no_event()."
        )
    stacked = casadi.substitute(stacked, reduced.discretes.symbols, SX(start.discretes.reshape(-1, 1)))
    offsets = np.cumsum([0, *(part.size1() for part in parts)]).tolist()
    return casadi.vertsplit(_with_constants(reduced, stacked), offsets)


class Evaluator:
    """The derivatives and some outputs at (t, x, u, p). Newton's method solves what is implicit."""

    def __init__(self, reduced: ReducedModel, start: StartValues, outputs: Sequence[SX]) -> None:
        self._reduced, self._start = reduced, start
        derivatives, values, residuals = _continuous_part(reduced, start, outputs)
        unknowns = reduced.implicit.unknowns
        self._symbols = [
            reduced.time,
            reduced.states.symbols,
            reduced.inputs.symbols,
            reduced.parameters.symbols,
        ]
        self._results = [derivatives, values]
        # Unknowns count in their nominal sizes from here on, since casadi has one tolerance for all.
        self._first_guess = DM(start.unknowns / np.array(unknowns.nominals))
        scaled = [*self._results, residuals]
        if len(unknowns):
            scaled = casadi.substitute(scaled, [unknowns.symbols], [unknowns.symbols * DM(unknowns.nominals)])
        self._explicit = Function("explicit", [unknowns.symbols, *self._symbols], scaled[:2])
        self._system = Function("system", [unknowns.symbols, *self._symbols], scaled[2:])
        self._quiet_newton = (
            self._newton(error_on_fail=False, show_eval_warnings=False) if len(unknowns) else None
        )
        states = {name: row for row, name in enumerate(reduced.states.names)}
        self._estimates = {
            row: states[estimate_name(name)]
            for row, name in enumerate(unknowns.names)
            if estimate_name(name) in states
        }

    def _newton(self, **options: bool) -> Function:
        limits = {"abstol": 0.0, "abstolStep": _SMALLEST_STEP, "max_iter": 200, "line_search": False}
        return casadi.rootfinder("newton", "newton", self._system, {**limits, **options})

    def _guess(self, kind: type[MX | DM], states: MX | NDArray) -> Any:
        guess = kind(self._first_guess)
        for row, state in self._estimates.items():
            guess[row] = states[state] / self._reduced.implicit.unknowns.nominals[row]
        return guess

    def function(self) -> Function:
        names = (["t", "x", "u", "p"], ["der_x", "y"])
        if self._quiet_newton is None:
            return Function("dynamics", self._symbols, self._results, *names)
        outer = [MX.sym(name, symbols.size1()) for name, symbols in zip(names[0], self._symbols, strict=True)]
        unknowns = self._newton()(self._guess(MX, outer[1]), *outer)
        return Function("dynamics", outer, self._explicit.call([unknowns, *outer]), *names)

    def __call__(self, *arguments: float | NDArray) -> list[NDArray]:
        unknowns: DM | None = DM(0, 1)
        if self._quiet_newton is not None:
            guess = self._guess(DM, np.asarray(arguments[1]))
            unknowns = self._solved(guess, arguments)
            if unknowns is None or not self._is_sound(unknowns, guess, arguments):
                followed = self._followed(arguments)
                unknowns = unknowns if followed is None else followed
        if unknowns is None:
            name = self._reduced.flat.name
            raise RunError(f"{name}: its implicit equations have no solution here that could be found.")
        return [result.full().ravel() for result in self._explicit(unknowns, *arguments)]

    def _solved(self, guess: DM, arguments: Sequence[float | NDArray]) -> DM | None:
        assert self._quiet_newton is not None
        unknowns = self._quiet_newton(guess, *arguments)
        return unknowns if self._quiet_newton.stats()["success"] and unknowns.is_regular() else None

    def _is_sound(self, unknowns: DM, guess: DM, arguments: Sequence[float | NDArray]) -> bool:
        """Newton's steps are also tiny beside a pole, and the results may not be real at every root."""
        left, at_first = (float(casadi.norm_inf(self._system(z, *arguments))) for z in (unknowns, guess))
        if left > max(at_first, _SMALL_RESIDUAL):
            return False
        return all(result.is_regular() for result in self._explicit(unknowns, *arguments))

    def _followed(self, arguments: Sequence[float | NDArray]) -> DM | None:
        """The solution that is reached by going from the start to these arguments little by little."""
        unknowns, done, stride = self._first_guess, 0.0, 0.25
        for _ in range(_MOST_STRIDES):
            share = min(done + stride, 1.0)
            between = [
                (1 - share) * np.asarray(a) + share * b
                for a, b in zip(self._start.arguments, arguments, strict=True)
            ]
            solved = self._solved(unknowns, between)
            if solved is not None and self._is_sound(solved, unknowns, between):
                unknowns, done, stride = solved, share, 2 * stride
            else:
                stride /= 4
            if done == 1 or stride < _SHORTEST_STRIDE:
                break
        return unknowns if done == 1 else None
