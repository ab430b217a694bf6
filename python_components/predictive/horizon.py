"""The optimisation over one horizon."""

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from .stage import Stage

# High enough that a total is missed only where no plan can meet it.
_PRICE_OF_A_MISSED_TOTAL = 1e3
_SCANNED_LEVELS = 25
_FEASIBLE_WITHIN = 1e-6
_QUIET = {"print_time": False, "show_eval_warnings": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
_EXACT = {"ipopt.tol": 1e-10, "ipopt.bound_relax_factor": 0.0}
_BY_DIFFERENCES = {
    "ipopt.hessian_approximation": "limited-memory",
    "ipopt.tol": 1e-4,
    "ipopt.mu_init": 1e-4,
    "ipopt.bound_push": 1e-4,
    "ipopt.bound_relax_factor": 0.0,
    "ipopt.accept_after_max_steps": 3,
    "calc_lam_p": False,
    "no_nlp_grad": True,
}
_DIFFERENCED = {
    "enable_forward": False,
    "enable_reverse": False,
    "enable_jacobian": False,
    "enable_fd": True,
    "fd_method": "forward",
    "fd_options": {"h": 1e-4, "h_iter": 0},
    "never_inline": True,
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


@dataclass(frozen=True)
class Plan:
    commands: np.ndarray
    cost: float = np.inf
    failure: str = ""
    missed_total: float = 0.0
    """By how much a total is missed, as a share of its state's nominal value."""


class Horizon:
    """Plans `samples` ahead with `moves` free commands, of which the last is held to the end.

    A smooth model is solved by multiple shooting with exact derivatives. A stiff one, in practice a friction
    valve, has a cost that is flat while the stem sticks and jumps when it slips. That is searched by a scan
    over the first command, then by IPOPT on finite differences, and the best feasible plan seen is kept.
    """

    def __init__(self, shape: Shape, samples: int, moves: int, duration: float) -> None:
        self._shape, self._samples, self._moves, self._duration = shape, samples, moves, duration
        stage = shape.stage
        states, commands = len(stage.state_scales), len(shape.command_scales)
        plan = casadi.MX.sym("plan", commands * moves)
        known = casadi.MX.sym("known", states + commands + stage.context_size + moves + 1)
        self._rollout = casadi.Function(
            "rollout", [plan, known], self._predict(plan, known, None), _DIFFERENCED if stage.is_stiff else {}
        )
        path = casadi.MX.sym("path", 0 if stage.is_stiff else states * samples)
        if stage.is_stiff:
            cost, limited, totals, _ = self._rollout(plan, known)
            gaps = casadi.MX(0, 1)
        else:
            cost, limited, totals, ends = self._predict(plan, known, casadi.reshape(path, states, samples))
            gaps = ends - path
        over, under = casadi.MX.sym("miss", len(shape.totalled), 1, 2)
        problem = {
            "x": casadi.vertcat(plan, path, over, under),
            "p": known,
            "f": cost + _PRICE_OF_A_MISSED_TOTAL * casadi.sum1(over + under),
            "g": casadi.vertcat(gaps, self._moves_of(plan, known), limited, totals - over + under),
        }
        options = _QUIET | (_BY_DIFFERENCES if stage.is_stiff else _EXACT)
        options |= {"ipopt.max_iter": shape.max_iterations, "expand": stage.can_expand}
        self._solver = casadi.nlpsol("horizon", "ipopt", problem, options)

    def solve(self, now: Situation, guess: np.ndarray) -> Plan:
        guess = _within(guess[: self._moves], now)
        if not self._shape.stage.is_stiff:
            return self._optimise(now, guess)
        trials = [guess]
        lowest, highest = (_within(np.full_like(guess, end), now)[0] for end in (-np.inf, np.inf))
        if np.isfinite([lowest, highest]).all():
            trials += [
                np.tile(level, (self._moves, 1)) for level in np.linspace(lowest, highest, _SCANNED_LEVELS)
            ]
        best = min((self._judge(now, trial) for trial in trials), key=_rank)
        return min(
            best, self._judge(now, _within(self._optimise(now, best.commands).commands, now)), key=_rank
        )

    def _predict(self, plan: Any, known: Any, path: Any) -> list[Any]:
        """Cost, limited variables, totals and states. Each sample starts on `path`, if there is one."""
        shape, stage = self._shape, self._shape.stage
        sizes = [0, len(stage.state_scales), len(shape.command_scales), stage.context_size, self._moves, 1]
        state, last, context, reversing, cost_scale = casadi.vertsplit(known, np.cumsum(sizes).tolist())
        commands = casadi.reshape(plan, len(shape.command_scales), self._moves)
        cost, limited, ends = 0, [], []
        for k in range(self._samples):
            command = commands[:, min(k, self._moves - 1)]
            move = (command[0] - last[0]) * shape.command_scales[0]
            later = casadi.vertcat(context[0] + k * self._duration, context[1:, 0])
            turns = reversing[k] if k < self._moves else 0
            end, spent, variables = stage.function(state, command * shape.command_scales, move, turns, later)
            cost += spent
            limited += [
                variables[i] / scale for i, scale in zip(shape.limited, shape.limit_scales, strict=True)
            ]
            ends.append(end)
            state, last = (end if path is None else path[:, k]), command
        totals = casadi.vertcat(casadi.MX(0, 1), *(state[i] for i in shape.totalled))
        return [cost / cost_scale, casadi.vertcat(casadi.MX(0, 1), *limited), totals, casadi.vertcat(*ends)]

    def _moves_of(self, plan: Any, known: Any) -> Any:
        first, width = len(self._shape.stage.state_scales), len(self._shape.command_scales)
        return plan - casadi.vertcat(known[first : first + width], plan)[: plan.numel()]

    def _known(self, now: Situation) -> np.ndarray:
        state, last = (
            now.state / self._shape.stage.state_scales,
            now.last_command / self._shape.command_scales,
        )
        return np.concatenate([state, last, now.context, now.reversing, [now.cost_scale]])

    def _scaled_totals(self, now: Situation) -> np.ndarray:
        return now.totals / self._shape.stage.state_scales[self._shape.totalled]

    def _optimise(self, now: Situation, guess: np.ndarray) -> Plan:
        shape, known = self._shape, self._known(now)
        plan = (guess / shape.command_scales).ravel()
        path = np.empty(0) if shape.stage.is_stiff else self._rollout(plan, known)[3].full().ravel()
        misses = np.zeros(2 * len(shape.totalled))

        def bounds(side: str, far: float) -> tuple[np.ndarray, np.ndarray]:
            commands = np.tile(getattr(now.commands, side) / shape.command_scales, self._moves)
            moves = (getattr(now.moves, side) / shape.command_scales).ravel()
            limits = np.tile(getattr(now.limits, side) / shape.limit_scales, self._samples)
            return (
                np.concatenate([commands, np.full_like(path, far), misses + max(far, 0)]),
                np.concatenate([np.zeros_like(path), moves, limits, self._scaled_totals(now)]),
            )

        (lbx, lbg), (ubx, ubg) = bounds("lower", -np.inf), bounds("upper", np.inf)
        start = np.concatenate([plan, np.nan_to_num(path), misses])
        found = self._solver(x0=start, p=known, lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)
        solution, stats = found["x"].full().ravel(), self._solver.stats()
        commands = solution[: plan.size].reshape(guess.shape) * shape.command_scales
        if not stats["success"]:
            return Plan(
                commands, failure=f"IPOPT ended with '{stats['return_status'].replace('_', ' ').lower()}'"
            )
        missed = solution[plan.size + path.size :].max(initial=0.0)
        return Plan(commands, float(found["f"]), missed_total=float(missed))

    def _judge(self, now: Situation, commands: np.ndarray) -> Plan:
        shape = self._shape
        try:
            predicted = self._rollout((commands / shape.command_scales).ravel(), self._known(now))
        except RuntimeError:
            return Plan(commands, failure="the model could not be integrated")
        cost, limited, totals, _ = (part.full().ravel() for part in predicted)
        limited = limited.reshape(self._samples, -1)
        lower, upper = now.limits.lower / shape.limit_scales, now.limits.upper / shape.limit_scales
        excess = np.maximum(lower - limited, limited - upper).max(initial=0.0)
        if not np.isfinite(cost[0]):
            return Plan(commands, failure="the predicted cost is not a number")
        if excess > _FEASIBLE_WITHIN:
            return Plan(commands, excess, failure="no plan was found that keeps the limits")
        missed = np.abs(totals - self._scaled_totals(now))
        return Plan(commands, cost[0] + _PRICE_OF_A_MISSED_TOTAL * missed.sum(), "", missed.max(initial=0.0))


def _rank(plan: Plan) -> tuple[bool, float]:
    return bool(plan.failure), plan.cost


def best_of(plans: list[Plan]) -> Plan:
    return min(plans, key=_rank)


def _within(commands: np.ndarray, now: Situation) -> np.ndarray:
    """The commands, pulled inside the limits on their moves and on themselves."""
    pulled, last = [], now.last_command
    for command, lower, upper in zip(commands, now.moves.lower, now.moves.upper, strict=True):
        last = np.clip(np.clip(command, last + lower, last + upper), now.commands.lower, now.commands.upper)
        pulled.append(last)
    return np.array(pulled)
