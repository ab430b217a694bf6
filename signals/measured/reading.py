"""The one reader of measured data."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from ...foundation.errors import InputError
from ...foundation.limits import TABLE_CELLS
from .data import MeasuredData, dropped_rows
from .grid import Grid, Line, read_grid
from .layout import Layout, find_layout
from .options import ReadKeywords, ReadOptions, option
from .times import TimeReader, Times
from .values import blank_bad_quality, read_numbers

_HOUR = 3600.0
_TAG_NAMES = frozenset({"tag", "tagname", "tag name", "name", "variable", "signal", "point"})


def read_measured(
    path: str | os.PathLike[str], options: ReadOptions | None = None, **keywords: Unpack[ReadKeywords]
) -> MeasuredData:
    """Read a CSV or xlsx file as a historian or a spreadsheet saved it.

    Keywords are those of `ReadOptions`. A file that is ambiguous without one raises `InputError`, naming it.
    """
    options = replace(options or ReadOptions(), **keywords)
    grid = read_grid(Path(path), options)
    remarks = list(grid.remarks)
    layout = find_layout(grid)
    TABLE_CELLS.check(len(layout.body) * len(layout.headings), grid.source)
    numbers = read_numbers(grid, layout, options.decimal, remarks)
    with np.errstate(over="ignore", invalid="ignore"):  # a time that overflows is dropped as unreadable
        times = TimeReader(grid, layout, options, remarks).read(numbers)
    columns = {heading: values for heading, values in numbers.items() if heading not in times.headings}
    if not columns:
        raise InputError(
            f"{grid.source} has no column of numbers beside its time. "
            f"Check the file, or give the {option('delimiter')}."
        )
    _refuse_stacked_tags(grid, layout)
    blank_bad_quality(layout, columns)
    lines = np.array([line.number for line in layout.body])
    timeless = ~(np.abs(times.seconds) < 1e300)
    if 2 * timeless.sum() > len(lines):
        line = layout.body[int(timeless.argmax())]
        raise InputError(
            f"{grid.place(line)}: {line.cell(times.headings[0].column)!r} cannot be read as a time, nor can "
            "most rows. Write seconds, or stamps such as 2024-03-15 08:30:00."
        )
    if timeless.any():
        remarks.append(dropped_rows(grid.source, lines, timeless, "a time that cannot be read"))
    rows = _in_order(grid, layout.body, times, np.flatnonzero(~timeless), remarks)
    if times.stamped:
        _check_spacing(grid, times.seconds[rows], times, remarks)
    ordered = {heading: values[rows] for heading, values in columns.items()}
    textual = {h: layout.body[0].cell(h.column) for h in layout.headings if h not in numbers}
    return MeasuredData(
        grid.source, times.seconds[rows], times.start, tuple(remarks), ordered, lines[rows], textual
    )


def _refuse_stacked_tags(grid: Grid, layout: Layout) -> None:
    for heading in layout.headings:
        tags = (
            {cell for cell in layout.cells(heading) if cell} if heading.name.lower() in _TAG_NAMES else set()
        )
        if len(tags) > 1 and any(other.name.lower() == "value" for other in layout.headings):
            raise InputError(
                f"{grid.source} stacks {len(tags)} signals in one column, named by '{heading.name}'. "
                "Export it with a column for each signal."
            )


def _in_order(grid: Grid, body: list[Line], times: Times, rows: np.ndarray, remarks: list[str]) -> np.ndarray:
    spacings = np.diff(times.seconds[rows])
    if (spacings < 0).sum() > (spacings > 0).sum():  # newest first
        rows, spacings = rows[::-1], -spacings[::-1]
    backwards = np.flatnonzero(spacings < 0)
    if not len(backwards):
        return rows
    place, jump = grid.place(body[rows[backwards[0] + 1]]), -spacings[backwards[0]]
    if times.stamped and _HOUR / 2 <= jump <= _HOUR and len(backwards) == 1:
        raise InputError(
            f"{place}: time goes back by {jump / 60:.0f} minutes, as when summer time ends. "
            f"Give the {option('time_zone')}, such as 'Europe/Stockholm'."
        )
    if times.stamped and 11 * _HOUR < jump <= 12 * _HOUR and np.median(np.abs(spacings)) < _HOUR:
        raise InputError(
            f"{place}: time goes back by nearly 12 hours, so the stamps have lost their AM and PM. "
            "Export the file again with a 24-hour clock."
        )
    distinct = len(np.unique(times.seconds[rows])) == len(rows)
    if not distinct or (
        not times.stamped and len(backwards) == 1 and jump > 10 * np.median(np.abs(spacings))
    ):
        raise InputError(
            f"{place}: time goes back by {jump:g} s, over times already passed. Keep one record to a file."
        )
    remarks.append(f"{place}: time goes back by {jump:g} s, so the rows were sorted by time.")
    return rows[np.argsort(times.seconds[rows], kind="stable")]


def _check_spacing(grid: Grid, seconds: np.ndarray, times: Times, remarks: list[str]) -> None:
    spacings = np.diff(seconds)
    if len(spacings) < 2:
        return
    usual = np.median(spacings)
    if usual == 0 and np.mean(spacings == 0) > 0.55:
        raise InputError(
            f"{grid.source}: most rows share their time stamp with the next, so the stamps have lost their "
            "seconds or their fractions. Export the file again with whole stamps."
        )
    if (repeated := np.mean(spacings == 0)) > 0.25:
        remarks.append(
            f"{grid.source}: {repeated:.0%} of the rows share their time stamp with the next, and count as "
            "jumps. If the stamps have lost their seconds or their fractions, export the file again."
        )
    unzoned = times.start is not None and times.start.tzinfo is None
    if unzoned and usual < _HOUR and (np.abs(spacings - usual - _HOUR) <= min(usual, _HOUR / 4)).any():
        remarks.append(
            f"{grid.source} skips an hour. If summer time began there, give the {option('time_zone')}."
        )
