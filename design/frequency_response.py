"""Gain and phase against frequency."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..foundation.errors import InputError, suggest
from .arguments import Array

_POINTS = 400
_MARGIN = 30.0  # this far from a pole, its phase is within two degrees of the asymptote


@dataclass(frozen=True, eq=False)
class FrequencyResponse:
    """Complex gains, indexed by frequency (rad/s), output and input."""

    frequencies: Array
    values: NDArray[np.complex128]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    def magnitude(self, *, input: str | None = None, output: str | None = None) -> Array:
        """The amplitude ratio from one input to one output. A sole input or output need not be named."""
        return np.abs(self._channel(input, output))

    def phase(self, *, input: str | None = None, output: str | None = None) -> Array:
        """The phase in degrees, unwrapped along the frequencies."""
        return np.degrees(np.unwrap(np.angle(self._channel(input, output))))

    def _channel(self, input: str | None, output: str | None) -> NDArray[np.complex128]:
        return self.values[:, _index(output, self.outputs, "output"), _index(input, self.inputs, "input")]


def frequencies_around(rates: Array, sample_time: float = 0.0) -> Array:
    """Frequencies that span the corner frequencies `rates`, up to the Nyquist frequency if there is one."""
    corners = rates[rates > 1e-12 * rates.max(initial=0.0)]
    if not corners.size:
        corners = np.ones(1)
    highest = np.pi / sample_time if sample_time else corners.max() * _MARGIN
    return np.geomspace(min(corners.min(), highest) / _MARGIN, highest, _POINTS)


def _index(name: str | None, known: tuple[str, ...], kind: str) -> int:
    if name is None and len(known) == 1:
        return 0
    if name is None:
        raise InputError(f"Say which {kind} you mean, with {kind}= one of: {', '.join(known)}.")
    if name not in known:
        raise InputError(f"There is no {kind} '{name}'. {suggest(name, known)}")
    return known.index(name)
