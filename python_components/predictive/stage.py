"""The prediction over one sample."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import casadi
import numpy as np

from ..valves.empirical import EmpiricalValve
from .plant import PredictedPlant, scales

RunningCost = Callable[[Mapping[str, Any], Mapping[str, Any]], Any]
"""The cost per unit of time, from the model's variables and the controller's settings, both by name."""

_FEWEST_SUBSTEPS = 2
_SUBSTEPS_BEHIND_EMPIRICAL_VALVE = 8
_MOST_EXPLICIT_SUBSTEPS = 200
_CVODES_OPTIONS: dict[str, Any] = {
    "abstol": 1e-6,
    "reltol": 1e-6,
    "max_num_steps": 200_000,
    "linear_solver": "qr",
    "disable_internal_warnings": True,
    "show_eval_warnings": False,
}


class Stage:
    """`over` maps (state, command, move, reversing, context) to the next state, the cost and the variables.

    The state is divided by `state_scales`. Behind an empirical valve its last entry is the valve's opening,
    and `move` and `reversing` pick that valve's response. The context is the time, the disturbances and the
    settings. Runge-Kutta steps give exact derivatives; a stiff model goes to CVODES instead.
    """

    def __init__(
        self,
        plant: PredictedPlant,
        cost: RunningCost,
        settings: Sequence[str],
        duration: float,
        substeps: int,
    ) -> None:
        self._plant, self.duration = plant, duration
        valve = plant.empirical_valve
        fewest = _FEWEST_SUBSTEPS if valve is None else _SUBSTEPS_BEHIND_EMPIRICAL_VALVE
        fastest = plant.fastest_rate()
        needed = math.ceil(2 * fastest * duration)
        self.is_stiff = not substeps and needed > _MOST_EXPLICIT_SUBSTEPS
        self.spans_samples = self.is_stiff and valve is None
        """Whether a held command is best integrated in one go: CVODES is slow to restart."""
        self.state_scales = np.append(scales(plant.states), [] if valve is None else [1.0])
        self.context_size = 1 + len(plant.disturbances) + len(settings)
        self._pieces = substeps or (fewest if self.is_stiff else max(needed, fewest))
        # CVODES guesses its first step from the whole span, and may not recover from too long a one.
        self._first_step = 1e-3 / fastest if self.is_stiff else 0.0
        self._rates = self._rates_of(plant, cost, settings)
        self._functions: dict[int, Any] = {}

    def over(self, samples: int) -> Any:
        """The variables have a column for each sample. Only with `spans_samples` may there be several."""
        if samples not in self._functions:
            sizes = (len(self.state_scales), len(self._plant.commands), 1, 1, self.context_size)
            given = [casadi.MX.sym("given", size) for size in sizes]
            results = self._in_one_go(given, samples) if self.spans_samples else self._in_pieces(given)
            function = casadi.Function("stage", given, results)
            can_expand = self._plant.is_explicit and not self.is_stiff
            self._functions[samples] = function.expand("stage", {"cse": True}) if can_expand else function
        return self._functions[samples]

    def _in_one_go(self, given: list[Any], samples: int) -> list[Any]:
        state, command, _, _, context = given
        times, held = self.duration * np.arange(1, samples + 1), casadi.vertcat(command, context)
        path = self._integrator(times)(x0=state, p=held)
        _, _, variables = self._rates.map(samples)(times[None, :], path["xf"], held)
        return [path["xf"][:, -1], path["qf"][-1], variables]

    def _in_pieces(self, given: list[Any]) -> list[Any]:
        state, command, move, reversing, context = given
        valve, pieces, duration = self._plant.empirical_valve, self._pieces, self.duration
        step = duration / pieces
        advance = self._implicit_step(step) if self.is_stiff else _runge_kutta_step(self._rates, step)
        applied, last_applied, valve_state = [command] * pieces, command, []
        if valve is not None:
            means, end = _empirical_response(valve, state[-1], command, move, reversing, duration, pieces)
            applied, last_applied, valve_state = [valve.flow_at(m) for m in means], valve.flow_at(end), [end]

        x, total, time = state[: len(self._plant.states)], 0, context[0]
        for piece, held in enumerate(applied):
            x, spent = advance(x, casadi.vertcat(held, time + piece * duration / pieces, context[1:, 0]))
            total += spent
        _, _, variables = self._rates(duration, x, casadi.vertcat(last_applied, context))
        return [casadi.vertcat(x, *valve_state), total, variables]

    def _integrator(self, times: np.ndarray) -> Any:
        rates = self._rates
        elapsed, x, held = rates.sx_in() if rates.is_a("SXFunction") else rates.mx_in()
        ode, running, _ = rates(elapsed, x, held)
        equations = {"t": elapsed, "x": x, "p": held, "ode": ode, "quad": running}
        options = _CVODES_OPTIONS | {"step0": self._first_step}
        return casadi.integrator("sample", "cvodes", equations, 0.0, times.tolist(), options)

    def _implicit_step(self, step: float) -> Callable[[Any, Any], tuple[Any, Any]]:
        integrator = self._integrator(np.array([step]))

        def advance(x: Any, held: Any) -> tuple[Any, Any]:
            end = integrator(x0=x, p=held)
            return end["xf"], end["qf"]

        return advance

    def _rates_of(self, plant: PredictedPlant, cost: RunningCost, settings: Sequence[str]) -> Any:
        """(elapsed, scaled state, commands and context) to the scaled rates, running cost and variables."""
        scale, commands = scales(plant.states), len(plant.commands)
        elapsed, x = casadi.MX.sym("elapsed"), casadi.MX.sym("x", len(scale))
        held = casadi.MX.sym("held", commands + self.context_size)
        sizes = np.cumsum([0, commands, 1, len(plant.disturbances), len(settings)]).tolist()
        u, time, disturbances, chosen = casadi.vertsplit(held, sizes)
        rates, variables = plant.function(time + elapsed, x * scale, u, disturbances)
        by_name = {quantity.name: variables[i] for i, quantity in enumerate(plant.variables)}
        running = cost(by_name, {name: chosen[i] for i, name in enumerate(settings)})
        function = casadi.Function("rates", [elapsed, x, held], [rates / scale, running, variables])
        return function.expand() if plant.is_explicit else function


def _runge_kutta_step(rates: Any, step: float) -> Callable[[Any, Any], tuple[Any, Any]]:
    def advance(x: Any, held: Any) -> tuple[Any, Any]:
        k1, c1, _ = rates(0, x, held)
        k2, c2, _ = rates(step / 2, x + step / 2 * k1, held)
        k3, c3, _ = rates(step / 2, x + step / 2 * k2, held)
        k4, c4, _ = rates(step, x + step * k3, held)
        return x + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4), step / 6 * (c1 + 2 * c2 + 2 * c3 + c4)

    return advance


def _empirical_response(
    valve: EmpiricalValve, opening: Any, command: Any, move: Any, reversing: Any, duration: float, pieces: int
) -> tuple[list[Any], Any]:
    """The valve's mean opening over each piece of the sample, and its opening at the end.

    Means, since they vary smoothly with the delay, where point values would have corners.
    """
    edges = np.linspace(0, duration, pieces + 1)
    times, shape = _step_response(valve, duration)
    area = np.interp(edges, times, np.append(0, np.cumsum((shape[1:] + shape[:-1]) / 2 * np.diff(times))))
    continuing = np.append(np.diff(area) / np.diff(edges), np.interp(duration, times, shape))

    # The bounds on a reversing move keep it above the smallest; the floor only guards the solver's trials.
    delay = valve.delay_constant / casadi.fmax(casadi.fabs(move), valve.smallest_reversal / 2)
    moving_for = casadi.fmax(casadi.DM(edges) - delay, 0)
    risen = 1 - casadi.exp(-moving_for / valve.lag)
    reversal = casadi.vertcat(casadi.diff(moving_for - valve.lag * risen) * pieces / duration, risen[-1])

    onward = (command / valve.max_command - opening) * casadi.DM(continuing)
    path = opening + reversing * move / valve.max_command * reversal + (1 - reversing) * onward
    return casadi.vertsplit(path[:-1]), path[-1]


def _step_response(valve: EmpiricalValve, duration: float) -> tuple[np.ndarray, np.ndarray]:
    from scipy.signal import lfilter

    times = valve.sample_time * np.arange(math.ceil(duration / valve.sample_time) + 1)
    a1, a2, b1, b2 = valve.coefficients
    return times, lfilter([0, b1, b2], [1, -a1, -a2], np.ones(len(times)))
