"""Gain, lag and delay from a record in which an input was bumped."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import InputError
from .arguments import Array, finite_array
from .first_order import FirstOrderModel, lagged

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_FEWEST_SAMPLES = 8
_FEWEST_AFTER_BUMP = 4
_SEARCH_SAMPLES = 3000
_SIGNIFICANT_DEVIATIONS = 5.0  # well above chance, since the search over lags and delays picks the luckiest
_RESTLESS = 0.05  # of the response
_POOR_FIT = 0.8
_SETTLING_LAGS = 2.0


@dataclass(frozen=True)
class Uncertainty:
    """The standard error of each of a model's figures."""

    gain: float
    time_constant: float
    delay: float


@dataclass(frozen=True, eq=False)
class BumpFit:
    """An identified model, and the record with the model's response beside it.

    The process rested at `resting_input` and `resting_output`. `explained` is the share of the
    output's variance that the model accounts for.
    """

    model: FirstOrderModel
    uncertainty: Uncertainty
    resting_input: float
    resting_output: float
    explained: float
    warnings: tuple[str, ...]
    time: Array = field(repr=False)
    input: Array = field(repr=False)
    output: Array = field(repr=False)
    fitted: Array = field(repr=False)

    def plot(self, input_name: str = "input", output_name: str = "output") -> "Figure":
        """The output with the model's response, what is left over, and the input."""
        from .plots import bump_figure

        return bump_figure(self, input_name, output_name)


