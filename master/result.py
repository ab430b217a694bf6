"""What a run gives back."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..foundation.errors import InputError, RunError, suggest
from ..participants.description import Capabilities
from ..signals.rows import Column, Rows

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class StepCounts:
    accepted: int = 0
    rejected: int = 0
    min: float = 0.0
    max: float = 0.0


@dataclass(frozen=True)
class Seconds:
    """Wall-clock time."""

    load: float = 0.0
    stepping: float = 0.0


@dataclass(frozen=True)
class Miss:
    """A signal whose error exceeded the tolerance in `steps` steps between `first` and `last`."""

    signal: str
    factor: float
    """The worst error, as a multiple of the tolerance."""
    time: float
    """When that was."""
    steps: int
    first: float
    last: float


@dataclass(frozen=True)
class StepHistory:
    """Where steps ended, their sizes, and why. Of a long run it keeps the shortest step of each stretch."""

    times: np.ndarray = field(default_factory=lambda: np.zeros(0))
    sizes: np.ndarray = field(default_factory=lambda: np.zeros(0))
    reasons: Sequence[str] = ()


@dataclass(frozen=True)
class ParticipantReport:
    kind: str
    sha256: str | None
    calls: int
    """Steps or ticks, rejected ones too."""
    seconds: float
    """Estimated from a sample of the calls."""
    capabilities: Capabilities


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """A run's rows, how it ended, and an account of its steps."""

    status: str
    """"ok", "failed" or "interrupted"."""
    message: str = ""
    """Why the run ended before its stop time, if it did."""
    end_time: float
    columns: Sequence[Column] = ()
    steps: StepCounts = StepCounts()
    seconds: Seconds = Seconds()
    warnings: Sequence[str] = ()
    misses: Sequence[Miss] = ()
    limits: Mapping[str, int] = field(default_factory=dict)
    """How many steps each signal, tick or limit brought to an end."""
    step_history: StepHistory = field(default_factory=StepHistory)
    participants: Mapping[str, ParticipantReport] = field(default_factory=dict)
    connections: Sequence[tuple[str, str]] = ()
    """Source and target."""
    seed: int = 0
    compiled: bool = False
    _rows: Callable[[bool], Rows] | None = None
    _cause: BaseException | None = None

    @cached_property
    def rows(self) -> Rows:
        if self._rows is None:
            raise InputError("This run did not keep its rows. Run it with Observers(keep=True).")
        return self._rows(False)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The column `time`, then one for each recorded signal."""
        import pandas as pd

        values = dict(zip((column.name for column in self.columns), self.rows.values, strict=True))
        return pd.DataFrame({"time": self.rows.time, **values})

    def __getitem__(self, name: Any) -> np.ndarray:
        """One column, or "time", as an array."""
        names = ["time", *(column.name for column in self.columns)]
        if str(name) not in names:
            raise InputError(f"'{name}' was not recorded. {suggest(str(name), names)}")
        return [self.rows.time, *self.rows.values][names.index(str(name))]

    def plot(self, *signals: str) -> Any:
        """A Plotly figure of the signals that match these names or patterns, or of all."""
        from ..signals.jumps import with_jumps
        from ..signals.plotting import plot_rows

        (rows,) = with_jumps([self.rows], [self._rows(True)] if self._rows else [])
        return plot_rows(self.columns, rows, signals or None)

    def to_parquet(self, path: str | Path) -> None:
        from ..signals import write_parquet

        write_parquet(self.frame, Path(path), self.columns)

    def __getstate__(self) -> dict[str, Any]:
        rows = {"rows": self.rows} if self._rows else {}
        return vars(self) | rows | {"_rows": None, "_cause": None}

    def __repr__(self) -> str:
        return (
            f"<Result {self.status} at t = {self.end_time:g} s: {self.steps.accepted} steps "
            f"({self.steps.rejected} rejected), {len(self.columns)} signals, {len(self.warnings)} warnings>"
        )

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{escape(note)}</li>" for note in (self.message, *self.warnings) if note)
        table = self.frame.to_html(max_rows=10, max_cols=12, index=False) if self._rows else ""
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p><ul>{notes}</ul>{table}"


class SimulationError(RunError):
    """The run failed. `result` holds all that it had produced."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.message)
        self.result = result

    def __reduce__(self) -> tuple[type, tuple[Result]]:
        return type(self), (self.result,)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended the run. `result` holds all that it had produced."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.message)
        self.result = result
