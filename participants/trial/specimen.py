"""A scratch instance of an FMU, which is stepped alone to learn how it behaves."""

import itertools
import math
from collections.abc import Collection, Mapping
from typing import Any, Self

import numpy as np

from ...foundation.errors import RunError
from ..description import Kind, Role, VariableInfo
from ..interface import DISCARDED, EARLY, EVENT, STOPPED, Experiment, Participant, Wiring
from ..isolation.trail import failure_text

_MOST_LOCALS_WATCHED = 100
_ENDS = frozenset((Role.INPUT, Role.OUTPUT))


class Specimen:
    """It watches the outputs and the variables in `also`. With no output that moves, locals stand in."""

    def __init__(
        self,
        participant: Participant,
        experiment: Experiment,
        values: Mapping[str, Any],
        also: Collection[str] = (),
    ) -> None:
        self.participant = participant
        self.time = experiment.start
        self.calls = 0
        try:
            participant.instantiate(values)
            self._wire(values, also)
            self.stir(0.0)
            participant.begin_initialization(experiment)
            participant.evaluate_initial()
            self.stopped = participant.end_initialization() == STOPPED
        except BaseException:
            participant.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.participant.close()

    def values(self) -> np.ndarray:
        """All that is watched. The first `len(nominals)` are the continuous ones."""
        participant = self.participant
        return np.concatenate([participant.outputs, *map(np.ravel, participant.other_outputs)], dtype=float)

    def smooth_values(self) -> np.ndarray:
        return self.values()[: len(self.nominals)]

    def stir(self, share: float) -> None:
        """Move each input from its start by this share of its size: the other way, if it is at a bound."""
        push = share * self._sizes
        fits = (self._lowest <= self._resting + push) & (self._resting + push <= self._highest)
        moved = np.where(fits, self._resting + push, self._resting - push)
        within = (self._lowest <= moved) & (moved <= self._highest)
        np.asarray(self.participant.inputs)[:] = np.where(within, moved, self._resting)

    def bend(self, share: float, size: float) -> None:
        """Let the inputs curve away, so that a step of this size ends where `stir` would add this share."""
        inputs = np.asarray(self.participant.inputs)
        direction = np.sign(inputs - self._resting)
        np.asarray(self.participant.curvatures)[:] = 2 * share * direction * self._sizes / size**2

    def advance(self, size: float) -> None:
        """One step, resumed after each event. Once the FMU has asked to stop, nothing happens."""
        participant, end = self.participant, self.time + size
        while self.time < end and not self.stopped:
            self.calls += 1
            outcome = participant.step(self.time, size)
            if outcome == DISCARDED:
                log = tuple(participant.recent_log())
                raise RunError(
                    failure_text(participant.name, f"refused a step of {size:g} s", self.time, log)
                )
            self.time = participant.reached if outcome in (EARLY, STOPPED) else end
            if outcome in (EVENT, EARLY):
                outcome = participant.update(self.time, participant.next_event <= participant.reached, False)
            self.stopped, size = outcome == STOPPED, end - self.time

    def save(self) -> None:
        self.participant.save()
        self._saved = self.time, self.stopped

    def restore(self) -> None:
        self.participant.restore()
        self.time, self.stopped = self._saved

    def _wire(self, values: Mapping[str, Any], also: Collection[str]) -> None:
        variables = self.participant.description.variables.values()
        ends = [each for each in variables if each.role in _ENDS or (also and each.name in also)]
        inputs = [each for each in ends if each.role is Role.INPUT and each.continuous]
        watched = [each for each in ends if each.role is not Role.INPUT]
        smooth = [each for each in watched if each.continuous]
        if not smooth:
            moving = (each for each in variables if each.continuous and each.role is Role.LOCAL)
            smooth = list(itertools.islice(moving, _MOST_LOCALS_WATCHED))
        held = [each for each in watched if each.kind is Kind.REAL and not each.continuous]
        counted = [each for each in watched if each.kind in (Kind.INTEGER, Kind.BOOLEAN)]
        self.participant.wire(Wiring(inputs, smooth + held, (), counted))
        self.nominals = _spread(smooth, [each.nominal for each in smooth], 0.0)
        self._resting = _spread(inputs, [values.get(each.name, each.start) for each in inputs], 0.0)
        self._lowest = _spread(inputs, [each.minimum for each in inputs], -math.inf)
        self._highest = _spread(inputs, [each.maximum for each in inputs], math.inf)
        nominals = _spread(inputs, [each.nominal for each in inputs], 1.0)
        self._sizes = np.where(self._resting == 0, nominals, np.abs(self._resting))


def _spread(variables: list[VariableInfo], values: list[Any], default: float) -> np.ndarray:
    """One number for each element of the variables."""
    parts = (
        np.resize(default if value is None else value, math.prod(variable.shape))
        for variable, value in zip(variables, values, strict=True)
    )
    return np.concatenate([np.zeros(0), *parts], dtype=float)


def relative_difference(one: np.ndarray, other: np.ndarray, least_sizes: np.ndarray | float = 0.0) -> float:
    """The largest difference between two runs, which have a row a step, relative to each signal's size."""
    if np.array_equal(one, other, equal_nan=True):
        return 0.0
    if not (np.isfinite(one).all() and np.isfinite(other).all()):
        return math.inf
    sizes = np.maximum(np.maximum(np.abs(one), np.abs(other)).max(axis=0), least_sizes)
    # A signal that is nothing but rounding beside the others has no size of its own.
    return float((np.abs(one - other).max(axis=0) / np.maximum(sizes, 1e-12 * sizes.max())).max())
