"""Which set point each signal follows, as far as a summary tells."""

from contextlib import suppress

import numpy as np

from ...foundation.errors import InputError
from ...modeling.units import quantity_in
from ...signals.outline import Line
from ...signals.rows import Column
from ..overlay import owner_of
from .stored import MetricDetail, Summary
from .units import converted


def setpoints_of(summary: Summary) -> dict[str, str | float]:
    """From the case's [report] table, or else from its metrics or the wiring of its controllers."""
    sources = {connection.target: connection.source for connection in summary.connections}
    found: dict[str, str | float] = {}
    for name in summary.components:
        if measured := sources.get(f"{name}.measurement"):
            found.setdefault(measured, f"{name}.setpoint")
    for metric in summary.metric_details.values():
        if isinstance(metric.setpoint, str):
            found[metric.signal] = metric.setpoint
        elif metric.setpoint is not None:  # a number may hold only within the metric's window
            found.setdefault(metric.signal, _level(metric, summary))
    found |= summary.report.setpoints
    recorded = {column.name for column in summary.columns}
    return {
        signal: sources.get(point, point) if isinstance(point, str) and point not in recorded else point
        for signal, point in found.items()
    }


def scheduled_line(point: str | float, summary: Summary, follower: Line) -> Line | None:
    """A set point that was not recorded: a number, or an unconnected input with the case's changes to it."""
    start, end = follower.time[0], follower.time[-1]
    own = (metric for metric in summary.metric_details.values() if metric.signal == follower.column.name)
    metrics = [metric for metric in own if _level(metric, summary) == point]
    if metrics and not isinstance(point, str) and follower.column.name not in summary.report.setpoints:
        edges = np.clip([edge for metric in metrics for edge in metric.window or (start, end)], start, end)
        start, end = edges.min(), edges.max()
    course: list[tuple[float, object]] = [(start, point)]
    if isinstance(point, str):
        if not (owner := owner_of(point, summary.components)):
            return None
        course = [(start, summary.components[owner].parameters.get(point[len(owner) + 1 :]))]
        changes = sorted(summary.changes, key=lambda change: change.at)
        course += [(max(c.at, start), c.values[point]) for c in changes if point in c.values and c.at < end]
    values = np.array([_as_number(value, follower.column.unit) for _, value in course])
    if np.isnan(values).all():
        return None
    times = np.array([*(time for time, _ in course), end])
    return Line(Column(str(point), held=True), np.repeat(times, 2)[1:-1], np.repeat(values, 2))


def _level(metric: MetricDetail, summary: Summary) -> float:
    """A metric's set point in the unit that its signal is recorded in. NaN unless it is a number."""
    unit = next((column.unit for column in summary.columns if column.name == metric.signal), "")
    return (
        converted(metric.setpoint, metric.signal_unit, unit) if isinstance(metric.setpoint, float) else np.nan
    )


def _as_number(value: object, unit: str) -> float:
    if isinstance(value, str):
        with suppress(InputError):
            return quantity_in(value, unit)
    return value if isinstance(value, int | float) else np.nan
