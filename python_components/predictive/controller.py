"""What the predictive controllers share: ports made from a model, and the receding horizon."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from ...foundation.errors import InputError
from ...modeling import Component, Input, Model, Output, Parameter, State
from ...modeling.variables import Declaration
from ..checks import check_positive

if TYPE_CHECKING:
    from .problem import Bounds, Horizon, Plan

# Below this change, relative to nominal values, a sample poses the same problem as the last one solved.
_SAME_PROBLEM = 1e-7
_LARGEST = 1e300  # stands for a missing limit, so that differences stay numbers
_MOST_MOVES_BEHIND_EMPIRICAL_VALVE = 10
_MISS_WORTH_A_WARNING = 0.01


class PredictiveController(Component):
    """The base of the predictive controllers. Ports and limits are named after the model's variables."""

    sample_time = Parameter(1.0, "s", "Time between moves", tunable=False)
    sample_offset = Parameter(0.0, "s", "Time from the start to the first move", minimum=0.0, tunable=False)
    horizon = Parameter(20, "", "Samples to look ahead", minimum=1, tunable=False)
    moves = Parameter(
        0, "", "Free moves, after which the command is held; 0 for all", minimum=0, tunable=False
    )
    substeps = Parameter(0, "", "Runge-Kutta steps in a sample; 0 to choose", minimum=0, tunable=False)
    max_iterations = Parameter(0, "", "Limit on IPOPT's iterations; 0 to choose", minimum=0, tunable=False)

    failures = Output(0, "", "Samples at which the optimisation failed")

    samples = State(0, "", "Samples so far")
    failing = State(False, "", "Whether the last optimisation failed")
    direction = State(0.0, "", "1 or -1: the way of the last move")
    # Declared for each instance, since their sizes depend on the model.
    plan: np.ndarray
    solved_for: np.ndarray

    def __init__(
        self,
        model: Model | None = None,
        *,
        valve: Any = None,
        manipulated: Sequence[str] | None = None,
        **values: Any,
    ) -> None:
        from .plant import PredictedPlant

        if not isinstance(model, Model):
            raise InputError(
                f"{type(self).__name__} needs the Model to predict with, as in model=LevelTank(), or "
                'model = { type = "LevelTank" } in a case file.'
            )
        self.model, self.valve, self.manipulated = model, valve, manipulated
        self._plant = PredictedPlant(model, valve, manipulated)
        self._horizons: dict[int, Horizon] = {}
        self._shape: Any = None
        declarations = dict(type(self).declarations)
        horizon = declarations["horizon"].accept(
            values.get("horizon", self.horizon.default), type(self).__name__
        )
        for name, declared in [*self._cost_declarations(values), *self._declarations(horizon)]:
            if name in declarations or hasattr(self, name):
                raise InputError(
                    f"{type(self).__name__} cannot make a port '{name}' for {type(model).__name__}, since it "
                    "already uses that name. Rename the model's variable."
                )
            declared.name, declarations[name] = name, declared
        vars(self)["declarations"] = declarations
        super().__init__(**values)
        self._problem = attrgetter(*self._problem_names())

    def _cost_declarations(self, values: Mapping[str, Any]) -> Iterator[tuple[str, Declaration]]:
        raise NotImplementedError

    def _settings(self) -> list[str]:
        """Names of the controller's variables that the running cost reads."""
        raise NotImplementedError

    def _running_cost(self, variables: Mapping[str, Any], settings: Mapping[str, Any]) -> Any:
        raise NotImplementedError

    def _typical_running_cost(self) -> float:
        raise NotImplementedError

    def _totals(self) -> dict[str, float]:
        """The values that states must have at the end of the horizon."""
        return {}

    def _samples_ahead(self) -> int:
        return int(self.horizon)

    def _declarations(self, horizon: int) -> Iterator[tuple[str, Declaration]]:
        plant = self._plant
        for known in [*plant.states, *plant.disturbances]:
            yield known.name, Input(known.start, known.unit, "Measured value of the model's variable")
        if plant.empirical_valve is not None:
            yield "valve_opening", Input(self.valve.initial_opening, "1", "Measured opening of the valve")
        for moved in plant.commands:
            yield f"{moved.name}_command", Output(moved.start, moved.unit, "Command for the model's input")
            yield f"{moved.name}_min", Parameter(moved.minimum, moved.unit, "Lowest command")
            yield f"{moved.name}_max", Parameter(moved.maximum, moved.unit, "Highest command")
            yield f"{moved.name}_max_move", Parameter(math.inf, moved.unit, "Largest move", minimum=0.0)
        for watched in [*plant.states, *plant.outputs]:
            for end, far in (("min", -math.inf), ("max", math.inf)):
                limit = Parameter(far, watched.unit, "Limit at each predicted sample", tunable=False)
                yield f"{watched.name}_{end}", limit
        yield (
            "plan",
            State(0.0, "", "The commands planned, a row for each", shape=(horizon, len(plant.commands))),
        )
        yield "solved_for", State(0.0, "", "The last problem solved", shape=len(self._problem_names()))

    def _problem_names(self) -> list[str]:
        plant = self._plant
        suffixes = ("command", "min", "max", "max_move")
        limits = [f"{moved.name}_{suffix}" for moved in plant.commands for suffix in suffixes]
        return [
            *self._state_names(),
            *(known.name for known in plant.disturbances),
            *limits,
            *self._settings(),
        ]

    def _state_names(self) -> list[str]:
        behind_valve = ["valve_opening"] if self._plant.empirical_valve is not None else []
        return [state.name for state in self._plant.states] + behind_valve

    def _read(self, names: Sequence[str]) -> np.ndarray:
        return np.array([getattr(self, name) for name in names], dtype=float)

    def _of_commands(self, suffix: str) -> np.ndarray:
        return self._read([f"{moved.name}_{suffix}" for moved in self._plant.commands])

    def _limited(self) -> list[Any]:
        watched = [*self._plant.states, *self._plant.outputs]
        return [q for q in watched if np.isfinite(self._read([f"{q.name}_min", f"{q.name}_max"])).any()]

    def initialize(self, time: float) -> None:
        self.plan[:] = self._of_commands("command")
        if self._plant.empirical_valve is not None:
            self.direction = float(self.valve.initial_direction)

    def step(self, time: float, dt: float) -> None:
        problem = np.array(self._problem(self), dtype=float).clip(-_LARGEST, _LARGEST)
        if not self._repeats(problem):
            self.solved_for[:] = problem
            self._apply(self._best_plan(time))
        self.samples += 1

    def _repeats(self, problem: np.ndarray) -> bool:
        if self.samples == 0 or self.failing or self._totals() or self._plant.depends_on_time:
            return False
        states = len(self._plant.states)
        scale = np.abs(problem)
        scale[:states] = [state.scale for state in self._plant.states]
        return bool((np.abs(problem - self.solved_for) <= _SAME_PROBLEM * scale).all())

    def _best_plan(self, time: float) -> Plan:
        from .problem import Bounds, Plan, Situation, best_of
        from .reversals import placements

        measured = [*self._state_names(), *(known.name for known in self._plant.disturbances)]
        for name in [*measured, *self._settings()]:
            if not math.isfinite(getattr(self, name)):
                return Plan(self.plan, failure=f"its input {name} is {getattr(self, name)}")
        samples = self._samples_ahead()
        states = len(self._state_names())
        limits = [self._read([f"{q.name}_{end}" for q in self._limited()]) for end in ("min", "max")]

        def situation(moves: Bounds, reversing: np.ndarray) -> Situation:
            return Situation(
                state=self._read(measured[:states]),
                last_command=self._of_commands("command"),
                context=np.append(time, self._read([*measured[states:], *self._settings()])),
                cost_scale=self._typical_running_cost() * self.sample_time or 1.0,
                commands=Bounds(self._of_commands("min"), self._of_commands("max")),
                moves=moves,
                reversing=reversing,
                limits=Bounds(*limits),
                totals=np.array(list(self._totals().values())),
            )

        horizon = self._horizon(samples)
        reach, valve = np.tile(self._of_commands("max_move"), (horizon.moves, 1)), self._plant.empirical_valve
        branches = [(Bounds(-reach, reach), np.zeros(horizon.moves))]
        if valve is not None:
            branches = list(placements(valve, self.direction, reach))
        return best_of([horizon.solve(situation(*branch), self.plan) for branch in branches])

    def _horizon(self, samples: int) -> Horizon:
        from .plant import scales
        from .problem import Shape
        from .smooth import SmoothHorizon
        from .stage import Stage
        from .stiff import StiffHorizon

        plant = self._plant
        if self._shape is None:
            self._shape = Shape(
                stage=Stage(plant, self._running_cost, self._settings(), self.sample_time, self.substeps),
                command_scales=scales(plant.commands),
                limited=[plant.variables.index(quantity) for quantity in self._limited()],
                limit_scales=scales(self._limited()),
                totalled=[self._state_names().index(name) for name in self._totals()],
                max_iterations=self.max_iterations,
            )
        if samples not in self._horizons:
            moves = min(self.moves or samples, samples)
            solver = StiffHorizon if self._shape.stage.is_stiff else SmoothHorizon
            self._horizons[samples] = solver(self._shape, samples, moves)
        return self._horizons[samples]

    def _apply(self, plan: Plan) -> None:
        last = self._of_commands("command")
        if plan.failure:
            self.failures += 1
            self.plan[:] = command = np.clip(last, self._of_commands("min"), self._of_commands("max"))
            if not self.failing:
                self.warn(f"The optimisation failed: {plan.failure}. The command is held until it succeeds.")
        else:
            # The solver's noise would otherwise count as a move, and perhaps as a reversal.
            noise = np.abs(plan.commands[0] - last) <= 1e-8 * self._shape.command_scales
            command = np.where(noise, last, plan.commands[0])
            self.plan[:] = plan.commands[-1]
            self.plan[: len(plan.commands) - 1] = plan.commands[1:]
            if plan.missed_total > _MISS_WORTH_A_WARNING:
                self.warn(
                    f"No plan within the limits meets the period's total of {', '.join(self._totals())}."
                )
        self.failing = bool(plan.failure)
        self.direction = float(np.sign(command[0] - last[0])) or self.direction
        for moved, value in zip(self._plant.commands, command, strict=True):
            setattr(self, f"{moved.name}_command", float(value))

    def check(self) -> None:
        check_positive(self, "sample_time")
        plant, owner = self._plant, type(self).__name__
        for quantity in [*plant.commands, *plant.states, *plant.outputs]:
            lowest, highest = self._read([f"{quantity.name}_min", f"{quantity.name}_max"])
            if lowest > highest:
                raise InputError(
                    f"{owner}.{quantity.name}_min ({lowest:g}) is above {quantity.name}_max ({highest:g})."
                )
        moves = min(self.moves or self.horizon, self.horizon)
        if plant.empirical_valve is not None and moves > _MOST_MOVES_BEHIND_EMPIRICAL_VALVE:
            raise InputError(
                f"With an EmpiricalValve, {owner} solves a problem for each way of placing reversals, and "
                f"{moves} moves are too many. Set moves to {_MOST_MOVES_BEHIND_EMPIRICAL_VALVE} or fewer."
            )
