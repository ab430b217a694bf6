"""Short runs of one FMU. Each is called in a fresh process, and returns the values that it saw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..description import InputShape
from ..interface import Experiment
from ..placement import Placement, make_local_participant
from .specimen import Specimen

STEPS = 20


@dataclass(frozen=True)
class Plan:
    placement: Placement
    start: float
    step: float
    stir: float = 0.0
    """The share of their size by which the inputs move, so that an FMU at rest has something to show."""

    def specimen(self) -> Specimen:
        """Only `close` closes one, since a crash in closing is a question of its own."""
        states = self.placement.fmu.manifest.derivatives
        return Specimen(
            make_local_participant(self.placement), Experiment(self.start, None, None), {}, states
        )

    def go(self, specimen: Specimen, numbers: Sequence[int], shares: Sequence[float] = (1.0,)) -> np.ndarray:
        """The values after each of these steps, which are divided into `shares`."""
        rows = []
        for number in numbers:
            specimen.stir(self.stir * math.sin(number))
            for share in shares:
                specimen.advance(share * self.step)
            rows.append(specimen.values())
        return np.array(rows)


def initialize(plan: Plan) -> np.ndarray:
    return plan.specimen().values()


def step(plan: Plan, shares: Sequence[float] = (1.0,)) -> np.ndarray:
    return plan.go(plan.specimen(), range(STEPS), shares)


def follow_ramp(plan: Plan) -> bool | None:
    """Whether its inputs' slopes make a difference. None if their values make none either."""
    ends = []
    for stir, is_ramp in ((0.0, False), (0.0, True), (plan.stir, False)):
        specimen = plan.specimen()
        participant = specimen.participant
        if participant.description.capabilities.input_shape is not InputShape.POLYNOMIAL:
            return False  # it has refused them outright
        resting = np.array(participant.inputs)
        specimen.stir(plan.stir)
        np.asarray(participant.slopes)[:] = is_ramp * (np.asarray(participant.inputs) - resting) / plan.step
        specimen.stir(stir)
        specimen.advance(plan.step)
        ends.append(specimen.values())
    held, ramped, raised = ends
    return not np.array_equal(held, ramped) or (None if np.array_equal(held, raised) else False)


def close(plan: Plan) -> list[str]:
    """Whatever it complains of on being closed."""
    with plan.specimen() as specimen:
        plan.go(specimen, [0])
        earlier = len(specimen.participant.warnings)
    return specimen.participant.warnings[earlier:]


def replay(plan: Plan) -> tuple[np.ndarray, np.ndarray] | None:
    """The second half of a run, and the same again after going back. None if it cannot go back."""
    specimen, second_half = plan.specimen(), range(STEPS // 2, STEPS)
    if not specimen.participant.description.capabilities.rollback:
        return None
    plan.go(specimen, range(STEPS // 2))
    specimen.save()
    first = plan.go(specimen, second_half)
    specimen.restore()
    return first, plan.go(specimen, second_half)


def step_beside_another(plan: Plan) -> np.ndarray:
    """As `step`, but taking turns with a second instance that runs ahead on other inputs."""
    contrary = replace(plan, stir=-plan.stir)
    specimen, other = plan.specimen(), plan.specimen()
    contrary.go(other, [0])
    rows = []
    for number in range(STEPS):
        contrary.go(other, [number + 1])
        rows.append(plan.go(specimen, [number])[0])
    return np.array(rows)
