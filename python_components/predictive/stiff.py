"""The solver for stiff models, which in practice have a friction valve.

Their cost is flat while the stem sticks and jumps when it slips, so derivatives alone would never leave the
dead band. The first command is scanned, IPOPT goes on from the best level with finite differences, and the
best plan that either has tried is kept, whether or not IPOPT converges.
"""

import io
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr
from typing import Any

import casadi
import numpy as np

from .problem import PRICE_OF_A_MISSED_TOTAL, Horizon, Plan, Prediction, Shape, Situation, best_of

_SCANNED_LEVELS = 13
_HALVINGS = 7
_DIFFERENCE = 1e-3
_FEASIBLE_WITHIN = 1e-6
_OPTIONS = {
    "ipopt.hessian_approximation": "limited-memory",
    "ipopt.max_iter": 15,
    "ipopt.tol": 1e-4,
    "ipopt.mu_init": 1e-4,
    "ipopt.bound_push": 1e-4,
    "ipopt.accept_after_max_steps": 2,
}


class StiffHorizon(Horizon):
    def __init__(self, shape: Shape, samples: int, moves: int) -> None:
        super().__init__(shape, samples, moves)
        predicted = self.predict()
        outcome = casadi.vertcat(predicted.cost, predicted.limited, predicted.totals)
        self._rollout = casadi.Function("rollout", [self.plan, self.known], [outcome])
        self._edges = [0, 1, 1 + predicted.limited.numel(), outcome.numel()]
        self._known_now = np.empty(0)
        self._tried: dict[bytes, np.ndarray] = {}
        self._by_differences = _Differenced(self._outcome, self.plan.numel(), outcome.numel())
        cost, limited, totals = casadi.vertsplit(self._by_differences(self.plan), self._edges)
        no_path = casadi.MX(0, 1)
        self._solver = self.ipopt(Prediction(cost, limited, totals, no_path), no_path, _OPTIONS)

    def solve(self, now: Situation, guess: np.ndarray) -> Plan:
        self._known_now, self._tried = self.known_in(now), {}
        scanned = self._scan(now, now.within(guess[: self.moves]))
        if self.plan.numel() == 1 and not self.shape.totalled:
            return scanned  # the scan has searched all that there is
        self.optimise(self._solver, now, scanned.commands, np.empty(0))
        tried = [
            np.frombuffer(plan).reshape(self.moves, -1) * self.shape.command_scales for plan in self._tried
        ]
        allowed = [commands for commands in tried if np.allclose(commands, now.within(commands), 1e-9, 0)]
        return best_of([scanned, *(self._judge(now, commands) for commands in allowed)])

    def _scan(self, now: Situation, guess: np.ndarray) -> Plan:
        """The best of the guess and some held levels, narrowed down by halving."""
        best = self._judge(now, guess)
        lowest, highest = (now.within(np.full_like(guess, end))[0] for end in (-np.inf, np.inf))
        if not np.isfinite([lowest, highest]).all():
            return best
        levels, spacing = np.linspace(lowest, highest, _SCANNED_LEVELS, retstep=True)
        best = best_of([best, *(self._judge(now, np.tile(level, (self.moves, 1))) for level in levels)])
        for halving in range(1, _HALVINGS + 1):
            beside = [now.within(best.commands + side * spacing / 2**halving) for side in (-1, 1)]
            best = best_of([best, *(self._judge(now, commands) for commands in beside)])
        return best

    def _outcome(self, plan: np.ndarray) -> np.ndarray:
        """The cost, the limited variables and the totals. IPOPT asks for each apart, so they are kept."""
        key = plan.tobytes()
        if key not in self._tried:
            try:
                with redirect_stderr(io.StringIO()):  # CasADi prints the inputs of each call that fails
                    self._tried[key] = self._rollout(plan, self._known_now).full().ravel()
            except RuntimeError:
                self._tried[key] = np.full(self._edges[-1], np.nan)
        return self._tried[key]

    def _judge(self, now: Situation, commands: np.ndarray) -> Plan:
        outcome = self._outcome(self.scaled(commands))
        if not np.isfinite(outcome).all():
            return Plan(commands, failure="the model could not be integrated")
        (cost,), limited, totals = np.split(outcome, self._edges[1:-1])
        limited, scales = limited.reshape(self.samples, -1), self.shape.limit_scales
        excess = np.maximum(now.limits.lower / scales - limited, limited - now.limits.upper / scales)
        if excess.max(initial=0.0) > _FEASIBLE_WITHIN:
            return Plan(commands, excess.max(), failure="no plan was found that keeps the limits")
        missed = np.abs(totals - self.scaled_totals(now))
        return Plan(commands, cost + PRICE_OF_A_MISSED_TOTAL * missed.sum(), "", missed.max(initial=0.0))


class _Numeric(casadi.Callback):
    """A Python function of the first input, as CasADi calls it."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray], inputs: list[int], *output: int) -> None:
        super().__init__()
        self._function, self._inputs, self._output = function, inputs, output
        self.construct("numeric", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_sparsity_in(self, index: int) -> Any:
        return casadi.Sparsity.dense(self._inputs[index])

    def get_sparsity_out(self, index: int) -> Any:
        return casadi.Sparsity.dense(*self._output)

    def eval(self, arguments: Sequence[Any]) -> list[Any]:
        return [self._function(arguments[0].full().ravel())]


class _Differenced(_Numeric):
    def __init__(self, function: Callable[[np.ndarray], np.ndarray], inputs: int, outputs: int) -> None:
        def slopes(at: np.ndarray) -> np.ndarray:
            changes = [function(at + _DIFFERENCE * axis) - function(at) for axis in np.eye(inputs)]
            return np.column_stack(changes) / _DIFFERENCE

        self._slopes = _Numeric(slopes, [inputs, outputs], outputs, inputs)
        super().__init__(function, [inputs], outputs)

    def has_jacobian(self) -> bool:
        return True

    def get_jacobian(self, name: str, inputs: Sequence[str], outputs: Sequence[str], options: Any) -> Any:
        at = self._slopes.mx_in()
        return casadi.Function(name, at, [self._slopes(*at)], inputs, outputs, options)
