"""Which set point each signal follows, as far as a summary tells."""

import numpy as np

from ...foundation.errors import InputError
from ...modeling.units import quantity_in
from ...signals.outline import Line
from ...signals.rows import Column
from .stored import Summary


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
            found.setdefault(metric.signal, metric.setpoint)
    found |= summary.report.setpoints
    recorded = {column.name for column in summary.columns}
    return {
        signal: sources.get(point, point) if isinstance(point, str) and point not in recorded else point
        for signal, point in found.items()
    }


def scheduled_line(point: str | float, summary: Summary, follower: Line) -> Line | None:
    """A set point that was not recorded: a number, or an unconnected input with the case's changes to it."""
    start, end = follower.time[0], follower.time[-1]
    metrics = [
        m for m in summary.metric_details.values() if (m.signal, m.setpoint) == (follower.column.name, point)
    ]
    if metrics and not isinstance(point, str) and follower.column.name not in summary.report.setpoints:
        edges = np.clip([edge for metric in metrics for edge in metric.window or (start, end)], start, end)
        start, end = edges.min(), edges.max()
    course: list[tuple[float, object]] = [(start, point)]
    if isinstance(point, str):
        owner = max(
            (name for name in summary.components if point.startswith(f"{name}.")), key=len, default=None
        )
        if owner is None:
            return None
        course = [(start, summary.components[owner].parameters.get(point[len(owner) + 1 :]))]
        changes = sorted(summary.changes, key=lambda change: change.at)
        course += [(max(c.at, start), c.values[point]) for c in changes if point in c.values and c.at < end]
    values = np.array([_as_number(value, follower.column.unit) for _, value in course])
    if np.isnan(values).all():
        return None
    times = np.array([*(time for time, _ in course), end])
    return Line(Column(str(point), held=True), np.repeat(times, 2)[1:-1], np.repeat(values, 2))


def _as_number(value: object, unit: str) -> float:
    try:
        return (
            quantity_in(value, unit)
            if isinstance(value, str)
            else value
            if isinstance(value, int | float)
            else np.nan
        )
    except InputError:
        return np.nan
