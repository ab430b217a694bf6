"""The Riccati equation behind both LQ control and the Kalman filter, and why it may have no solution."""

from dataclasses import dataclass

import numpy as np

from .arguments import Array

_BOUNDARY = 1e-9
_RANK_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Optimum:
    """The law u = -gain x, and the cost x' cost x that remains from the state x."""

    gain: Array
    cost: Array


def optimum(a: Array, b: Array, weights: Array, *, sampled: bool) -> Optimum | None:
    """The stabilising optimum for `weights` on the stacked vector (x, u), or None if there is none."""
    from scipy import linalg

    n = len(a)
    q, r, cross = weights[:n, :n], weights[n:, n:], weights[:n, n:]
    try:
        if sampled:
            cost = linalg.solve_discrete_are(a, b, q, r, s=cross)
            gain = np.linalg.solve(r + b.T @ cost @ b, b.T @ cost @ a + cross.T)
        else:
            cost = linalg.solve_continuous_are(a, b, q, r, s=cross)
            gain = np.linalg.solve(r, b.T @ cost + cross.T)
    except (np.linalg.LinAlgError, ValueError):
        return None
    poles = np.linalg.eigvals(a - b @ gain)
    growth = np.abs(poles) - 1 if sampled else poles.real / max(np.abs(poles).max(), np.finfo(float).tiny)
    return Optimum(gain, cost) if growth.max() < -1e-13 else None


def unreached_mode(a: Array, b: Array, states: tuple[str, ...], *, sampled: bool) -> str | None:
    """Describe a mode that does not decay and that `b` cannot move (the Hautus test), if there is one."""
    from scipy import linalg

    balanced, (scale, _) = linalg.matrix_balance(a, permute=False, separate=True)
    reach = b / scale[:, None]
    reach = reach / np.maximum(np.linalg.norm(reach, axis=0), np.finfo(float).tiny)
    size = float(np.linalg.norm(balanced, 2)) or 1.0
    for pole in np.linalg.eigvals(a):
        if (abs(pole) - 1 if sampled else pole.real / size) < -_BOUNDARY:
            continue
        left, singular, _ = np.linalg.svd(np.hstack([(balanced - pole * np.eye(len(a))) / size, reach]))
        if singular[-1] < _RANK_TOLERANCE:
            shown = pole if pole.imag else pole.real
            return f"the mode at {shown:.4g}, mostly in '{states[int(np.abs(left[:, -1]).argmax())]}'"
    return None
