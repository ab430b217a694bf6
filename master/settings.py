"""How a run is to be made, and who listens to it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

from ..foundation.errors import InputError, suggest
from ..signals.rows import RowSink

DEFAULT_TOLERANCE = 1e-5
_CHOICES = {"scheme": ("gauss-seidel", "jacobi"), "inputs": ("predict", "hold")}


def require_seconds(name: str, value: Any, *, positive: bool = True) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if positive and value <= 0:
        raise InputError(f"{name} must be greater than zero, not {value}.")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Times are in seconds."""

    stop: float
    start: float = 0.0
    tolerance: float | None = None
    """The error allowed, relative to each signal's size. 1e-5 unless a `step` is given."""
    step: float | None = None
    """A fixed communication step, in place of a tolerance."""
    scheme: str = "gauss-seidel"
    """Or "jacobi": nobody waits for another's step."""
    inputs: str = "predict"
    """Or "hold": plain held inputs and no trial of the FMUs, as in other tools."""
    output_interval: float | None = None
    """Left out, there is one row for each accepted step."""
    record: Sequence[str] | None = None
    """Names or patterns such as "tank.*". Left out, every output."""
    max_step: float | None = None
    """Left out, a hundredth of the run."""
    seed: int = 0
    time_limit: float | None = None
    """Wall-clock seconds after which the run fails."""
    loop_iterations: int = 50
    """How often an algebraic loop may be iterated at one time."""
    threads: bool = True
    """Whether steps that are measured to be expensive may run side by side."""

    def __post_init__(self) -> None:
        require_seconds("start", self.start, positive=False)
        require_seconds("stop", self.stop, positive=False)
        for name in ("tolerance", "step", "output_interval", "max_step", "time_limit", "loop_iterations"):
            if getattr(self, name) is not None:
                require_seconds(name, getattr(self, name))
        if self.stop <= self.start:
            raise InputError(f"stop ({self.stop}) must be later than start ({self.start}).")
        if self.tolerance is not None and self.step is not None:
            raise InputError("Give either a tolerance, for variable steps, or a fixed step; not both.")
        if self.tolerance is not None and not 1e-13 <= self.tolerance < 1:
            raise InputError(f"tolerance must be from 1e-13 to below 1, not {self.tolerance}. Try 1e-5.")
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                chosen = str(getattr(self, name))
                raise InputError(f"There is no {name} '{chosen}'. {suggest(chosen, choices)}")
        if not isinstance(self.seed, Integral):
            raise InputError(f"seed must be a whole number, not {self.seed!r}.")
        if self.record is not None:
            names = [self.record] if isinstance(self.record, str) else self.record
            object.__setattr__(self, "record", tuple(str(name) for name in names))

    @property
    def accuracy(self) -> float:
        """The tolerance in force, which also judges FMUs and loops when the step is fixed."""
        return self.tolerance or DEFAULT_TOLERANCE

    @property
    def longest_step(self) -> float:
        return self.step or self.max_step or (self.stop - self.start) / 100

    @property
    def holds(self) -> bool:
        return self.inputs == "hold"


def gather_settings(first: Settings | float | None, options: dict[str, Any]) -> Settings:
    """Settings from a record or a stop time, amended by keywords."""
    known = [field.name for field in fields(Settings)]
    for name in options:
        if name not in known:
            raise InputError(f"There is no setting '{name}'. {suggest(name, known)}")
    if isinstance(first, Settings):
        return replace(first, **options)
    if first is not None:
        options = {"stop": first, **options}
    if "stop" not in options:
        raise InputError("Say when the run ends, as in simulate(stop=10).")
    return Settings(**options)


@dataclass(frozen=True, kw_only=True)
class Observers:
    """Those who hear of a run as it goes. Sinks are opened only once all input has been accepted."""

    rows: Sequence[RowSink] = ()
    """They get the recorded rows."""
    watch: Sequence[str] = ()
    watched: Sequence[RowSink] = ()
    """They get the `watch` signals at every accepted step, and on both sides of each jump."""
    progress: Callable[[float], None] | None = None
    """Called with the simulated time, several times a second."""
    keep: bool = True
    """Whether the result keeps the rows in memory."""
    jumps: Sequence[RowSink] = ()
    """Without an `output_interval`, they get the recorded row as it was just before a smooth signal jumps."""
