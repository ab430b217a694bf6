"""Feedback designs for several operating points, joined into one controller."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..foundation import InputError
from .quadratic import FeedbackDesign


@dataclass(frozen=True, eq=False)
class GainSchedule:
    """A design for each of the rising `points` of a scheduling signal."""

    points: tuple[float, ...]
    designs: tuple[FeedbackDesign, ...]

    def parameters(self) -> dict[str, Any]:
        """The parameters of a `ScheduledStateFeedback`. Its set points are left to be connected."""
        return {
            "points": list(self.points),
            "gains": np.vstack([design.gain for design in self.designs]).tolist(),
            "integral_gains": np.vstack([design.integral_gain for design in self.designs]).tolist(),
            "biases": [design.system.resting_inputs.tolist() for design in self.designs],
            "proportional_on_measurement": any(design.integral_gain.any() for design in self.designs),
            "sample_time": self.designs[0].system.sample_time,
        }


def gain_schedule(designs: Mapping[float, FeedbackDesign]) -> GainSchedule:
    """Join sampled designs, keyed by the value of the scheduling signal that each was made for."""
    if not designs:
        raise InputError("A gain schedule needs at least one design.")
    points = sorted(designs)
    first = designs[points[0]].system
    for point in points:
        system = designs[point].system
        if not system.sample_time or system.sample_time != first.sample_time:
            raise InputError(
                f"The design at {point:g} has the sample time {system.sample_time:g} s. "
                "Make every design with the same sample_time, above zero."
            )
        if (system.states, system.inputs) != (first.states, first.inputs):
            raise InputError(f"The designs at {points[0]:g} and {point:g} have different states or inputs.")
    return GainSchedule(tuple(map(float, points)), tuple(designs[point] for point in points))
