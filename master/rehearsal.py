"""The questions put to a supplier's FMU before a run. They are meant for a process that may be lost."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..foundation.errors import RunError
from ..participants.description import Capabilities, Kind, Role
from ..participants.interface import Experiment
from ..participants.trial.specimen import Specimen, relative_difference
from .hidden_steps import HiddenStep, StepSearch
from .parts import Part
from .settings import Settings

# A trial covers a hundredth of the run. Errors partly add up and partly decay over the rest.
_ACCUMULATION = 30
_PUSH = 0.01  # of each input's size, lest the FMU be at rest
_STEPS_SIDE_BY_SIDE = 3
_MOST_VALUES_READ_BACK = 100
ROUNDING = 1e-12


@dataclass(frozen=True)
class StepDependence:
    needed_step: float
    """The step below which its own error meets the tolerance."""
    order: float
    reached: np.ndarray
    """The smooth values at the end of the trial, by its shortest steps."""
    uncertainty: np.ndarray


class Rehearsal:
    def __init__(self, part: Part, settings: Settings) -> None:
        self.part = _in_process(part)
        self.settings = settings
        self.calls = 0
        self._go_by(part.description.capabilities)

    def _go_by(self, capabilities: Capabilities) -> None:
        own_step, length = self.part.limits.step, self.settings.stop - self.settings.start
        self.is_flexible = capabilities.variable_step and not own_step
        self.has_own_grid = bool(capabilities.step_quantum)
        self.window = min(length / 100, self.part.limits.max_step or math.inf)
        if not self.is_flexible:  # it must see no other step than in the run
            self.window = own_step or capabilities.preferred_step or self.settings.step or length / 1000
        elif quantum := capabilities.step_quantum:
            self.window = min(max(round(self.window / quantum / 2), 1) * 2 * quantum, 25 * self.window)

    def values_not_taken(self) -> list[str]:
        """The parameters for which, once initialised, it reports other values than it was given."""
        variables, lost = self.part.description.variables, []
        with self._specimen(self.part) as specimen:
            for name, given in list(self.part.values.items())[:_MOST_VALUES_READ_BACK]:
                variable = variables[name]
                if variable.role is Role.PARAMETER and variable.kind not in (Kind.STRING, Kind.BINARY):
                    shown = np.ravel(specimen.participant.read(variable)).astype(float)
                    lost += [] if np.allclose(shown, np.ravel(given).astype(float), 1e-6, 0) else [name]
        return lost

    def hidden_step(self) -> HiddenStep | None:
        """To be asked before any steps, so that the other trials keep to what it finds."""
        capabilities = self.part.description.capabilities
        search = StepSearch(lambda: self._specimen(self.part), self.settings.start, self.settings.stop)
        if found := search.find(capabilities.preferred_step):
            self._go_by(found.corrected(capabilities))
        return found

    def step_dependence(self) -> StepDependence | None:
        """One step against two half steps; and if those differ, whether shorter ones converge."""
        if self.has_own_grid:
            return None
        tolerance, window = self.settings.accuracy, (self.settings.stop - self.settings.start) / 100
        coarse, *_ = self._gain_from_halving(window, 1)
        for pieces in (8, 64, 512) if coarse > tolerance else ():
            fine, reached, sizes = self._gain_from_halving(window, pieces)
            fine = max(fine, 1e-16)
            if fine < 0.1 and fine < coarse / 4:
                order = min(max(round(math.log(coarse / fine, 8)), 1), 4) if coarse < 1 else 1
                shrink = min((tolerance / (_ACCUMULATION * fine)) ** (1 / order), 1.0)
                return StepDependence(
                    shrink * window / pieces, order, reached, 10 * (fine + tolerance) * sizes
                )
            coarse = fine
        return None

    def agrees(self, other: StepDependence) -> bool:
        """Whether this interface ends that trial where the other one was converging."""
        with self._specimen(self.part) as specimen:
            specimen.advance((self.settings.stop - self.settings.start) / 100)
            return bool((np.abs(specimen.smooth_values() - other.reached) <= other.uncertainty).all())

    def gives_slopes(self) -> bool:
        """False if a step fails when it is asked for its outputs' derivatives, and not otherwise."""
        for wanted in (True, False):
            with self._specimen(self.part) as specimen, contextlib.suppress(RunError):
                specimen.participant.wants_slopes = wanted
                specimen.advance(self.window)
                return wanted
        return True

    def follows_curves(self) -> bool:
        """False if a curve in its inputs changes nothing, although holding them at its end value does."""
        ends = []
        for held, curved in ((0.0, 0.0), (0.0, _PUSH), (_PUSH, 0.0)):
            with self._specimen(self.part) as specimen:
                specimen.stir(_PUSH + held)
                specimen.bend(curved, self.window)
                specimen.advance(self.window)
                ends.append(specimen.values())
            if len(ends) == 2 and not np.array_equal(ends[0], ends[1]):
                return True
        return np.array_equal(ends[0], ends[2])

    def replays(self) -> bool:
        """Whether a step comes out the same after a rollback, with another step taken in between."""
        # The second length suits an FMU that discards long steps.
        for length in (self.window, self.window / 1000) if self.is_flexible else (self.window,):
            with self._specimen(self.part) as specimen:
                try:
                    specimen.advance(length)
                    specimen.save()
                    before = specimen.values()
                    specimen.advance(length)
                except RunError:
                    continue
                first = specimen.values()
                specimen.restore()
                specimen.stir(_PUSH / 2)
                specimen.advance(length / 2 if self.is_flexible else length)
                specimen.restore()
                specimen.stir(_PUSH)
                specimen.advance(length)
                sizes = np.abs(before)
                sizes[: len(specimen.nominals)] += specimen.nominals
                error, motion = (
                    relative_difference(first[None], other[None], sizes)
                    for other in (specimen.values(), before)
                )
                # A slow FMU moves so little in one step that even no rollback at all is within tolerance.
                return error <= min(self.settings.accuracy / 10, max(motion / 20, ROUNDING))
        return False

    def alone(self) -> np.ndarray:
        """The values after each of a few steps."""
        with self._specimen(self.part) as specimen:
            return np.array([self._after_step(specimen) for _ in range(_STEPS_SIDE_BY_SIDE)])

    def beside(self, twin: Part) -> np.ndarray:
        """The same, taking turns with another instance that runs ahead on other inputs."""
        with self._specimen(self.part) as specimen, self._specimen(_in_process(twin)) as other:
            other.stir(-_PUSH)
            rows, twins_window = [], Rehearsal(twin, self.settings).window
            for _ in range(_STEPS_SIDE_BY_SIDE):
                other.advance(twins_window)
                rows.append(self._after_step(specimen))
            return np.array(rows)

    def _after_step(self, specimen: Specimen) -> np.ndarray:
        specimen.advance(self.window)
        return specimen.values()

    def _gain_from_halving(self, window: float, pieces: int) -> tuple[float, np.ndarray, np.ndarray]:
        """The largest relative gain; and the smooth values by the shorter steps, with their sizes."""
        ends = []
        for count in (pieces, 2 * pieces):
            with self._specimen(self.part) as specimen:
                sizes = np.maximum(np.abs(specimen.smooth_values()), specimen.nominals)
                for _ in range(count):
                    specimen.advance(window / count)
                ends.append(specimen.smooth_values())
                if specimen.stopped:
                    return 0.0, ends[-1], sizes
        sizes = np.maximum(np.maximum(sizes, np.abs(ends[1])), 1e-9)
        with np.errstate(invalid="ignore"):
            gains = np.abs(ends[0] - ends[1]) / sizes
        return float(np.max(np.nan_to_num(gains, nan=math.inf), initial=0.0)), ends[1], sizes

    @contextlib.contextmanager
    def _specimen(self, part: Part) -> Iterator[Specimen]:
        settings = self.settings
        experiment = Experiment(settings.start, settings.stop, settings.accuracy / 10)
        with Specimen(part.participant(), experiment, part.start_values(settings.seed)) as specimen:
            specimen.stir(_PUSH)
            try:
                yield specimen
            finally:
                self.calls += specimen.calls


def _in_process(part: Part) -> Part:
    return replace(part, loading=replace(part.loading, isolate=False))
