"""The integrated moving-average disturbance of a profile, and its identification (Zhang et al.)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..foundation.errors import InputError, suggest
from .arguments import Array, finite_array, not_negative

_INITIAL_COVARIANCE = 1000.0
_SAMPLES_PER_COEFFICIENT = 10
_WARM_UP = 8


@dataclass(frozen=True)
class Disturbance:
    """v[k] - v[k-1] = e[k] + c1 e[k-1] + c2 e[k-2] + ..., where e is white with the given `deviation`."""

    coefficients: tuple[float, ...]
    deviation: float

    def __post_init__(self) -> None:
        values = np.atleast_1d(finite_array(self.coefficients, "The disturbance's coefficients"))
        object.__setattr__(self, "coefficients", tuple(values.tolist()))
        not_negative(self.deviation, "The disturbance's deviation")

    @property
    def polynomial(self) -> Array:
        return np.array([1.0, *self.coefficients])

    def increment_spectrum(self, frequencies: ArrayLike) -> Array:
        """The two-sided power density of v[k] - v[k-1], at frequencies in radians per scan."""
        delay = np.exp(-1j * finite_array(frequencies, "frequencies"))
        return np.abs(self.deviation * np.polyval(self.polynomial[::-1], delay)) ** 2 / (2 * np.pi)


def identify_disturbance(
    profiles: ArrayLike, *, order: int = 1, method: Literal["rels", "likelihood"] = "rels"
) -> Disturbance:
    """The disturbance that all zones share, from open-loop `profiles`: a row per scan, a column per zone.

    "rels" is recursive extended least squares on the zones joined end to end. A joint would be a false
    step, so the residuals start afresh in each zone, and its first few scans only refill them. "likelihood"
    is the exact Gaussian likelihood pooled over the zones, which is the more accurate on short records.
    """
    if method not in ("rels", "likelihood"):
        raise InputError(f"There is no method '{method}'. {suggest(method, ('rels', 'likelihood'))}")
    scans = scan_table(profiles, "profiles")
    if order < 1:
        raise InputError(f"The disturbance's order must be 1 or more, not {order}.")
    increments = np.diff(scans, axis=0)
    if len(increments) <= order + 1 or increments.size < _SAMPLES_PER_COEFFICIENT * order:
        raise InputError(
            f"{len(scans)} scans of {scans.shape[1]} zones are too few for a disturbance of order {order}. "
            "Collect 20 scans or more."
        )
    size = float(np.sqrt(np.mean(increments**2)))
    if size <= 1e-12 * np.abs(scans).max():
        raise InputError("The data have no excitation: no zone changes from scan to scan. Check the columns.")
    if method == "likelihood":
        return _most_likely(increments, order)
    # In units of its own size, so that the starting covariance means the same for any data.
    joined = increments.T.ravel() / size
    coefficients, deviations = extended_least_squares(
        joined[None], order, restart_every=len(increments), warm_up=min(_WARM_UP, len(increments) // 4)
    )
    return Disturbance(tuple(coefficients[0]), float(size * deviations[0]))


def extended_least_squares(
    increments: Array, order: int, *, posterior: bool = True, restart_every: int = 0, warm_up: int = 0
) -> tuple[Array, Array]:
    """The coefficients and deviation for each row of `increments`, all rows at once.

    The regressors are past residuals. Taking each after the update (`posterior`) converges more reliably
    than Zhang's prediction errors. They are cleared every `restart_every` samples, if that is given, and
    the `warm_up` samples after a restart only refill them.
    """
    records, length = increments.shape
    coefficients, regressors = np.zeros((records, order)), np.zeros((records, order))
    covariance = np.tile(_INITIAL_COVARIANCE * np.eye(order), (records, 1, 1))
    squares, counted = np.zeros(records), 0
    for index in range(length):
        age = index % restart_every if restart_every else index
        if age == 0:
            regressors[:] = 0.0
        residual = error = increments[:, index] - (regressors * coefficients).sum(axis=1)
        if age >= warm_up:
            direction = (covariance * regressors[:, None, :]).sum(axis=2)
            shrink = 1 / (1 + (regressors * direction).sum(axis=1))
            gain = direction * shrink[:, None]
            covariance -= gain[:, :, None] * direction[:, None, :]
            coefficients += gain * error[:, None]
            squares += error**2
            counted += 1
            if posterior:
                residual = error * shrink
        regressors[:, 1:] = regressors[:, :-1]
        regressors[:, 0] = residual
    return coefficients, np.sqrt(squares / counted)


def whitener(polynomial: Array, length: int) -> Array:
    """The banded Cholesky factor of the covariance of `length` increments with unit white noise."""
    from scipy.linalg import cholesky_banded

    covariances = np.correlate(polynomial, polynomial, "full")[len(polynomial) - 1 :]
    return np.asarray(cholesky_banded(np.tile(covariances[:, None], length), lower=True))


def whiten(factor: Array, increments: Array) -> Array:
    """`increments` (a row per scan) with the correlation that `factor` describes taken out."""
    from scipy.linalg import solve_banded

    columns = increments.reshape(len(increments), -1)
    white = solve_banded((len(factor) - 1, 0), factor, columns, check_finite=False)
    return np.asarray(white).reshape(increments.shape)


def scan_table(values: ArrayLike, name: str) -> Array:
    table = finite_array(values, name)
    if table.ndim not in (1, 2) or not table.size:
        raise InputError(f"{name} must have a row per scan and a column per zone, not shape {table.shape}.")
    return table.reshape(len(table), -1)


def _most_likely(increments: Array, order: int) -> Disturbance:
    from scipy.optimize import minimize

    def polynomial(reflections: Array) -> Array:
        # Reflection coefficients inside (-1, 1) give exactly the invertible polynomials.
        result = np.ones(1)
        for reflection in reflections:
            result = np.append(result, 0.0)
            result = result + reflection * result[::-1]
        return result

    def cost(reflections: Array) -> float:
        factor = whitener(polynomial(reflections), len(increments))
        return float(np.log(np.mean(whiten(factor, increments) ** 2)) / 2 + np.log(factor[0]).mean())

    best = polynomial(
        minimize(cost, np.zeros(order), bounds=[(-0.999, 0.999)] * order, method="SLSQP", tol=1e-12).x
    )
    white = whiten(whitener(best, len(increments)), increments)
    return Disturbance(tuple(best[1:]), float(np.sqrt(np.mean(white**2))))
