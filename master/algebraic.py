"""Solving `x = sweep(x)`, where each sweep is costly and plain repetition may diverge."""

from collections.abc import Callable

import numpy as np

Sweep = Callable[[np.ndarray], np.ndarray]

_CONVERGED = 1e-10
_PERTURBATION = 1e-6


class NoSolution(Exception):
    def __init__(self, residual: np.ndarray) -> None:
        self.residual = residual


class LoopSolver:
    """Newton's method with Broyden's updates. The inverse Jacobian is kept from one solution to the next.

    Until one is needed it just repeats the sweep, which is exact where the loop is only apparent.
    """

    def __init__(self, most_iterations: int, good_enough: float, plain_passes: int) -> None:
        self.most_iterations = most_iterations
        self.good_enough = good_enough  # accepted where the participants' own noise prevents more
        self.plain_passes = plain_passes
        self.inverse: np.ndarray | None = None

    def solve(self, sweep: Sweep, guess: np.ndarray, scale: np.ndarray) -> None:
        """Returns with the solution as the last point that was swept."""
        x, swept = self._repeat(sweep, guess, scale)
        fresh = False
        for _ in range(self.most_iterations):
            residual = swept - x
            size = _size(residual, x, scale)
            if size <= _CONVERGED:
                return
            if self.inverse is None:
                self.inverse, fresh = _inverse_jacobian(sweep, x, swept, scale), True
            moved = self._descend(sweep, x, residual, scale, halvings=12 if fresh else 1)
            if moved is not None:
                (x, swept), fresh = moved, False
            elif fresh:
                break
            else:
                self.inverse = None
        residual = sweep(x) - x
        if not _size(residual, x, scale) <= self.good_enough:
            raise NoSolution(residual)

    def _repeat(self, sweep: Sweep, guess: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best point of a few plain passes, and its sweep: the last could lead to a distant root."""
        tried = [(guess, sweep(guess))]
        for _ in range(min(self.plain_passes, self.most_iterations) if self.inverse is None else 0):
            x, swept = tried[-1]
            if _size(swept - x, x, scale) <= _CONVERGED * 1e-4 or not np.isfinite(swept).all():
                break
            tried.append((swept, sweep(swept)))
        best = min(
            reversed(tried),
            key=lambda pair: np.nan_to_num(_size(pair[1] - pair[0], guess, scale), nan=np.inf),
        )
        return best if best is tried[-1] else (best[0], sweep(best[0]))

    def _descend(
        self, sweep: Sweep, x: np.ndarray, residual: np.ndarray, scale: np.ndarray, halvings: int
    ) -> tuple[np.ndarray, np.ndarray] | None:
        assert self.inverse is not None
        move = -self.inverse @ residual
        for _ in range(halvings):
            swept = sweep(x + move)
            new_residual = swept - x - move
            if _size(new_residual, x, scale) < 0.99 * _size(residual, x, scale):
                expected = self.inverse @ (new_residual - residual)
                if move @ expected:
                    self.inverse += np.outer(move - expected, move @ self.inverse) / (move @ expected)
                return x + move, swept
            move = move / 2
        return None


def _size(residual: np.ndarray, x: np.ndarray, scale: np.ndarray) -> float:
    return float(np.max(np.abs(residual) / np.maximum(np.abs(x), scale), initial=0.0))


def loop_gain(sweep: Sweep, x: np.ndarray, swept: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The derivative of the sweep, by finite differences."""
    steps = _PERTURBATION * np.maximum(np.maximum(np.abs(x), np.abs(swept)), scale)
    return np.column_stack([(sweep(x + nudge) - swept) / nudge.max() for nudge in np.diag(steps)])


def _inverse_jacobian(sweep: Sweep, x: np.ndarray, swept: np.ndarray, scale: np.ndarray) -> np.ndarray:
    gain = np.nan_to_num(loop_gain(sweep, x, swept, scale))
    try:
        return np.linalg.inv(gain - np.eye(len(x)))
    except np.linalg.LinAlgError:
        return np.zeros_like(gain)
