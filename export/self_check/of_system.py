"""A whole system's FMU beside its co-simulation, through the same scenario."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..refusal import ExportMismatch
from ..systems import Assignment, SystemDesign
from ..systems.wiring import fmu_names
from .recording import Script, Step, record
from .verdict import Difference, SelfCheck

TOLERANCE = 1e-3
REFERENCE_ROWS = 10_000.618
"""Not a round number, so that the rows miss the ticks, where the FMU and the master show different sides."""
_ROWS_PER_STEP = 20
_SOLVER_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Reference:
    times: np.ndarray
    signals: Mapping[str, np.ndarray]
    changes: Sequence[Assignment]
    """Those that the FMU leaves to its importer, in order."""


def check_system(
    path: Path, design: SystemDesign, reference: Reference, tolerance: float | None
) -> SelfCheck:
    start, stop = reference.times[[0, -1]].tolist()
    changes = [change for change in reference.changes if change.time < stop]
    places = range(_ROWS_PER_STEP, len(reference.times) - 1, _ROWS_PER_STEP)
    compared = {float(reference.times[place]): place for place in places}
    moments = sorted({start, stop, *compared, *(max(change.time, start) for change in changes)})
    names = fmu_names([*design.inputs, *design.parameters])
    steps = [
        Step(time, end - time, {names[c.target]: c.value for c in changes if max(c.time, start) == time})
        for time, end in pairwise(moments)
    ]
    outputs = [pair for pick in design.outputs for pair in fmu_names([pick]).items()]
    script = Script(start, {}, steps, _SOLVER_TOLERANCE, frozenset(name for _, name in outputs))
    (recording,) = record(path, [script])
    if recording.failure:
        raise ExportMismatch(
            f"The FMU of {design.name} fails where the case does not: {recording.failure} "
            "No file was written."
        )
    difference, accepted = Difference(), tolerance or TOLERANCE
    for signal, name in outputs:
        values = reference.signals[signal]
        size = float(np.abs(values).max())
        for time, row in zip(moments[1:], recording.rows[1:], strict=True):
            if time not in compared:
                continue
            # A jump that comes one row early or late is no difference. Small differences count as they are.
            place = compared[time]
            reach = int(abs(row[name] - values[place]) > accepted * size)
            nearby = values[place - reach : place + reach + 1]
            nearest = (
                float(np.clip(row[name], nearby.min(), nearby.max())) if np.isfinite(row[name]) else nearby[0]
            )
            difference = difference.or_larger(name, time, row[name], nearest, size)
    return SelfCheck("its co-simulation", len(steps), difference, accepted)
