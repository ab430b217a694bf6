"""The largest difference between an FMU and its original."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..refusal import ExportMismatch

_ACCEPT_MORE = "If the model magnifies rounding that much, accept more with --tolerance."


@dataclass(frozen=True)
class Difference:
    """The largest that a self-check found."""

    size: float = 0.0
    """Relative to the variable's own magnitude."""
    variable: str = ""
    time: float = 0.0
    exported: float = 0.0
    original: float = 0.0

    def or_larger(
        self, variable: str, time: float, exported: float, original: float, scale: float
    ) -> Difference:
        if exported == original or (math.isnan(exported) and math.isnan(original)):
            return self
        size = abs(exported - original) / scale if scale else math.inf
        size = math.inf if math.isnan(size) else size
        return Difference(size, variable, time, exported, original) if size > self.size else self


@dataclass(frozen=True)
class SelfCheck:
    """How an FMU compared with its original before it was written."""

    reference: str
    """What the FMU was compared with."""
    steps: int
    difference: Difference
    tolerance: float
    drifts_at: float | None = None
    """For a case that magnifies errors without end: from this time on, it only matched as well as two runs of
    the co-simulation match each other."""


def require_match(check: SelfCheck, name: str, remedy: str = _ACCEPT_MORE) -> None:
    found = check.difference
    if found.size > check.tolerance:
        raise ExportMismatch(
            f"The FMU of {name} differs from {check.reference}: at t = {found.time:g} s, "
            f"{found.variable} is {found.exported!r} and should be {found.original!r}. That is "
            f"{found.size:.1e} of its size, and {check.tolerance:g} is accepted. "
            f"No file was written. {remedy}"
        )
