"""The search for the lag and the delay that fit a response best."""

from collections.abc import Callable, Sequence

import numpy as np

from .arguments import Array


def search_grid(interval: float, duration: float) -> tuple[Array, Array]:
    """The lags and delays worth trying on a response sampled every `interval` for `duration`."""
    delays = np.union1d(np.linspace(0, 0.9 * duration, 40), np.geomspace(interval / 2, 0.9 * duration, 40))
    return np.geomspace(interval / 4, 4 * duration, 24), delays


def refine(
    residuals: Callable[[float, float], Array],
    costs: Array,
    interval: float,
    duration: float,
    hints: Sequence[tuple[float, float]] = (),
) -> tuple[float, float]:
    """The lag and delay of least squared `residuals`, given their `costs` over the search grid.

    `hints` are further lags and delays to descend from.
    """
    from scipy.optimize import least_squares

    lags, delays = search_grid(interval, duration)
    row, column = np.unravel_index(costs.argmin(), costs.shape)
    size = np.linalg.norm(residuals(lags[row], delays[column])) or 1.0

    def descend(log_lag: float, samples: float) -> tuple[float, Array]:
        shortest, longest = np.log(0.02), np.log(100 * duration / interval)
        fit = least_squares(
            lambda x: residuals(interval * np.exp(x[0]), interval * x[1]) / size,
            [min(max(log_lag, shortest), longest), min(max(samples, 1e-3), duration / interval)],
            bounds=([shortest, 0.0], [longest, duration / interval]),
            x_scale="jac",
            gtol=1e-12,
        )
        return fit.cost, fit.x

    starts = [(lags[row], delays[column]), *hints]
    descents = [descend(np.log(lag / interval), delay / interval) for lag, delay in starts]
    first = min(descents, key=lambda fit: fit[0])
    # The cost has a kink wherever the delay passes a sample, and a descent can stop at one.
    restarts = [descend(max(first[1][0], -1.0), first[1][1] + shift) for shift in (-1.0, -0.5, 0.5, 1.0)]
    log_lag, samples = min([first, *restarts], key=lambda fit: fit[0])[1]
    return float(interval * np.exp(log_lag)), float(interval * samples if samples > 1e-6 else 0.0)
