"""The solver for smooth models: multiple shooting, with exact derivatives."""

import casadi
import numpy as np

from .problem import Horizon, Plan, Shape, Situation

_OPTIONS = {"ipopt.tol": 1e-10, "ipopt.max_iter": 200}
# Writing out the whole horizon makes each iteration faster, but a large one takes seconds to differentiate.
_MOST_OPERATIONS_WRITTEN_OUT = 20_000


class SmoothHorizon(Horizon):
    def __init__(self, shape: Shape, samples: int, moves: int) -> None:
        super().__init__(shape, samples, moves)
        self._rollout = casadi.Function("rollout", [self.plan, self.known], [self.predict().ends])
        path = casadi.MX.sym("path", len(shape.stage.state_scales) * samples)
        stage = shape.stage.over(1)
        small = stage.is_a("SXFunction") and stage.n_instructions() * samples < _MOST_OPERATIONS_WRITTEN_OUT
        predicted = self.predict(casadi.reshape(path, -1, samples))
        self._solver = self.ipopt(predicted, path, _OPTIONS | {"expand": small})

    def solve(self, now: Situation, guess: np.ndarray) -> Plan:
        guess = now.within(guess[: self.moves])
        path = self._rollout(self.scaled(guess), self.known_in(now)).full().ravel()
        return self.optimise(self._solver, now, guess, np.nan_to_num(path))
