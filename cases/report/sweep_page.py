"""The page of a sweep: each outcome against each varied name, and the table of members."""

import csv
import io
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...foundation.errors import InputError
from ...foundation.text import read_text
from ...signals.csv_writer import TEXT_MARK
from ...signals.traces import Trace, colour, plain, shown_unit
from ..folder import TABLE
from .plots import Key, Plot
from .rendering import render
from .stored import Summary
from .tables import MetricHeading, metric_heading
from .wording import number

_MOST_OUTCOMES, _MOST_AXES, _MOST_GROUPS = 12, 6, 10
_POINTS_ON_PAGE, _CELLS_ON_PAGE, _MOST_ROWS = 100_000, 20_000, 1000
_LONGEST_CELL = 300


@dataclass(frozen=True)
class Extreme:
    value: str
    where: str


@dataclass(frozen=True)
class Outcome:
    heading: MetricHeading
    lowest: Extreme
    median: str
    highest: Extreme


class _Table:
    def __init__(self, path: Path) -> None:
        try:
            header, *rows = list(csv.reader(io.StringIO(read_text(path)))) or [[]]
        except csv.Error as error:
            raise InputError(f"{path} is damaged: {error}. Run the sweep again.") from None
        rows = [row for row in rows if len(row) == len(header)]
        self.count = len(rows)
        self.text = {
            name.removeprefix(TEXT_MARK): [row[index].removeprefix(TEXT_MARK)[:_LONGEST_CELL] for row in rows]
            for index, name in enumerate(header)
        }

    def numbers(self, name: str) -> np.ndarray | None:
        """None if the column holds text."""
        try:
            return np.array([float(cell or math.nan) for cell in self.text[name]])
        except ValueError:
            return None

    def shown(self, name: str, row: int) -> str:
        cell = self.text[name][row]
        try:
            return cell if cell.isdecimal() or not cell else number(float(cell), 5)
        except ValueError:
            return cell


def sweep_page(folder: Path, summary: Summary) -> str:
    table = _Table(folder / TABLE)
    varied = [name for name in summary.varied if name in table.text]
    statuses = table.text.get("status", ["ok"] * table.count)
    good = np.array([status == "ok" for status in statuses], bool)
    missed = (
        np.array([verdict.startswith("failed") for verdict in table.text.get("checks", statuses)], bool)
        & good
    )
    last_values = [name for name in table.text if "." in name and name not in varied]
    outcomes: dict[MetricHeading, np.ndarray] = {}
    for name in [name for name in summary.metrics_columns if name in table.text] or last_values:
        values = table.numbers(name)
        if values is not None and np.isfinite(values[good]).any() and len(outcomes) < _MOST_OUTCOMES:
            meaning = metric_heading(name, summary.metric_details.get(name)).meaning
            unit = shown_unit(summary.units.get(name, ""))
            heading = MetricHeading(name, unit, "Last value" if name in last_values else meaning)
            outcomes[heading] = np.where(good & np.isfinite(values), values, np.nan)
    names = list(table.text)[: _CELLS_ON_PAGE // 200]
    listed = sorted(range(table.count), key=(good & ~missed).__getitem__)[
        : min(_MOST_ROWS, _CELLS_ON_PAGE // max(len(names), 1))
    ]
    messages = table.text.get("message", statuses)
    return render(
        "sweep.html",
        list(_plots(table, varied, outcomes)),
        title=f"Sweep of {summary.case}",
        description=summary.description,
        notes=summary.notes,
        summary=summary,
        count=table.count,
        missed=int(missed.sum()),
        failures=Counter(
            message or status for message, status in zip(messages, statuses, strict=True) if status != "ok"
        ),
        varied={name: _span(table, name) for name in varied},
        outcomes=[_outcome(table, varied, heading, values) for heading, values in outcomes.items()],
        names=names,
        rows=[
            (
                "warning" if missed[row] else "" if good[row] else "failed",
                [table.shown(name, row) for name in names],
            )
            for row in sorted(listed)
        ],
    )


def _span(table: _Table, name: str) -> str:
    distinct, values = list(dict.fromkeys(table.text[name])), table.numbers(name)
    if len(distinct) <= 4:
        return ", ".join(table.shown(name, table.text[name].index(cell)) for cell in distinct)
    ends = "" if values is None else f" from {number(np.nanmin(values))} to {number(np.nanmax(values))}"
    return f"{len(distinct):,} values{ends}"


def _outcome(table: _Table, varied: list[str], heading: MetricHeading, values: np.ndarray) -> Outcome:
    def extreme(row: int) -> Extreme:
        return Extreme(
            number(values[row]), ", ".join(f"{name} = {table.shown(name, row)}" for name in varied)
        )

    lowest, highest = extreme(int(np.nanargmin(values))), extreme(int(np.nanargmax(values)))
    return Outcome(heading, lowest, number(float(np.nanmedian(values))), highest)


def _plots(table: _Table, varied: list[str], outcomes: dict[MetricHeading, np.ndarray]) -> Iterator[Plot]:
    levels = {name: list(dict.fromkeys(table.text[name])) for name in varied}
    axes = [name for name in varied if len(levels[name]) > 1 and not name.endswith("seed")][
        :_MOST_AXES
    ] or varied[:1]
    stride = math.ceil(table.count * len(axes) * len(outcomes) / _POINTS_ON_PAGE) or 1
    for heading, values in outcomes.items():
        rows = np.flatnonzero(~np.isnan(values))
        rows = np.union1d(rows[::stride], [np.nanargmin(values), np.nanargmax(values)])
        for axis in axes:
            by = next((name for name in axes if name != axis and len(levels[name]) <= _MOST_GROUPS), None)
            groups = {"": rows}
            if by:
                cells = np.array(table.text[by], object)
                groups = {
                    f"{by} = {table.shown(by, table.text[by].index(level))}": rows[cells[rows] == level]
                    for level in levels[by]
                }
            along = table.numbers(axis)
            labels = [plain(cell) for cell in table.text[axis]] if along is None else along
            alone = sum(len(levels[name]) > 1 for name in varied) <= 1 + bool(by)
            traces = [
                _scatter(labels, values, chosen, name, colour(i), joined=alone)
                for i, (name, chosen) in enumerate(groups.items())
            ]
            keys = [
                Key(name, colour(i), "marker") for i, name in enumerate(groups) if name and len(groups[name])
            ]
            scale = (
                "category"
                if along is None
                else "log"
                if 0 < 50 * np.nanmin(along) < np.nanmax(along)
                else "linear"
            )
            layout: dict[str, object] = {
                "xaxis": {"title": {"text": plain(axis)}, "type": scale},
                "hovermode": "closest",
            }
            yield Plot(heading.name, traces, heading.unit, keys=keys, layout=layout, over_time=False)


def _scatter(
    along: np.ndarray | list[str],
    values: np.ndarray,
    rows: np.ndarray,
    name: str,
    shade: str,
    *,
    joined: bool,
) -> Trace:
    if isinstance(along, np.ndarray):
        rows = rows[np.argsort(along[rows], kind="stable")]
    return {
        "type": "scatter",
        "mode": "lines+markers" if joined and isinstance(along, np.ndarray) else "markers",
        "name": plain(name),
        "x": along[rows] if isinstance(along, np.ndarray) else [along[row] for row in rows],
        "y": values[rows],
        "marker": {"color": shade, "size": 7 if len(rows) < 300 else 4, "opacity": 0.85},
        "line": {"color": shade, "width": 1.2},
        "hovertemplate": "%{y:.5~g} at %{x}",
    }
