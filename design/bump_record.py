"""The record of a bump test, checked and with its gaps taken out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..foundation import InputError
from .arguments import Array, finite_array
from .spikes import noise_deviation

FEWEST_SAMPLES = 8
_FEWEST_AFTER_BUMP = 4
# Shares of the input's largest move.
_BUMP = 0.25
_SMALL_BUMP = 0.02  # counts too, if it stands out from all that came before it


@dataclass(frozen=True, eq=False)
class BumpRecord:
    """The good readings of the input and of the output, each at its own times."""

    input_time: Array
    input: Array
    time: Array
    output: Array

    def __post_init__(self) -> None:
        count = min(len(np.unique(self.time)), FEWEST_SAMPLES if len(self.input) else 0)
        if count < FEWEST_SAMPLES:
            raise InputError(f"The record has {count} good samples; a fit needs at least {FEWEST_SAMPLES}.")
        if _is_flat(self.input):
            raise InputError(
                f"The data have no excitation: the input stays at {self.input[0]:g}. "
                "Use a record that starts before the input is bumped."
            )
        if _is_flat(self.output):
            raise InputError(
                f"The output stays at {self.output[0]:g} although the input moves. "
                "Check the column and the sensor."
            )
        if np.count_nonzero(self.time > self.bump_time) < _FEWEST_AFTER_BUMP:
            raise InputError(
                f"The input first moves at {self.bump_time:g} s, too near the end of the record to show a "
                "response. Keep recording until the output has settled."
            )

    @cached_property
    def _bump(self) -> int:
        moves = np.abs(self.input - self.input[0])
        above_noise = min(5 * noise_deviation(self.input), 0.6 * moves.max())
        earlier = np.append(0.0, np.maximum.accumulate(moves)[:-1])
        least = np.clip(10 * earlier, _SMALL_BUMP * moves.max(), _BUMP * moves.max())
        return int(np.argmax(moves > np.maximum(least, above_noise)))

    @property
    def bump_time(self) -> float:
        return float(self.input_time[self._bump])

    @property
    def duration(self) -> float:
        """The time from the first bump to the end."""
        return float(self.time[-1]) - self.bump_time

    @cached_property
    def interval(self) -> float:
        return float(np.median(np.diff(np.unique(self.time))))

    @cached_property
    def resting_input(self) -> float:
        """A measured input is noisy, so this is a mean over samples before the first bump."""
        quiet = self.input[: max(1, self._bump // 2)]
        return float(quiet[0] if np.ptp(quiet) == 0 else quiet.mean())

    def unseen_move(self) -> tuple[float, float] | None:
        """The longest unusual gap in the input's readings across which it made a large move."""
        gaps, moves = np.diff(self.input_time), np.abs(np.diff(self.input))
        # A historian that logs only changes leaves gaps too, but there each reading is the move itself.
        if np.mean(moves < _SMALL_BUMP * np.ptp(self.input)) < 0.5:
            return None
        suspect = (gaps > 3 * np.median(gaps)) & (moves > _BUMP * np.ptp(self.input))
        row = int(np.argmax(gaps * suspect))
        return (float(self.input_time[row]), float(self.input_time[row + 1])) if suspect.any() else None

    def held_input(self) -> Array:
        """The input at the output's times."""
        return self.input[np.maximum(np.searchsorted(self.input_time, self.time, side="right") - 1, 0)]

    def without_inputs(self, dropped: NDArray[np.bool_]) -> "BumpRecord":
        return BumpRecord(self.input_time[~dropped], self.input[~dropped], self.time, self.output)

    def without_outputs(self, dropped: NDArray[np.bool_]) -> "BumpRecord":
        return BumpRecord(self.input_time, self.input, self.time[~dropped], self.output[~dropped])


def bump_record(time: ArrayLike, input: ArrayLike, output: ArrayLike) -> BumpRecord:
    """A NaN is a gap in its own signal only, so a bad output does not hide when the input moved."""
    t = finite_array(time, "time")
    u, y = finite_array(input, "input", gaps=True), finite_array(output, "output", gaps=True)
    if not (t.ndim == 1 and t.shape == u.shape == y.shape):
        raise InputError(
            f"time, input and output must be lists of one length, not {t.shape}, {u.shape}, {y.shape}."
        )
    if np.any(np.diff(t) < 0):
        raise InputError(f"Time runs backwards after {t[np.argmax(np.diff(t) < 0)]:g} s. Sort the record.")
    return BumpRecord(t[np.isfinite(u)], u[np.isfinite(u)], t[np.isfinite(y)], y[np.isfinite(y)])


def _is_flat(signal: Array) -> bool:
    return bool(np.ptp(signal) <= 1e-12 * np.abs(signal).max())
