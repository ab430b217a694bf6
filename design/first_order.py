"""The model of most mill loops, a gain with one lag and a delay, and its lambda tuning."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import InputError
from .arguments import Array, finite_array, not_negative, positive
from .frequency_response import FrequencyResponse, frequencies_around
from .linear_system import python_control

if TYPE_CHECKING:
    from scipy import signal

_DELAYS_PER_CLOSED_LOOP_TIME = 3.0
_SAMPLES_PER_CLOSED_LOOP_TIME = 20


@dataclass(frozen=True)
class FirstOrderModel:
    """gain · exp(-delay s) / (1 + time_constant s), with times in seconds."""

    gain: float
    time_constant: float
    delay: float = 0.0

    def __post_init__(self) -> None:
        if not math.isfinite(self.gain) or self.gain == 0:
            raise InputError(f"The gain must be a finite number other than zero, not {self.gain:g}.")
        not_negative(self.time_constant, "The time constant")
        not_negative(self.delay, "The delay")

    def frequency_response(self, frequencies: ArrayLike | None = None) -> FrequencyResponse:
        """The response at `frequencies` in rad/s, with the exact delay."""
        if frequencies is None:
            frequencies = frequencies_around(np.array([1 / t for t in (self.time_constant, self.delay) if t]))
        omega = np.atleast_1d(finite_array(frequencies, "frequencies"))
        values = self.gain * np.exp(-1j * omega * self.delay) / (1 + 1j * omega * self.time_constant)
        return FrequencyResponse(omega, values[:, None, None], ("input",), ("output",))

    def to_scipy(self, pade_order: int = 3) -> "signal.TransferFunction":
        """A transfer function with a Padé approximation for the delay."""
        from scipy import signal

        return signal.TransferFunction(*self._polynomials(pade_order))

    def to_control(self, pade_order: int = 3) -> Any:
        """The same for python-control."""
        return python_control().tf(*self._polynomials(pade_order))

    def _polynomials(self, order: int) -> tuple[Array, Array]:
        if order < 1:
            raise InputError(f"pade_order must be 1 or more, not {order}.")
        powers = np.arange(order if self.delay else 0, -1, -1)
        pade = np.array([math.comb(order, k) / math.perm(2 * order, k) for k in powers]) * self.delay**powers
        lag = [self.time_constant, 1.0] if self.time_constant else [1.0]
        return self.gain * pade * (-1.0) ** powers, np.polymul(pade, lag)


@dataclass(frozen=True)
class PITuning:
    """u = gain (e + ∫e dt / integral_time), and the closed-loop time constant that it aims at.

    The margins are those of the continuous loop around the model; the phase margin is in degrees.
    """

    gain: float
    integral_time: float
    closed_loop_time: float
    gain_margin: float
    phase_margin: float

    @property
    def sample_time(self) -> float:
        """A round sample time that is short enough for a sampled controller to act as the continuous one."""
        longest = min(self.closed_loop_time, 2 * self.integral_time) / _SAMPLES_PER_CLOSED_LOOP_TIME
        decade = 10.0 ** math.floor(math.log10(longest))
        return max(digit * decade for digit in (1, 2, 5) if digit == 1 or digit * decade <= longest)

    def parameters(self) -> dict[str, float]:
        """The parameters of a `PI`, `ContinuousPI` or `PID` with this tuning."""
        return {"gain": self.gain, "integral_time": self.integral_time}


def lambda_tuning(
    model: FirstOrderModel, closed_loop_time: float | None = None, *, integrating: bool = False
) -> PITuning:
    """The PI whose zero cancels the lag, so that a set-point step settles with `closed_loop_time` (λ).

    By default λ is the time constant or three delays, whichever is longer: no faster than the open
    loop, and with a gain margin above 6. An `integrating` process, such as a level, has no lag to cancel:
    it rises at gain over time constant. There λ is the time to arrest a load, by default three delays.
    """
    if not model.time_constant:
        raise InputError(
            "Lambda tuning needs a time constant above zero. For a pure delay, give a tenth of the delay."
        )
    if closed_loop_time is None:
        if integrating and not model.delay:
            raise InputError(
                "An integrating process with no delay sets no pace of its own. Give the closed-loop time "
                "(--lambda) in which a load is to be arrested."
            )
        open_loop = 0.0 if integrating else model.time_constant
        closed_loop_time = max(open_loop, _DELAYS_PER_CLOSED_LOOP_TIME * model.delay)
    total = positive(closed_loop_time, "The closed-loop time constant") + model.delay
    if integrating:
        return _integrator_tuning(model, closed_loop_time)
    # What is left of the loop is exp(-delay s) / (total s), whose margins have closed forms.
    return PITuning(
        gain=model.time_constant / (model.gain * total),
        integral_time=model.time_constant,
        closed_loop_time=closed_loop_time,
        gain_margin=math.pi / 2 * total / model.delay if model.delay else math.inf,
        phase_margin=90 - math.degrees(model.delay / total),
    )


def _integrator_tuning(model: FirstOrderModel, closed_loop_time: float) -> PITuning:
    """Both closed-loop poles at -1/λ, with the delay taken to first order."""
    from scipy.optimize import brentq

    delay = model.delay
    integral_time = 2 * closed_loop_time + delay
    rate = integral_time / (closed_loop_time + delay) ** 2

    def lead(frequency: float) -> float:
        """The phase above -180 degrees of the loop, rate (s + 1/integral_time) exp(-delay s) / s²."""
        return math.atan(integral_time * frequency) - delay * frequency

    crossover = math.sqrt((rate**2 + math.hypot(rate**2, 2 * rate / integral_time)) / 2)
    gain_margin = math.inf
    if delay:
        critical = brentq(lead, 1e-3 / (integral_time + delay), math.pi / (2 * delay))
        gain_margin = critical**2 / (rate * math.hypot(critical, 1 / integral_time))
    return PITuning(
        gain=rate * model.time_constant / model.gain,
        integral_time=integral_time,
        closed_loop_time=closed_loop_time,
        gain_margin=gain_margin,
        phase_margin=math.degrees(lead(crossover)),
    )


def lagged(time: Array, signal: Array, time_constant: float, at: Array) -> Array:
    """A unit lag's response at the times `at` to `signal`, which is zero before `time` and held after.

    `signal` has a row per time, and may have columns. The result is exact for any spacing.
    """
    from scipy.linalg import solve_banded

    columns = signal.reshape(len(time), -1)
    decay = np.exp(-np.diff(time) / time_constant)
    # The recursion x[k+1] = decay[k] x[k] + (1 - decay[k]) u[k] is a bidiagonal system.
    bands = np.array([np.ones(len(time)), np.append(-decay, 0.0)])
    drive = np.vstack([np.zeros_like(columns[:1]), (1 - decay)[:, None] * columns[:-1]])
    at_samples = solve_banded((1, 0), bands, drive, check_finite=False)
    last = np.maximum(np.searchsorted(time, at, side="right") - 1, 0)
    remaining = np.exp(-np.maximum(at - time[last], 0.0) / time_constant)[..., None]
    response = columns[last] + (at_samples[last] - columns[last]) * remaining
    return response.reshape(at.shape + signal.shape[1:])
