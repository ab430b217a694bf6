"""The least-squares fit of a gain, a lag and a delay to the record of a bump test."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .arguments import Array
from .bump_record import BumpRecord
from .first_order import lagged
from .lag_search import refine, search_grid

_SEARCH_SAMPLES = 3000
_TINY = float(np.finfo(float).tiny)


class BumpRegression:
    """The best fit, on top of a constant or, if `drifting`, on top of a straight line in time.

    Only the lag and the delay are searched for. The gain and the baseline follow from them linearly.
    """

    def __init__(
        self, record: BumpRecord, *, drifting: bool, hints: Sequence[tuple[float, float]] = ()
    ) -> None:
        self.record, self.drifting = record, drifting
        moved = np.append(True, np.diff(record.input) != 0)
        # Counted from the bump, since seconds from an epoch leave too few digits to differentiate by.
        self._knots = record.input_time[moved] - record.bump_time
        self._moves = record.input[moved] - record.resting_input
        self._time = record.time - record.bump_time
        self._baseline = self._baseline_basis(self._time)

        self.lag, self.delay = refine(
            self._residuals_of, self._costs(), record.interval, record.duration, hints
        )
        self.shape = self._shape(self.lag, self.delay, self._time)
        self.gain = _slope(_beyond(self._baseline, self.shape), record.output)
        self.residuals = self._residuals_of(self.lag, self.delay)
        self.fitted = record.output - self.residuals
        baseline = self.fitted - self.gain * self.shape
        self.drift = float((baseline[-1] - baseline[0]) / np.ptp(self._time)) if drifting else 0.0
        self.resting_output = float(baseline[0] - self.drift * self._time[0])

    def predict(self, time: Array) -> Array:
        since = time - self.record.bump_time
        return self.resting_output + self.drift * since + self.gain * self._shape(self.lag, self.delay, since)

    @property
    def response(self) -> float:
        """How far the input moved the output."""
        return abs(self.gain) * float(np.ptp(self.shape))

    @property
    def explained(self) -> float:
        return float(1 - np.var(self.residuals) / np.var(self.record.output))

    @cached_property
    def correlation(self) -> float:
        """That of each residual with the next, or zero if it is negative."""
        return _correlation(self.residuals)

    @cached_property
    def noise(self) -> float:
        return _equivalent_noise(self.residuals, 4 + self.drifting)

    @property
    def significance(self) -> float:
        """The response, in deviations of what noise alone would give."""
        size = abs(self.gain) * float(np.linalg.norm(_beyond(self._baseline, self.shape)))
        return size / max(self.noise, 1e-150)

    @property
    def sharpness(self) -> float:
        """The same for the changes from sample to sample.

        Noise that wanders can hide how far the output moved, but not that it moved when the input did.
        """
        size = abs(self.gain) * float(np.std(np.diff(self.shape))) * np.sqrt(len(self.shape))
        return float(size / max(_equivalent_noise(np.diff(self.residuals), 4 + self.drifting), 1e-150))

    @cached_property
    def standard_errors(self) -> list[float]:
        """Of the gain, the lag, the delay, the resting output and any drift."""
        longer, later = 1e-4 * self.lag, 1e-4 * self.record.interval
        columns = [
            self.shape,
            self.gain * (self._shape(self.lag + longer, self.delay, self._time) - self.shape) / longer,
            self.gain * (self._shape(self.lag, self.delay + later, self._time) - self.shape) / later,
            *(self._time**power for power in range(1 + self.drifting)),
        ]
        sensitivities = np.column_stack(columns)
        sizes = np.maximum(np.linalg.norm(sensitivities, axis=0), 1e-150)
        _, singular, directions = np.linalg.svd(sensitivities / sizes, full_matrices=False)
        spreads = np.linalg.norm(directions.T / np.maximum(singular, 1e-16), axis=1) / sizes
        noise = max(self.noise, _lasting_noise(self.residuals))
        return [noise * float(spread) for spread in spreads]

    def _shape(self, lag: float, delay: float | Array, time: Array) -> Array:
        return lagged(self._knots, self._moves, lag, time - delay)

    def _baseline_basis(self, time: Array) -> Array:
        return np.linalg.qr(np.vander(time - time.mean(), 1 + self.drifting))[0]

    def _residuals_of(self, lag: float, delay: float) -> Array:
        shape = _beyond(self._baseline, self._shape(lag, delay, self._time))
        output = _beyond(self._baseline, self.record.output)
        return output - _slope(shape, output) * shape

    def _costs(self) -> Array:
        """For each point of the search grid, the sum of squares that it leaves, less a constant."""
        stride = max(1, len(self._time) // _SEARCH_SAMPLES)
        time = self._time[::stride]
        basis = self._baseline_basis(time)
        output = _beyond(basis, self.record.output[::stride])
        lags, delays = search_grid(self.record.interval, self.record.duration)
        shapes = (_beyond(basis, self._shape(lag, delays[:, None], time)) for lag in lags)
        return -np.array([(rows @ output) ** 2 / np.maximum((rows**2).sum(axis=1), _TINY) for rows in shapes])


def _correlation(residuals: Array) -> float:
    power = max(float(residuals @ residuals), _TINY)
    return float(np.clip(residuals[1:] @ residuals[:-1] / power, 0.0, 1.0))


def _equivalent_noise(residuals: Array, unknowns: int) -> float:
    """The deviation of the white noise that would disturb a fit as much as the residuals do.

    Slow residuals repeat themselves, so many samples of them average out no better than a few.
    """
    count, correlation = len(residuals), _correlation(residuals)
    repeats = min((1 + correlation) / max(1 - correlation, 1e-12), count)
    return float(np.sqrt(residuals @ residuals / (count - unknowns) * repeats))


def _lasting_noise(residuals: Array) -> float:
    """The same from every correlation until they die out. White noise on top of slow misleads the first."""
    count = len(residuals)
    products = np.fft.irfft(np.abs(np.fft.rfft(residuals, 2 * count)) ** 2)[:count]
    lasting = products[1 : np.argmax(products <= 0) or 1]
    return float(np.sqrt((products[0] + 2 * lasting.sum()) / count))


def _beyond(basis: Array, signals: Array) -> Array:
    """What is left of each row of `signals` once its share of the orthonormal `basis` is taken out."""
    return signals - signals @ basis @ basis.T


def _slope(shape: Array, output: Array) -> float:
    return float(shape @ (output - output.mean()) / max(float(shape @ shape), _TINY))
