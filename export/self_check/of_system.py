"""A whole system's FMU beside its co-simulation, through the same scenario."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...foundation.errors import RunError
from ..refusal import ExportMismatch
from ..systems import Assignment, SystemDesign
from ..systems.wiring import fmu_names
from .recording import Script, Step, record
from .verdict import Difference, SelfCheck

TOLERANCE = 1e-3
REFERENCE_ROWS = 10_000.618
"""Not a round number, so that the rows miss the ticks, where the FMU and the master show different sides."""
_ROWS_PER_STEP = 20
_USUAL, _TIGHT = 1e-7, 1e-11  # the co-simulation's tolerances; the FMU's is a tenth
_DRIFT_MARGIN = 4  # the largest gap so far between two runs only estimates that between two others


@dataclass(frozen=True)
class Reference:
    times: np.ndarray
    signals: Mapping[str, np.ndarray]
    changes: Sequence[Assignment]
    """Those that the FMU leaves to its importer, in order."""


def check_system(
    path: Path, design: SystemDesign, co_simulate: Callable[[float], Reference], tolerance: float | None
) -> SelfCheck:
    """A loop with stiction can magnify the solvers' errors without end, so a mismatch gets a second look.

    Tighter tolerances put off such a drift, and do nothing for a fault in the FMU.
    """
    accepted, usual = tolerance or TOLERANCE, co_simulate(_USUAL)
    check = _compare(path, design, usual, usual, _USUAL / 10, accepted)
    if check.difference.size <= accepted:
        return check
    try:
        return _compare(path, design, co_simulate(_TIGHT), usual, _TIGHT / 10, accepted)
    except (RunError, ExportMismatch):  # not every model can be solved that tightly
        return check


def _compare(
    path: Path,
    design: SystemDesign,
    reference: Reference,
    other_run: Reference,
    solver_tolerance: float,
    accepted: float,
) -> SelfCheck:
    """Where `other_run` has drifted from the reference by more than is accepted, the FMU may do so too."""
    places = np.arange(_ROWS_PER_STEP, len(reference.times) - 1, _ROWS_PER_STEP)
    times = reference.times[places]
    steps, shown = _run(path, design, reference, times.tolist(), solver_tolerance)
    difference, drifts = Difference(), []
    for pick in design.outputs:
        for signal, name in fmu_names([pick]).items():
            values, exported = reference.signals[signal], shown[name]
            size = float(np.abs(values).max())
            nearest = _nearest(values, places, exported, accepted * size)
            drift = _drift(values, other_run.signals[signal], accepted * size)[places]
            gaps = np.abs(exported - nearest)
            has_drifted = (accepted * size < np.minimum(gaps, drift)) & (gaps <= _DRIFT_MARGIN * drift)
            drifts += times[has_drifted][:1].tolist()
            for time, found, wanted in np.column_stack([times, exported, nearest])[~has_drifted].tolist():
                difference = difference.or_larger(name, time, found, wanted, size)
    return SelfCheck("its co-simulation", steps, difference, accepted, min(drifts, default=None))


def _run(
    path: Path, design: SystemDesign, reference: Reference, times: list[float], solver_tolerance: float
) -> tuple[int, dict[str, np.ndarray]]:
    """The number of the FMU's steps, and its outputs at `times`."""
    start, stop = reference.times[[0, -1]].tolist()
    changes = [change for change in reference.changes if change.time < stop]
    moments = sorted({start, stop, *times, *(max(change.time, start) for change in changes)})
    names = fmu_names([*design.inputs, *design.parameters])
    steps = [
        Step(time, end - time, {names[c.target]: c.value for c in changes if max(c.time, start) == time})
        for time, end in pairwise(moments)
    ]
    outputs = frozenset(name for pick in design.outputs for name in fmu_names([pick]).values())
    (recording,) = record(path, [Script(start, {}, steps, solver_tolerance, outputs)])
    if recording.failure:
        raise ExportMismatch(
            f"The FMU of {design.name} fails where the case does not: {recording.failure} "
            "No file was written."
        )
    rows = dict(zip(moments, recording.rows, strict=True))
    return len(steps), {name: np.array([rows[time][name] for time in times]) for name in outputs}


def _nearest(values: np.ndarray, places: np.ndarray, found: np.ndarray, small: float) -> np.ndarray:
    """A jump that comes one row early or late is no difference. Small differences count as they are."""
    nearby = values[np.clip([places - 1, places, places + 1], 0, len(values) - 1)]
    is_far = np.isfinite(found) & (np.abs(found - values[places]) > small)
    return np.where(is_far, np.clip(found, nearby.min(axis=0), nearby.max(axis=0)), values[places])


def _drift(values: np.ndarray, others: np.ndarray, small: float) -> np.ndarray:
    """At each row, the largest gap so far between two runs."""
    if len(others) != len(values):  # a participant ended them at different times
        return np.zeros(len(values))
    return np.maximum.accumulate(np.abs(others - _nearest(values, np.arange(len(values)), others, small)))
