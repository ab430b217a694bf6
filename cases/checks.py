"""Judges a case's checks, on metrics or against a reference file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import fmean

from .schema import CheckEntry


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


def judge_metric(name: str, entry: CheckEntry, values: Sequence[float], unit: str, variant: str) -> Check:
    """`values` holds the metric for each seed."""
    value = fmean(values) if all(map(math.isfinite, values)) else sum(values)
    if entry.equals is not None:
        allowed = allowance(entry, abs(entry.equals))
        demands = [(f"{entry.equals:g} ± {allowed:g}", abs(value - entry.equals) <= allowed)]
    else:
        demands = []
    if entry.min is not None:
        demands.append((f"at least {entry.min:g}", value >= entry.min))
    if entry.max is not None:
        demands.append((f"at most {entry.max:g}", value <= entry.max))
    subject = f"The mean of {entry.metric} over {len(values)} seeds" if len(values) > 1 else entry.metric
    found = "undefined" if math.isnan(value) else f"{value:.6g} {unit}".rstrip()
    message = f"{subject} is {found}; it must be {' and '.join(words for words, _ in demands)}."
    status = CheckStatus.PASSED if all(met for _, met in demands) else CheckStatus.FAILED
    return Check(name, status, message, value, variant)


def allowance(entry: CheckEntry, magnitude: float) -> float:
    return max(entry.tolerance or 0.0, (entry.relative or 0.0) * magnitude)
