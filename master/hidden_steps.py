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
_STAIRS_CHECKED, _MOST_COUNTED = 12, 100
_USUAL, _FIRST = 1e-3, 5e-8  # shares of the run too: a step where none is named, and the master's shortest
_FAINTEST_MOTION = 1e-7  # relative; less may be the jitter of an iteration


@dataclass(frozen=True)
class HiddenStep:
    size: float
    demanded_because: str = ""
    """What goes wrong at other steps, if that is worse than lagging behind."""

    def corrected(self, capabilities: Capabilities) -> Capabilities:
        """What the FMU would have declared, if it could."""
        variable_step = capabilities.variable_step and not self.demanded_because
        return replace(capabilities, step_quantum=self.size, variable_step=variable_step)


@dataclass(frozen=True)
class StepSearch:
    new_specimen: Callable[[], contextlib.AbstractContextManager[Specimen]]
    start: float
    stop: float

    def find(self, named: float | None) -> HiddenStep | None:
        """`named` is the step of the FMU's default experiment."""
        length = self.stop - self.start
        usual = named if named and 2 * named <= length else _USUAL * length
        brief = min(_FIRST * length, usual / 1000)
        try:
            with self.new_specimen() as specimen:
                # The first pause may be a dead time.
                pause = self._longest_pause(specimen)
                waited, pause = pause, pause and self._longest_pause(specimen)
        except RunError:
            insists = self._can_step(usual, usual) and not self._can_step(usual, brief)
            return HiddenStep(usual, "failed at them") if insists else None
        if not pause:
            counts = self._counts_calls(min(usual, length / 100), brief)
            return HiddenStep(usual, "moves on at each call, however short the step") if counts else None
        power = math.floor(math.log10(pause))
        round_sizes = [float(f"{digits}e{each}") for each in (power + 1, power) for digits in _ROUND_DIGITS]
        sizes = [size for size in (named or 0.0, *round_sizes) if pause < size < 6 * pause]
        for size in sizes:
            if self._moves_once_in(size, 3 * waited):
                return HiddenStep(size)
        for size in sorted(sizes):  # a multiple of the true step would pass too
            if self._drops_remainders(size):
                return HiddenStep(size, "" if self._counts_multiples(size) else "loses time in longer ones")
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

    def _drops_remainders(self, size: float) -> bool:
        """Whether it takes as many steps of `size` as fit in each call, and forgets what is left over."""
        count = min(_MOST_COUNTED, int((self.stop - self.start) / (1.5 * size)))
        if count < _STAIRS_CHECKED:
            return False
        whole = self._reached_by([size] * count)
        return (
            not _are_equal(whole, self._reached_by([size] * (count - 1)))
            and _are_equal(whole, self._reached_by([1.25 * size] * count))
            and _are_equal(whole, self._reached_by([(count + 0.25) * size]))
        )

    def _counts_multiples(self, size: float) -> bool:
        """One that truncates finds only two steps of 0.1 in 0.3."""
        room = int((self.stop - self.start) / size)
        counts = range(1, min(_MOST_COUNTED, math.isqrt(room)))
        exact = [float(f"{count * size:.12g}") for count in counts]
        return _are_equal(self._reached_by(exact), self._reached_by([each + size / 4 for each in exact]))

    def _reached_by(self, sizes: list[float]) -> np.ndarray:
        return self._values_after_each(sizes)[-1]

    def _values_after_each(self, sizes: list[float]) -> list[np.ndarray]:
        seen = []
        with self.new_specimen() as specimen:
            for size in sizes:
                specimen.advance(size)
                seen.append(specimen.smooth_values())
        return seen

    def _counts_calls(self, usual: float, brief: float) -> bool:
        """Whether every output that moves does so about as much in a brief step as in a long one."""
        seen = self._values_after_each([usual, brief, brief, usual - 2 * brief])
        moves = np.abs(np.diff(seen, axis=0))
        moving = moves[-1] > _FAINTEST_MOTION * np.abs(seen[-1])
        return bool(moving.any() and (moves[:-1, moving] > moves[-1, moving] / 30).all())

    def _can_step(self, *sizes: float) -> bool:
        with self.new_specimen() as specimen, contextlib.suppress(RunError):
            for size in sizes:
                specimen.advance(size)
            return True
        return False


def _are_equal(one: np.ndarray, other: np.ndarray) -> bool:
    return np.array_equal(one, other, equal_nan=True)
