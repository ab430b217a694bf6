"""The optimisation over one horizon: what is given, what is predicted, and what comes out."""

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from .stage import Stage

# High enough that a total is missed only where no plan can meet it.
PRICE_OF_A_MISSED_TOTAL = 1e3
_IPOPT_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.bound_relax_factor": 0.0,
}


@dataclass(frozen=True)
class Bounds:
    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True)
class Shape:
    """What stays the same from one sample to the next."""

    stage: Stage
    command_scales: np.ndarray
    limited: list[int]
    """Positions, among the model's variables, of those with limits."""
    limit_scales: np.ndarray
    totalled: list[int]
    """Positions of the states that must reach a given value at the end."""
    max_iterations: int
    """0 leaves the number to the solver."""


@dataclass(frozen=True)
class Situation:
    """What the controller knows at one sample. Arrays over moves have a row for each."""

    state: np.ndarray
    last_command: np.ndarray
    context: np.ndarray
    cost_scale: float
    commands: Bounds
    moves: Bounds
    reversing: np.ndarray
    limits: Bounds
    totals: np.ndarray

    def within(self, commands: np.ndarray) -> np.ndarray:
        """The commands, pulled inside the limits on their moves and on themselves."""
        pulled, last = [], self.last_command
        for command, lower, upper in zip(commands, self.moves.lower, self.moves.upper, strict=True):
            reachable = np.clip(command, last + lower, last + upper)
            last = np.clip(reachable, self.commands.lower, self.commands.upper)
            pulled.append(last)
        return np.array(pulled)


@dataclass(frozen=True)
class Plan:
    commands: np.ndarray
    cost: float = np.inf
    failure: str = ""
    missed_total: float = 0.0
    """By how much a total is missed, as a share of its state's nominal value."""


def best_of(plans: list[Plan]) -> Plan:
    return min(plans, key=lambda plan: (bool(plan.failure), plan.cost))


@dataclass(frozen=True)
class Prediction:
    """Expressions, each divided by its scale."""

    cost: Any
    limited: Any
    totals: Any
    ends: Any
    """The state at the end of each stretch."""


class Horizon:
    """The base of the solvers. It plans `samples` ahead with `moves` free commands, and holds the last.

    IPOPT's unknowns are the scaled commands, any that the solver adds, and by how much each total is over
    and under. Its constraints are any that the solver adds, the moves, the limits and the totals.
    """

    def __init__(self, shape: Shape, samples: int, moves: int) -> None:
        self.shape, self.samples, self.moves = shape, samples, moves
        stage, width = shape.stage, len(shape.command_scales)
        self._sizes = [len(stage.state_scales), width, stage.context_size, moves, 1]
        self.plan = casadi.MX.sym("plan", width * moves)
        self.known = casadi.MX.sym("known", sum(self._sizes))

    def solve(self, now: Situation, guess: np.ndarray) -> Plan:
        raise NotImplementedError

    def predict(self, path: Any = None) -> Prediction:
        """Each sample starts on its column of `path`, if there is one, and else where the last ended."""
        shape, stage = self.shape, self.shape.stage
        edges = np.cumsum([0, *self._sizes]).tolist()
        state, last, context, reversing, cost_scale = casadi.vertsplit(self.known, edges)
        commands = casadi.reshape(self.plan, len(shape.command_scales), self.moves)
        stretches = [1] * self.samples
        if stage.spans_samples:
            stretches[self.moves - 1 :] = [self.samples - self.moves + 1]
        cost, limited, ends = 0, [], []
        for k, samples in enumerate(stretches):
            command = commands[:, min(k, self.moves - 1)]
            move = (command[0] - last[0]) * shape.command_scales[0]
            later = casadi.vertcat(context[0] + k * stage.duration, context[1:, 0])
            turns = reversing[k] if k < self.moves else 0
            advance = stage.over(samples)
            end, spent, variables = advance(state, command * shape.command_scales, move, turns, later)
            cost += spent
            limited += [
                variables[row, sample] / scale
                for sample in range(samples)
                for row, scale in zip(shape.limited, shape.limit_scales, strict=True)
            ]
            ends.append(end)
            state, last = (end if path is None else path[:, k]), command
        totals = [state[i] for i in shape.totalled]
        return Prediction(cost / cost_scale, _column(limited), _column(totals), _column(ends))

    def ipopt(self, predicted: Prediction, path: Any, options: dict[str, Any]) -> Any:
        over, under = casadi.MX.sym("miss", len(self.shape.totalled), 1, 2)
        first, width = self._sizes[:2]
        before = casadi.vertcat(self.known[first : first + width], self.plan)[: self.plan.numel()]
        gaps = predicted.ends - path
        problem = {
            "x": casadi.vertcat(self.plan, path, over, under),
            "p": self.known,
            "f": predicted.cost + PRICE_OF_A_MISSED_TOTAL * casadi.sum1(over + under),
            "g": casadi.vertcat(gaps, self.plan - before, predicted.limited, predicted.totals - over + under),
        }
        if self.shape.max_iterations:
            options = options | {"ipopt.max_iter": self.shape.max_iterations}
        return casadi.nlpsol("horizon", "ipopt", problem, _IPOPT_OPTIONS | options)

    def optimise(self, solver: Any, now: Situation, guess: np.ndarray, path: np.ndarray) -> Plan:
        shape, plan = self.shape, self.scaled(guess)
        misses = np.zeros(2 * len(shape.totalled))

        def bounds(side: str, far: float) -> tuple[np.ndarray, np.ndarray]:
            commands = np.tile(getattr(now.commands, side) / shape.command_scales, self.moves)
            moves = self.scaled(getattr(now.moves, side))
            limits = np.tile(getattr(now.limits, side) / shape.limit_scales, self.samples)
            return (
                np.concatenate([commands, np.full_like(path, far), misses + max(far, 0)]),
                np.concatenate([np.zeros_like(path), moves, limits, self.scaled_totals(now)]),
            )

        (lbx, lbg), (ubx, ubg) = bounds("lower", -np.inf), bounds("upper", np.inf)
        start = np.concatenate([plan, path, misses])
        found = solver(x0=start, p=self.known_in(now), lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)
        solution, stats = found["x"].full().ravel(), solver.stats()
        commands = solution[: plan.size].reshape(guess.shape) * shape.command_scales
        if not stats["success"]:
            status = stats["return_status"].replace("_", " ").lower()
            return Plan(commands, failure=f"IPOPT ended with '{status}'")
        missed = solution[plan.size + path.size :].max(initial=0.0)
        return Plan(commands, float(found["f"]), missed_total=float(missed))

    def known_in(self, now: Situation) -> np.ndarray:
        state = now.state / self.shape.stage.state_scales
        return np.concatenate(
            [state, self.scaled(now.last_command), now.context, now.reversing, [now.cost_scale]]
        )

    def scaled(self, commands: np.ndarray) -> np.ndarray:
        return (commands / self.shape.command_scales).ravel()

    def scaled_totals(self, now: Situation) -> np.ndarray:
        return now.totals / self.shape.stage.state_scales[self.shape.totalled]


def _column(parts: list[Any]) -> Any:
    return casadi.vertcat(casadi.MX(0, 1), *parts)
