"""The search for a point at which a plant is at rest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..foundation import InputError
from .arguments import Array
from .plants import Plant, jacobian

_AT_REST = 1e-9
_DESCENTS = 3
_EVALUATIONS = 200  # in one descent; one that converges needs a few dozen
_SIMULATED_STEPS = (30, 100, 300, 1000)
_SCATTERS = (0.1, 0.1, 0.1, 0.3, 0.3, 0.3, 1.0, 1.0)  # as shares of each variable's size


@dataclass(frozen=True)
class RestSearch:
    """Looks for a point at which nothing moves, and the plant's values in `rows` meet their `targets`.

    It may move the states, and the inputs at the places `adjusted` of the point.
    """

    plant: Plant
    adjusted: list[int]
    rows: list[int]
    targets: Array

    @property
    def _unknowns(self) -> list[int]:
        return [*range(len(self.plant.states)), *self.adjusted]

    @property
    def _equations(self) -> list[int]:
        return [*range(len(self.plant.states)), *self.rows]

    def solve(self, start: Array) -> Array:
        """The point nearest to hand from `start` at which the plant's own requirements hold."""
        if not np.isfinite(self._misses(start)).all():
            raise InputError(
                f"{self.plant.name} cannot be evaluated where the search starts. Give another guess."
            )
        failures: list[tuple[Array, Array]] = []
        for guess in self._guesses(start):
            point, left = self._descend(guess)
            if left.max(initial=0.0) >= _AT_REST:
                failures.append((point, left))
            elif broken := self.plant.broken_requirements(point):
                raise InputError(
                    f"The steady state of {self.plant.name} lies where the model does not hold. {broken[0]} "
                    "Give find_operating_point other inputs, outputs or a guess."
                )
            else:
                return point
        raise self._refusal(*failures[0])

    def _guesses(self, start: Array) -> Iterator[Array]:
        """A descent can stop in a hollow with no steady state, as beside a reactor's ignition."""
        yield start
        yield from self._simulated(start)
        random = np.random.default_rng(0)
        for share in _SCATTERS:
            guess = start.copy()
            moves = share * self._sizes(start) * random.uniform(-1, 1, len(start))
            guess[self._unknowns] += moves[self._unknowns]
            if np.isfinite(self._misses(guess)).all():
                yield guess

    def _simulated(self, start: Array) -> Iterator[Array]:
        """Points on the way that the plant goes by itself."""
        from scipy.integrate import BDF

        count = len(self.plant.states)
        if not count:
            return
        inputs = start[count:]
        solver = BDF(
            lambda _, states: self.plant.evaluate(np.append(states, inputs))[:count],
            0.0,
            start[:count],
            t_bound=1e12,
            rtol=1e-4,
            atol=1e-6 * self._sizes(start)[:count],
            jac=lambda _, states: self._slopes(np.append(states, inputs))[:count, :count],
        )
        for step in range(1, max(_SIMULATED_STEPS) + 1):
            solver.step()
            point, ended = np.append(solver.y, inputs), solver.status != "running"
            if (ended or step in _SIMULATED_STEPS) and np.isfinite(self._misses(point)).all():
                yield point
            if ended:
                return

    def _descend(self, point: Array) -> tuple[Array, Array]:
        """The lowest point downhill, and its misses.

        Each miss counts against how far the nominal range of all variables could move it. That depends on
        the point, so the descent is repeated from where it ended.
        """
        for _ in range(_DESCENTS):
            weights = self._weights(point)
            if np.abs(self._misses(point) / weights).max(initial=0.0) < _AT_REST:
                break
            point = self._least_squares(point, weights)
        return point, np.abs(self._misses(point) / self._weights(point))

    def _least_squares(self, point: Array, weights: Array) -> Array:
        from scipy.optimize import least_squares

        unknowns, sizes = self._unknowns, self._sizes(point)

        def moved(change: Array) -> Array:
            result = point.copy()
            result[unknowns] += change * sizes[unknowns]
            return result

        def misses(change: Array) -> Array:
            return self._misses(moved(change)) / weights

        def slopes(change: Array) -> Array:
            return (self._slopes(moved(change)) * sizes)[np.ix_(self._equations, unknowns)] / weights[:, None]

        nothing = np.zeros(len(unknowns))
        if not slopes(nothing).any():
            return point
        # On a plateau the trust region divides by zero, and then stays where it is.
        with np.errstate(all="ignore"):
            best = least_squares(
                misses, nothing, slopes, xtol=1e-15, ftol=1e-15, gtol=None, max_nfev=_EVALUATIONS
            )
        return moved(best.x)

    def _misses(self, point: Array) -> Array:
        goal = np.concatenate([np.zeros(len(self.plant.states)), self.targets])
        return self.plant.evaluate(point)[self._equations] - goal

    def _slopes(self, point: Array) -> Array:
        return np.nan_to_num(jacobian(self.plant, point), posinf=0.0, neginf=0.0)

    def _sizes(self, point: Array) -> Array:
        return np.maximum(np.abs(point), self.plant.nominals)

    def _weights(self, point: Array) -> Array:
        weights = np.abs(self._slopes(point))[self._equations] @ self._sizes(point)
        return np.where(weights > 0, weights, 1.0)

    def _refusal(self, point: Array, left: Array) -> InputError:
        plant = self.plant
        worst = self._equations[int(left.argmax())]
        name, value = (plant.states + plant.outputs)[worst], plant.evaluate(point)[worst]
        moving = worst < len(plant.states)
        problem = f"still moves at {value:.3g} per second" if moving else f"only gets to {value:.6g}"
        return InputError(
            f"Found no steady state of {plant.name}: '{name}' {problem}. Give find_operating_point other "
            "inputs, outputs or a guess, or linearise where it is moving, with at=OperatingPoint(...)."
        )
