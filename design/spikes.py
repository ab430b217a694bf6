"""Readings that stand out from their neighbours, and the noise that they are judged against."""

import numpy as np
from numpy.typing import NDArray

from .arguments import Array

_SPIKE_WINDOW = 7  # so a spike lasts three samples at most
_SPIKE_DEVIATIONS = 8.0
_SPIKE = 0.25  # of the signal's range
_MOST_SPIKES = 0.05  # of the samples; any more are the signal itself
_MOST_DROPOUTS = 0.25
_DEVIATIONS_PER_MEDIAN_STEP = 1.048  # of white normal noise


def spikes(signal: Array) -> NDArray[np.bool_]:
    """The brief readings far from their neighbours, as when a transmitter drops out. They may be real."""
    from scipy.ndimage import median_filter

    smooth = median_filter(signal, _SPIKE_WINDOW, mode="mirror")
    least = max(_SPIKE_DEVIATIONS * noise_deviation(signal), _SPIKE * float(np.ptp(smooth)))
    found = np.abs(signal - smooth) > least
    return np.asarray(found & (found.mean() <= _MOST_SPIKES))


def dropouts(signal: Array) -> NDArray[np.bool_]:
    """The readings that stay at one value far outside the rest, such as 0 or -9999. They may be real."""
    found = np.zeros(len(signal), dtype=bool)
    for extreme in (signal.min(), signal.max()):
        stuck = signal == extreme
        if stuck.mean() <= _MOST_DROPOUTS:
            rest = signal[~stuck]
            found |= stuck & (np.abs(rest - extreme).min() > np.ptp(rest) > 0)
    return found


def noise_deviation(signal: Array) -> float:
    """The deviation of the white noise on a signal that mostly moves slowly."""
    return _DEVIATIONS_PER_MEDIAN_STEP * float(np.median(np.abs(np.diff(signal))))
