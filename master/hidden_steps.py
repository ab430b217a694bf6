"""Finding the step of a fixed-step solver inside an FMU, which FMI 2 has no way to declare.

Its outputs are staircases. A master that took each stair for a jump would spend all its steps on them.
"""

import contextlib
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..foundation.errors import RunError
from ..participants.description import Capabilities
from ..participants.trial.specimen import Specimen

_BRIEFEST, _LONGEST = 1e-9, 0.25  # shares of the run
_ROUND_DIGITS = (8, 6, 5, 4, 3, 2.5, 2, 1.25, 1)
_STAIRS_CHECKED = 12


@dataclass(frozen=True)
class HiddenStep:
    size: float
    is_demanded: bool
    """The FMU fails at other steps, rather than lag behind."""

    def corrected(self, capabilities: Capabilities) -> Capabilities:
        """What the FMU would have declared, if it could."""
        variable_step = capabilities.variable_step and not self.is_demanded
        return replace(capabilities, step_quantum=self.size, variable_step=variable_step)


@dataclass(frozen=True)
class StepSearch:
    new_specimen: Callable[[], contextlib.AbstractContextManager[Specimen]]
    start: float
    stop: float

    def find(self, named: float | None) -> HiddenStep | None:
        """`named` is the step of the FMU's default experiment."""
        try:
            with self.new_specimen() as specimen:
                # The first pause may be a dead time.
                pause = self._longest_pause(specimen)
                waited, pause = pause, pause and self._longest_pause(specimen)
        except RunError:
            insists = named and self._can_step(named) and not self._can_step(1.5 * named)
            return HiddenStep(named, True) if named and insists else None
        if not pause:
            return None
        power = math.floor(math.log10(pause))
        round_sizes = [float(f"{digits}e{each}") for each in (power + 1, power) for digits in _ROUND_DIGITS]
        for size in (named or 0.0, *round_sizes):
            if pause < size < 6 * pause and self._moves_once_in(size, 3 * waited):
                return HiddenStep(size, False)
        return None

    def _longest_pause(self, specimen: Specimen) -> float:
        """Of steps that double until two in a row move the outputs, the last that did not. Or 0."""
        length = self.stop - self.start
        size, pause = _BRIEFEST * length, 0.0
        before, moves = specimen.smooth_values(), 0
        while moves < 2:
            if not len(before) or size > min(_LONGEST * length, self.stop - specimen.time):
                return pause if moves else 0.0
            specimen.advance(size)
            after = specimen.smooth_values()
            pause, moves = (size, 0) if _are_equal(before, after) else (pause, moves + 1)
            before, size = after, 2 * size
        return pause

    def _moves_once_in(self, size: float, after: float) -> bool:
        """Whether the outputs stand still between the multiples of `size`, and move across each."""
        first = math.ceil(after / size)
        times = self.start + size * np.add.outer(range(first, first + _STAIRS_CHECKED), (0.1, 0.9)).ravel()
        seen = []
        with self.new_specimen() as specimen:
            for time in times[times < self.stop]:
                specimen.advance(time - specimen.time)
                seen.append(specimen.smooth_values())
        stood = list(itertools.starmap(_are_equal, itertools.pairwise(seen)))
        return len(stood) > 4 and all(stood[0::2]) and not any(stood[1::2])

    def _can_step(self, size: float) -> bool:
        with self.new_specimen() as specimen, contextlib.suppress(RunError):
            specimen.advance(size)
            return True
        return False


def _are_equal(one: np.ndarray, other: np.ndarray) -> bool:
    return np.array_equal(one, other, equal_nan=True)
