"""What a metric is asked to measure, and measuring it on a run or on a frame."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...foundation.errors import InputError, suggest
from ..frames import frame_rows
from ..rows import Column, Rows
from . import formulas
from .formulas import StepResponse
from .steps import Steps, Stretch

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class _Kind:
    meaning: str
    measure: Callable[[Stretch, Metric], float]
    signal_power: int = 1
    other_unit: str = ""


_KINDS = {
    "iae": _Kind(
        "Integral of absolute error", lambda s, _: formulas.integral(s, lambda _, e: abs(e)), 1, "s"
    ),
    "ise": _Kind("Integral of squared error", lambda s, _: formulas.integral(s, lambda _, e: e * e), 2, "s"),
    "itae": _Kind(
        "Integral of time × absolute error",
        lambda s, _: formulas.integral(s, lambda t, e: t * abs(e)),
        1,
        "s2",
    ),
    "integral": _Kind("Integral", lambda s, _: formulas.integral(s, lambda _, value: value), 1, "s"),
    "mae": _Kind("Mean absolute error", lambda s, _: formulas.mean(s, np.abs)),
    "mean": _Kind("Mean", lambda s, _: formulas.mean(s)),
    "variance": _Kind("Variance", lambda s, _: formulas.variance(s), 2),
    "std": _Kind("Standard deviation", lambda s, _: math.sqrt(formulas.variance(s))),
    "rms": _Kind("Root mean square", lambda s, _: math.sqrt(formulas.mean(s, np.square))),
    "min": _Kind("Lowest value", lambda s, _: formulas.extremes(s)[0]),
    "max": _Kind("Highest value", lambda s, _: formulas.extremes(s)[1]),
    "range": _Kind("Highest less lowest value", lambda s, _: formulas.spread(s)),
    "final": _Kind("Last value", lambda s, _: formulas.final(s)),
    "travel": _Kind("Distance moved", lambda s, _: formulas.travel(s)),
    "reversals": _Kind("Changes of direction", lambda s, m: formulas.reversals(s, m.deadband), 0),
    "period": _Kind("Period of oscillation", lambda s, m: formulas.period(s, m.deadband), 0, "s"),
    "overshoot": _Kind("Overshoot", lambda s, m: StepResponse(s, m.setpoint).overshoot(), 0, "%"),
    "rise_time": _Kind("Rise time, 10 to 90 %", lambda s, m: StepResponse(s, m.setpoint).rise_time(), 0, "s"),
    "settling_time": _Kind(
        "Settling time",
        lambda s, m: StepResponse(s, m.setpoint).settling_time(m.band, m.absolute_band),
        0,
        "s",
    ),
}

METRIC_KINDS: Mapping[str, str] = {name: kind.meaning for name, kind in _KINDS.items()}


@dataclass(frozen=True)
class Metric:
    """One number about `signal`, or about its difference from `setpoint` (a signal or a number).

    Everything is weighted by time. The result is NaN where it has no meaning: the signal never settles or
    does not cycle, or the rows end before the window does.
    """

    kind: str
    signal: str
    setpoint: str | float | None = None
    window: tuple[float | None, float | None] | None = None
    _: KW_ONLY
    band: float = 0.02
    """For `settling_time`: how near to stay, as a fraction of the step."""
    absolute_band: float | None = None
    """For `settling_time`: how near to stay, in the signal's unit. It replaces `band`."""
    deadband: float | None = None
    """For `reversals` and `period`: smaller movements do not count."""

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise InputError(f"There is no kind of metric called '{self.kind}'. {suggest(self.kind, _KINDS)}")
        if self.window is not None and (len(self.window) != 2 or not self._bounds()[0] < self._bounds()[1]):
            raise InputError(f"The window {list(self.window)} must be a start and a later end, in seconds.")
        if not 0 < self.band < 1:
            raise InputError(f"The band is {self.band}. Give a fraction of the step, such as 0.02 for 2 %.")
        if self.absolute_band is not None and not self.absolute_band > 0:
            raise InputError(f"The absolute_band is {self.absolute_band}. It must be above zero.")
        if self.deadband is not None and not self.deadband >= 0:
            raise InputError(f"The deadband is {self.deadband}. It cannot be below zero.")

    @property
    def signals(self) -> tuple[str, ...]:
        return (self.signal, self.setpoint) if isinstance(self.setpoint, str) else (self.signal,)

    def unit(self, units: Mapping[str, str]) -> str:
        """The unit of the result, given the units of signals. It is empty if it is not known."""
        kind, unit = _KINDS[self.kind], units.get(self.signal, "")
        if kind.signal_power == 0 or unit == "1":
            return kind.other_unit
        if not unit or (kind.signal_power == 1 and not kind.other_unit):
            return unit
        power = (unit if unit.isalpha() or unit == "%" else f"({unit})") + ("2" * (kind.signal_power == 2))
        return f"{power}.{kind.other_unit}" if kind.other_unit else power

    def of(self, frame: pd.DataFrame, held: Collection[str] = ()) -> float:
        """The metric over a frame with a `time` column. `held` names signals that stay until the next row."""
        columns, rows = frame_rows(frame)
        sink = MetricSink({self.kind: self})
        sink.open([replace(column, held=column.held or column.name in held) for column in columns])
        sink.write(rows)
        sink.close()
        return sink.values[self.kind]

    def _bounds(self) -> tuple[float, float]:
        start, end = self.window or (None, None)
        return -math.inf if start is None else start, math.inf if end is None else end

    def _measure(self, steps: Steps) -> float:
        (first, last), (start, end) = steps.span, self._bounds()
        cut_short = math.isfinite(end) and end > last and not math.isclose(end, last, rel_tol=1e-9)
        start, end = max(first, start), min(last, end)
        if cut_short or not start < end:
            return math.nan
        stretch = Stretch(steps, self.signal, self.setpoint or 0.0, start, end)
        with np.errstate(invalid="ignore", over="ignore"):  # a signal that has blown up gives NaN
            return _KINDS[self.kind].measure(stretch, self)


class MetricSink:
    """A `RowSink` for the `signals` that some metrics need. Closed, it has their `values` and `units`."""

    def __init__(self, metrics: Mapping[str, Metric]) -> None:
        self._metrics = dict(metrics)
        self.signals = list(dict.fromkeys(name for metric in metrics.values() for name in metric.signals))
        self.values = dict.fromkeys(metrics, math.nan)
        self.units = dict.fromkeys(metrics, "")

    def open(self, columns: Sequence[Column]) -> None:
        places = {column.name: index for index, column in enumerate(columns)}
        for name in self.signals:
            if name not in places:
                raise InputError(f"There is no signal '{name}' to measure. {suggest(name, places)}")
        self._places = [places[name] for name in self.signals]
        self._steps = Steps([columns[place] for place in self._places])
        units = {column.name: column.unit for column in columns}
        self.units = {name: metric.unit(units) for name, metric in self._metrics.items()}

    def write(self, rows: Rows) -> None:
        values = [rows.values[place] for place in self._places]
        for name, array in zip(self.signals, values, strict=True):
            if array.dtype.kind not in "fiub":
                raise InputError(f"'{name}' is not a number, so it has no metrics.")
        if values:
            self._steps.append(rows.time, values)

    def close(self) -> None:
        try:
            self.values = {name: metric._measure(self._steps) for name, metric in self._metrics.items()}
        finally:
            self._steps.discard()
