"""The variances of a Dahlin loop, and the tuning that makes them least (Zhang et al.).

Polynomials here are in q, the delay of one scan, lowest power first.
"""

import math
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from ..foundation import InputError
from .arguments import Array, filter_factor, finite_array, not_negative, positive
from .disturbance import Disturbance
from .first_order import FirstOrderModel

_GRID = 16
_SLOWEST_POLE = 0.999
_HEAVIEST_FILTER = 0.01


@dataclass(frozen=True)
class DahlinTuning:
    """The settings of a Dahlin controller that believes in `model` and acts every `scan_time` seconds.

    `closed_loop_pole` is α, and `control_filter` is β. The controller cancels one lag, which stands
    for the process and the filter together: `control_time_constant`, by default the sum of the two.
    """

    model: FirstOrderModel
    scan_time: float
    closed_loop_pole: float
    control_filter: float = 1.0
    control_time_constant: float | None = None

    def __post_init__(self) -> None:
        positive(self.scan_time, "The scan time")
        filter_factor(self.control_filter, "The control filter β")
        if not 0 <= self.closed_loop_pole < 1:
            raise InputError(
                f"The closed-loop pole α must be from 0 to below 1, not {self.closed_loop_pole:g}. "
                "It is exp(-scan time / closed-loop time constant)."
            )
        if self.control_time_constant is not None:
            positive(self.control_time_constant, "The control time constant")

    @property
    def closed_loop_time(self) -> float:
        """The time constant, in seconds, that α stands for."""
        return _time_constant(self.closed_loop_pole, self.scan_time)

    @property
    def cancelled_lag(self) -> float:
        """The time constant, in seconds, that the controller's zero cancels."""
        filter_lag = _time_constant(1 - self.control_filter, self.scan_time)
        return self.control_time_constant or self.model.time_constant + filter_lag

    @property
    def controller_gain(self) -> float:
        """The first move per unit of filtered error."""
        return (1 - self.closed_loop_pole) / (
            self.model.gain * (1 - _pole(self.cancelled_lag, self.scan_time))
        )

    def parameters(self) -> dict[str, Any]:
        """The parameters of a `Dahlin` with this tuning."""
        values = {
            "sample_time": self.scan_time,
            "process_gain": self.model.gain,
            "process_time_constant": self.model.time_constant,
            "process_delay": self.model.delay,
            "closed_loop_pole": self.closed_loop_pole,
            "control_filter": self.control_filter,
        }
        return values | ({"control_time_constant": self.cancelled_lag} if self.control_time_constant else {})


@dataclass(frozen=True, eq=False)
class DahlinPrediction:
    """How one zone varies under control. The variances of an unstable loop are infinite."""

    profile_variance: float
    move_variance: float
    _profile: tuple[Array, Array] = field(repr=False)
    _move: tuple[Array, Array] = field(repr=False)

    @property
    def is_stable(self) -> bool:
        return math.isfinite(self.move_variance)

    def profile_spectrum(self, frequencies: ArrayLike) -> Array:
        """The two-sided power density of the displayed profile, at frequencies in radians per scan."""
        return self._spectrum(self._profile, frequencies)

    def move_spectrum(self, frequencies: ArrayLike) -> Array:
        """The same for the actuator's move from one scan to the next."""
        return self._spectrum(self._move, frequencies)

    def _spectrum(self, ratio: tuple[Array, Array], frequencies: ArrayLike) -> Array:
        if not self.is_stable:
            raise InputError("The loop is unstable, so it has no spectrum. Raise the closed-loop pole α.")
        q = np.exp(-1j * finite_array(frequencies, "frequencies"))
        return np.abs(polynomial.polyval(q, ratio[0]) / polynomial.polyval(q, ratio[1])) ** 2 / (2 * np.pi)