def identify_bump_test(time: ArrayLike, input: ArrayLike, output: ArrayLike) -> BumpFit:
    """Fit a `FirstOrderModel` by least squares to a record that starts at rest.

    The input may move any number of times, and counts as held between samples, which may be uneven.
    """
    t, u, y = _record(time, input, output)
    # A measured input is noisy, so its resting value is a mean over the samples before the first bump.
    bump = int(np.argmax(np.abs(u - u[0]) > 0.25 * np.abs(u - u[0]).max()))
    quiet = u[: max(1, bump // 2)]
    resting_input = float(u[0] if np.ptp(quiet) == 0 else quiet.mean())
    if np.count_nonzero(t > t[bump]) < _FEWEST_AFTER_BUMP:
        raise InputError(
            f"The input first moves at {t[bump]:g} s, too near the end of the record to show a response. "
            "Keep recording until the output has settled."
        )
    duration = float(t[-1] - t[bump])
    interval = float(np.median(np.diff(np.unique(t))))
    kept = np.append(True, np.diff(u) != 0)
    knots, moves = t[kept], u[kept] - resting_input

    def shape(lag: float, delay: float) -> Array:
        return lagged(knots, moves, lag, t - delay)

    lags, delays = search_grid(interval, duration)
    stride = max(1, len(t) // _SEARCH_SAMPLES)
    scores = [
        _explained(lagged(knots, moves, lag, t[::stride] - delays[:, None]), y[::stride]) for lag in lags
    ]
    lag, delay = refine(
        lambda lag, delay: y - _line(shape(lag, delay), y), -np.array(scores), interval, duration
    )
    response = shape(lag, delay)
    fitted = _line(response, y)
    gain = _slope(response, y)
    noise = _noise_deviation(y - fitted)
    if not abs(gain) * np.linalg.norm(response - response.mean()) > _SIGNIFICANT_DEVIATIONS * noise:
        raise InputError(
            "The output shows no response to the input that stands out from its noise. Check that the "
            "columns are the right ones, or repeat the test with a larger or longer bump."
        )
    model = FirstOrderModel(gain, lag, delay)
    explained = float(1 - np.var(y - fitted) / np.var(y))
    return BumpFit(
        model=model,
        uncertainty=_uncertainty(shape, model, noise, interval),
        resting_input=resting_input,
        resting_output=float(np.mean(fitted - gain * response)),
        explained=explained,
        warnings=_unrest(float(t[bump]), (y - fitted)[:bump], float(np.ptp(fitted)))
        + _warnings(model, explained, interval, duration),
        time=t,
        input=u,
        output=y,
        fitted=fitted,
    )


def search_grid(interval: float, duration: float) -> tuple[Array, Array]:
    """The lags and delays worth trying on a response sampled every `interval` for `duration`."""
    delays = np.union1d(np.linspace(0, 0.9 * duration, 40), np.geomspace(interval / 2, 0.9 * duration, 40))
    return np.geomspace(interval / 4, 4 * duration, 24), delays


def refine(
    residuals: Callable[[float, float], Array], costs: Array, interval: float, duration: float
) -> tuple[float, float]:
    """The lag and delay of least squared `residuals`, given their `costs` over the search grid."""
    from scipy.optimize import least_squares

    lags, delays = search_grid(interval, duration)
    row, column = np.unravel_index(costs.argmin(), costs.shape)
    size = np.linalg.norm(residuals(lags[row], delays[column])) or 1.0

    def descend(log_lag: float, samples: float) -> tuple[float, Array]:
        fit = least_squares(
            lambda x: residuals(interval * np.exp(x[0]), interval * x[1]) / size,
            [log_lag, min(max(samples, 1e-3), duration / interval)],
            bounds=([np.log(0.02), 0.0], [np.log(100 * duration / interval), duration / interval]),
            x_scale="jac",
            gtol=1e-12,
        )
        return fit.cost, fit.x

    first = descend(np.log(lags[row] / interval), delays[column] / interval)
    # The cost has a kink wherever the delay passes a sample, and a descent can stop at one.
    restarts = [descend(max(first[1][0], -1.0), first[1][1] + shift) for shift in (-1.0, -0.5, 0.5, 1.0)]
    log_lag, samples = min([first, *restarts], key=lambda fit: fit[0])[1]
    return float(interval * np.exp(log_lag)), float(interval * samples if samples > 1e-6 else 0.0)


def _record(time: ArrayLike, input: ArrayLike, output: ArrayLike) -> tuple[Array, Array, Array]:
    t, u, y = finite_array(time, "time"), finite_array(input, "input"), finite_array(output, "output")
    if not (t.ndim == 1 and t.shape == u.shape == y.shape):
        raise InputError(
            f"time, input and output must be lists of one length, not {t.shape}, {u.shape}, {y.shape}."
        )
    if len(np.unique(t)) < _FEWEST_SAMPLES:
        raise InputError(
            f"The record has {len(np.unique(t))} samples; a fit needs at least {_FEWEST_SAMPLES}."
        )
    if np.any(np.diff(t) < 0):
        raise InputError(f"Time runs backwards after {t[np.argmax(np.diff(t) < 0)]:g} s. Sort the record.")
    if np.ptp(u) <= 1e-12 * np.abs(u).max():
        raise InputError(
            f"The data have no excitation: the input stays at {u[0]:g}. "
            "Use a record that starts before the input is bumped."
        )
    if np.ptp(y) <= 1e-12 * np.abs(y).max():
        raise InputError(
            f"The output stays at {y[0]:g} although the input moves. Check the column and the sensor."
        )
    return t, u, y


def _explained(responses: Array, y: Array) -> Array:
    """The sum of squares of `y` that a straight line in each row of `responses` accounts for."""
    centered = responses - responses.mean(axis=-1, keepdims=True)
    return (centered @ (y - y.mean())) ** 2 / np.maximum((centered**2).sum(axis=-1), np.finfo(float).tiny)


def _slope(response: Array, y: Array) -> float:
    centered = response - response.mean()
    return float(centered @ (y - y.mean()) / max(centered @ centered, np.finfo(float).tiny))


def _line(response: Array, y: Array) -> Array:
    return y.mean() + _slope(response, y) * (response - response.mean())


def _noise_deviation(residuals: Array) -> float:
    """The deviation of the white noise that would disturb a fit as much as these residuals do.

    Slow residuals repeat themselves, so many samples of them average out no better than a few.
    """
    power = float(residuals @ residuals)
    correlation = np.clip(residuals[1:] @ residuals[:-1] / power, 0.0, 1.0) if power else 0.0
    repeats = min((1 + correlation) / max(1 - correlation, 1e-12), len(residuals))
    return float(np.sqrt(power / (len(residuals) - 4) * repeats))


def _uncertainty(
    shape: Callable[[float, float], Array], model: FirstOrderModel, noise: float, interval: float
) -> Uncertainty:
    lag, delay, step = model.time_constant, model.delay, 1e-4
    response = shape(lag, delay)
    sensitivities = np.column_stack(
        [
            response,
            model.gain * (shape(lag * (1 + step), delay) - response) / (lag * step),
            model.gain * (shape(lag, delay + interval * step) - response) / (interval * step),
            np.ones_like(response),
        ]
    )
    sizes = np.maximum(np.linalg.norm(sensitivities, axis=0), 1e-150)
    _, singular, directions = np.linalg.svd(sensitivities / sizes, full_matrices=False)
    errors = noise * np.linalg.norm(directions.T / np.maximum(singular, 1e-16), axis=1) / sizes
    return Uncertainty(*errors[:3].tolist())


def _unrest(time: float, residuals: Array, response: float) -> tuple[str, ...]:
    """A warning if the output wandered before the bump by more than its noise explains."""
    if len(residuals) < _FEWEST_SAMPLES:
        return ()
    wander = np.ptp([quarter.mean() for quarter in np.array_split(residuals, 4)])
    if wander < max(_RESTLESS * response, 2 * np.median(np.abs(np.diff(residuals)))):
        return ()
    return (
        f"The output was not at rest before the bump at {time:g} s, which spoils the fit. "
        "Let it settle for longer, or leave out the start of the record (--start).",
    )


def _warnings(model: FirstOrderModel, explained: float, interval: float, duration: float) -> tuple[str, ...]:
    found = []
    if model.delay + _SETTLING_LAGS * model.time_constant > duration:
        found.append(
            "The output had not settled when the record ended, so the gain and the time constant are "
            f"extrapolated; only their ratio, {model.gain / model.time_constant:.4g} per second, is firm. "
            "Record for longer, unless the process integrates, as a level does."
        )
    if model.time_constant < interval / 2:
        found.append(
            f"The lag is too short for samples {interval:g} s apart to tell it from delay. Sample faster."
        )
    if explained < _POOR_FIT:
        found.append(
            f"The model explains only {100 * explained:.0f} % of the output's variance. "
            "Look at the plot for noise, drift or a disturbance."
        )
    return tuple(found)
