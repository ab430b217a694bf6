"""Short runs of one FMU. Each is called in a fresh process, and returns the values that it saw."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...foundation.errors import RunError
from ..description import Kind, Role
from ..drivers.ports import slots_of
from ..interface import DISCARDED, EARLY, EVENT, STOPPED, Experiment, Wiring
from ..isolation.trail import failure_text
from ..placement import Placement, make_local_participant

STEPS = 20
_STIR = 0.01  # of each input's size, so that an FMU at rest has something to show


@dataclass(frozen=True)
class Plan:
    placement: Placement
    start: float
    step: float
    stir: float = 0.0
    """How much the inputs move: 0 leaves them at their start values."""


class _Run:
    def __init__(self, plan: Plan) -> None:
        self.participant = make_local_participant(plan.placement)
        self.participant.threaded = True
        self.plan = plan
        self.time = plan.start
        self.stopped = False

    def initialize(self) -> None:
        participant = self.participant
        participant.instantiate({})
        variables = participant.description.variables.values()
        states = self.plan.placement.fmu.manifest.derivatives
        self._inputs = [each for each in variables if each.role is Role.INPUT and each.continuous]
        watched = [each for each in variables if each.role is Role.OUTPUT or each.name in states]
        participant.wire(
            Wiring(
                real_inputs=self._inputs,
                real_outputs=[each for each in watched if each.kind is Kind.REAL],
                other_outputs=[each for each in watched if each.kind in (Kind.INTEGER, Kind.BOOLEAN)],
            )
        )
        self._set_inputs(0)
        participant.begin_initialization(Experiment(self.plan.start, None, None))
        participant.evaluate_initial()
        self.stopped = participant.end_initialization() == STOPPED

    def values(self) -> np.ndarray:
        participant = self.participant
        return np.concatenate([participant.outputs, *map(np.ravel, participant.other_outputs)], dtype=float)

    def go(self, first: int, last: int, parts: Sequence[float] = (1.0,)) -> np.ndarray:
        """The values after each of these steps. `parts` are the points at which a step is divided."""
        rows = []
        for number in range(first, last):
            self._set_inputs(number)
            for part in parts:
                self._advance_to(self.plan.start + (number + part) * self.plan.step)
            rows.append(self.values())
        return np.array(rows)

    def _set_inputs(self, number: int) -> None:
        buffer = np.asarray(self.participant.inputs)
        for variable, slots in zip(self._inputs, slots_of(self._inputs), strict=True):
            start = np.ravel(0.0 if variable.start is None else variable.start)
            size = variable.nominal or np.where(start == 0, 1.0, np.abs(start))
            moved = start + self.plan.stir * _STIR * size * math.sin(number)
            lowest = -math.inf if variable.minimum is None else variable.minimum
            buffer[slots.start : slots.stop] = np.clip(moved, lowest, variable.maximum)

    def _advance_to(self, end: float) -> None:
        participant = self.participant
        while self.time < end and not self.stopped:
            outcome = participant.step(self.time, end - self.time)
            if outcome == DISCARDED:
                refusal = f"refused a step of {end - self.time:g} s"
                raise RunError(
                    failure_text(participant.name, refusal, self.time, tuple(participant.recent_log()))
                )
            self.time = participant.reached if outcome in (EARLY, STOPPED) else end
            if outcome in (EVENT, EARLY):
                outcome = participant.update(self.time, participant.next_event <= participant.reached, False)
            self.stopped = outcome == STOPPED


@contextlib.contextmanager
def _running(plan: Plan) -> Iterator[_Run]:
    run = _Run(plan)
    try:
        run.initialize()
        yield run
    finally:
        run.participant.close()


def initialize(plan: Plan) -> np.ndarray:
    run = _Run(plan)  # never closed, since a crash in closing is another question
    run.initialize()
    return run.values()


def step(plan: Plan, parts: Sequence[float] = (1.0,)) -> np.ndarray:
    run = _Run(plan)
    run.initialize()
    return run.go(0, STEPS, parts)


def close(plan: Plan) -> list[str]:
    """Whatever it complains of on being closed."""
    with _running(plan) as run:
        run.go(0, 1)
        earlier = len(run.participant.warnings)
    return run.participant.warnings[earlier:]


def replay(plan: Plan) -> tuple[np.ndarray, np.ndarray] | None:
    """The second half of a run, and the same again after going back. None if it cannot go back."""
    run = _Run(plan)
    run.initialize()
    if not run.participant.description.capabilities.rollback:
        return None
    run.go(0, STEPS // 2)
    time, stopped = run.time, run.stopped
    run.participant.save()
    first = run.go(STEPS // 2, STEPS)
    run.participant.restore()
    run.time, run.stopped = time, stopped
    return first, run.go(STEPS // 2, STEPS)


def step_beside_another(plan: Plan) -> np.ndarray:
    """As `step`, but taking turns with a second instance that runs ahead on other inputs."""
    run, other = _Run(plan), _Run(Plan(plan.placement, plan.start, plan.step, -plan.stir))
    run.initialize()
    other.initialize()
    other.go(0, 1)
    rows = []
    for number in range(STEPS):
        other.go(number + 1, number + 2)
        rows.append(run.go(number, number + 1)[0])
    return np.array(rows)