def predict_dahlin(
    process: FirstOrderModel, disturbance: Disturbance, tuning: DahlinTuning, *, display_filter: float = 1.0
) -> DahlinPrediction:
    """The variation that is left when `tuning`, whose own model may be wrong, controls `process`."""
    scan, beta = tuning.scan_time, tuning.control_filter
    phi = filter_factor(display_filter, "The display filter")
    whole, part = _scans(process.delay, scan)
    pole = _pole(process.time_constant, scan)
    late = _pole(process.time_constant, (1 - part) * scan)
    response = process.gain * np.array([*np.zeros(whole + 1), 1 - late, late - pole])
    whole, part = _scans(tuning.model.delay, scan)
    pending = np.append(1.0, (1 - tuning.closed_loop_pole) * np.array([*np.ones(whole), part]))
    action = beta * tuning.controller_gain * np.array([1.0, -_pole(tuning.cancelled_lag, scan)])
    lags = _product([1.0, -pole], pending, [1.0, beta - 1])
    # The controller's integrator cancels the disturbance's, so neither is among these factors.
    characteristic = polynomial.polyadd(_product([1.0, -1.0], lags), _product(response, action))
    noise = disturbance.deviation * disturbance.polynomial
    profile = (phi * _product(noise, lags), _product(characteristic, [1.0, phi - 1]))
    move = (-_product(noise, action, [1.0, -pole]), characteristic)
    return DahlinPrediction(_variance(*profile), _variance(*move), profile, move)


def tune_dahlin(
    process: FirstOrderModel,
    disturbance: Disturbance,
    scan_time: float,
    *,
    move_weight: float = 0.0,
    display_filter: float = 1.0,
) -> DahlinTuning:
    """The α and β that minimise the profile's variance plus `move_weight` (ρ) times that of the moves."""
    from scipy.optimize import minimize

    not_negative(move_weight, "The move weight")
    shape = Disturbance(disturbance.coefficients, 1.0)

    def cost(pair: Array) -> float:
        tuning = DahlinTuning(process, scan_time, *pair)
        loop = predict_dahlin(process, shape, tuning, display_filter=display_filter)
        return (
            math.log(loop.profile_variance + move_weight * loop.move_variance) if loop.is_stable else math.inf
        )

    bounds = [(0.0, _SLOWEST_POLE), (_HEAVIEST_FILTER, 1.0)]
    grid = np.stack(np.meshgrid(*(np.linspace(*ends, _GRID) for ends in bounds)), axis=-1).reshape(-1, 2)
    start = min(grid, key=cost)
    # A simplex that points inwards cannot collapse on to the bound that the grid's best point lies on.
    simplex = np.vstack([start, start + np.diag(np.where(start > 0.5, -0.5, 0.5)) / _GRID])
    options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-11}
    best = minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options).x
    return DahlinTuning(process, scan_time, float(best[0]), float(best[1]))


def _variance(numerator: Array, denominator: Array) -> float:
    """The sum of the squared impulse response, or infinity if it grows, by the Schur-Cohn recursion."""
    size = max(len(numerator), len(denominator))
    b, a = (np.append(p, np.zeros(size - len(p))) for p in (numerator, denominator))
    total = 0.0
    while len(a):
        if a[0] <= 0:
            return math.inf
        total += b[-1] ** 2 / a[0]
        a, b = (a - a[-1] / a[0] * a[::-1])[:-1], (b - b[-1] / a[0] * a[::-1])[:-1]
    return float(total / denominator[0])


def _scans(delay: float, scan_time: float) -> tuple[int, float]:
    whole, part = divmod(round(delay / scan_time, 9), 1.0)
    return int(whole), part


def _pole(time_constant: float, interval: float) -> float:
    return math.exp(-interval / time_constant) if time_constant else 0.0


def _time_constant(pole: float, interval: float) -> float:
    return -interval / math.log(pole) if pole else 0.0


def _product(*factors: ArrayLike) -> Array:
    return reduce(np.convolve, (np.asarray(factor, dtype=float) for factor in factors))
