"""Judges a case's checks, on metrics or against a reference file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import fmean

from ..foundation.errors import InputError
from ..modeling.units import Unit, quantity_in
from .schema import CaseFile, CheckEntry


class CheckStatus(StrEnum):
    """How a check came out. It compares equal to its text."""

    PASSED = "passed"
    FAILED = "failed"
    SKIPPED = "skipped"
    """The run was told to cover less than the metric's window."""


@dataclass(frozen=True)
class Check:
    """The verdict on one of a case's checks."""

    name: str
    status: CheckStatus
    message: str
    value: float | None = None
    """The metric, or the largest difference from the reference."""
    variant: str = ""


def judge_metric(case: CaseFile, name: str, values: Sequence[float], unit: str) -> Check:
    """`values` holds the metric for each seed."""
    entry = case.checks[name]
    value = fmean(values) if all(map(math.isfinite, values)) else sum(values)
    least, most, target = bounds(case, name, unit)
    demands = []
    if target is not None:
        allowed = allowance(entry, abs(target), unit)
        demands.append((f"{target:g} ± {allowed:g}", abs(value - target) <= allowed))
    if least is not None:
        demands.append((f"at least {least:g}", value >= least))
    if most is not None:
        demands.append((f"at most {most:g}", value <= most))
    subject = f"The mean of {entry.metric} over {len(values)} seeds" if len(values) > 1 else entry.metric
    found = "undefined" if math.isnan(value) else f"{value:.6g} {unit}".rstrip()
    message = f"{subject} is {found}; it must be {' and '.join(words for words, _ in demands)}."
    status = CheckStatus.PASSED if all(met for _, met in demands) else CheckStatus.FAILED
    return Check(name, status, message, value, case.label)


def bounds(case: CaseFile, name: str, unit: str) -> list[float | None]:
    """A check's min, max and equals, in the `unit` of its metric."""
    entry = case.checks[name]
    metric = case.metrics[str(entry.metric)]
    # Only a level counts from the zero of a scale such as degC. All else is a difference.
    relative = metric.setpoint is not None or metric.kind not in ("mean", "rms", "min", "max", "final")
    given = (entry.min, entry.max, entry.equals)
    return [quantity_in(text, unit, relative=relative) if isinstance(text, str) else text for text in given]


def allowance(entry: CheckEntry, magnitude: float, unit: Unit | str) -> float:
    tolerance = entry.tolerance or 0.0
    absolute = quantity_in(tolerance, unit, relative=True) if isinstance(tolerance, str) else tolerance
    if absolute < 0:
        raise InputError(f"tolerance must be at least 0, not {tolerance!r}.")
    return max(absolute, (entry.relative or 0.0) * magnitude)
