"""Finding the headings, the units and the data among a file's title rows."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ...foundation.errors import InputError, suggest
from ..csv_writer import TEXT_MARK
from .grid import Grid, Line, is_value
from .numbers import Cell, numeral
from .options import SECONDS_IN, option
from .stamps import parse_stamp

TIME_NAME = re.compile(
    r"t|(?:local |utc |elapsed |sample |sim(?:ulation)? ?)?"
    r"(?:time|date|datum|zeit|tid|aika|temps|tiempo|elapsed|seconds|minutes|hours)"
    r"(?:[ /_&-]*(?:time|stamp|stempel|punkt|leima|zeit|tid|utc))?",
    re.IGNORECASE,
)
_UNIT_IN_HEADING = re.compile(r"(.*\S)(?: ?\[([^\[\]]*)\]| \((.*)\))")
_UNIT_IN_TIME_HEADING = re.compile(r"(.+?)(?: in |[ _/,(]+)(\w+)\)?")
_INDEX = re.compile(r"0|1,[\d, ]+|[02-9][\d, ]*|1\d[\d, ]*")
_UNIT_ROW_LABELS = frozenset({"unit", "units", "eng units", "engunits", "uom", "einheit", "enhet"})
_DATE_PATTERN = re.compile(r"[ymdhs]{2,4}(?:[-/.: T][ymdhs]{2,4})+", re.IGNORECASE)
_COMMON_UNIT = re.compile(
    r".*[%°].*|\w{1,4}[²³]?/\w{1,4}[²³]?|[mck]?m|[kM]?Pa|m?bar[ag]?|psi[ag]?|deg ?[CF]|mA|rpm|gpm|kW"
)
_LONGEST_UNIT = 12
_LONGEST_HEADING = 500
_SAMPLE_LINES = 200


@dataclass(frozen=True)
class Heading:
    column: int
    written: str
    name: str
    unit: str
    aliases: tuple[str, ...] = ()
    """What the other rows above the data call it, such as a tag above a description."""


@dataclass(frozen=True)
class Layout:
    headings: list[Heading]
    body: list[Line]

    def cells(self, heading: Heading) -> list[Cell]:
        return [line.cell(heading.column) for line in self.body]


def find_layout(grid: Grid) -> Layout:
    is_data = _data_test(grid)
    lines = grid.lines
    flags = [is_data(line) for line in lines[: 10 * _SAMPLE_LINES]]
    # A lone line of values may be a title, such as the date of the export. Three together are data.
    runs = (
        index
        for length in (3, 2, 1)
        for index in range(len(flags))
        if flags[index : index + length] == [True] * length
    )
    first_run = next(runs, 0)
    candidates = [index for index in range(first_run) if not flags[index] and len(lines[index].cells) > 1]
    if not candidates:
        raise InputError(
            f"{grid.source} has no row of headings above its data. Add one, such as 'time,valve,flow'. "
            f"If it has one, give the {option('delimiter')}."
        )
    used = {
        c for line in lines[first_run:][:_SAMPLE_LINES] for c, cell in enumerate(line.cells) if is_value(cell)
    }
    header = max(candidates, key=lambda index: _likeness_to_header(lines, index, used))
    start = flags.index(True, header)
    below = lines[header + 1 : start]
    units = next(filter(_is_units_row, below), None)
    # A first row whose time is missing is data, to be dropped and counted like any other such row.
    stray = [line for line in below if line is not units and any(map(is_value, line.cells))]
    body = stray + [
        line for line in lines[start:] if line.cells not in (lines[header].cells, units and units.cells)
    ]
    _refuse_long_rows(grid, lines[header], body, is_data)
    naming = [
        line
        for line in lines[:start]
        if line is not units and len(line.cells) > max(used) and not any(map(is_value, line.cells))
    ]
    headings = _headings(lines[header], units, naming, max(used))
    return Layout([_with_per_cent(heading, body[:_SAMPLE_LINES]) for heading in headings], body)


def find_heading(name: str, headings: Sequence[Heading], source: str) -> Heading:
    """The column that a user means: in any case, and with or without its unit."""
    for spelling in (str, _folded):
        found = [h for h in headings if spelling(name) == spelling(h.name)]
        found = found or [h for h in headings if spelling(name) == spelling(h.written)]
        found = found or [h for h in headings if spelling(name) in map(spelling, h.aliases)]
        if len(found) == 1:
            return found[0]
    names = [heading.name for heading in headings]
    garbled = not name.isascii() and not all(map(str.isascii, names))
    remedy = f" If its letters look wrong, give the {option('encoding')}, such as cp1250." if garbled else ""
    raise InputError(f"{source} has no column '{name}'. {suggest(name, names)}{remedy}")


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _data_test(grid: Grid) -> Callable[[Line], bool]:
    """Data rows are known by a stamp in the column that has them, or else by their first number."""
    sample = grid.lines[len(grid.lines) // 2 :][:_SAMPLE_LINES]
    for parse in (parse_stamp, numeral):
        counts = Counter(c for line in sample for c, cell in enumerate(line.cells) if parse(cell) is not None)
        columns = [column for column, count in counts.items() if 2 * count >= len(sample)]
        if columns:
            key = min(columns)
            return lambda line: parse(line.cell(key)) is not None
    raise InputError(
        f"{grid.source} has no rows of data that can be read. It needs a row of headings, then rows with a "
        f"time and numbers. If it has those, give the {option('delimiter')}."
    )


def _likeness_to_header(lines: list[Line], index: int, used: set[int]) -> tuple[int, ...]:
    """The header names the columns that hold values. Of rows that do so equally well, it is the last."""
    line = lines[index]
    names = [name for column in used if (name := _heading(column, line.cell(column)).name)]
    has_time = len(names) > 1 and any(map(TIME_NAME.fullmatch, names))
    under_its_like = index > 0 and len(lines[index - 1].cells) >= len(line.cells)
    gives_units = under_its_like and _is_units_row(line)
    all_text = not any(map(is_value, line.cells))
    return 2 * len(names) >= len(used), has_time, not gives_units, len(names), all_text, index


def _is_units_row(line: Line) -> bool:
    cells = [str(cell) for cell in line.cells]
    first = _bare(cells[0]).lower()
    wordy = all(cell in ("1", "1.0") or not is_value(cell) for cell in cells)  # "Min, 40, 1.5" is a statistic
    if first in _UNIT_ROW_LABELS or (first in SECONDS_IN and wordy) or _DATE_PATTERN.fullmatch(first):
        return True
    if all(cell[0] in "[(" for cell in cells if cell):
        return True
    short = wordy and all(len(cell) <= _LONGEST_UNIT for cell in cells)
    known = sum(bool(_COMMON_UNIT.fullmatch(cell)) for cell in cells[1:])
    like_units = first in ("", "-") or (2 * known >= len(cells) - 1 > 0 and not TIME_NAME.fullmatch(first))
    return short and like_units and not any(cell.lower() == "bad" for cell in cells)


def _bare(unit: str) -> str:
    return unit[1:-1].strip() if unit[:1] + unit[-1:] in ("[]", "()") else unit


def _heading(column: int, cell: Cell) -> Heading:
    text = f"{cell:g}" if isinstance(cell, float) else cell[:_LONGEST_HEADING]
    written = " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())
    if column == 0:
        written = written.lstrip("# ")
    if written[:1] == TEXT_MARK and written[1:2] in tuple("=+-@'"):
        written = written[1:]
    timed = _UNIT_IN_TIME_HEADING.fullmatch(written)
    if timed and timed[2].lower() in SECONDS_IN and TIME_NAME.fullmatch(timed[1]):
        return Heading(column, written, timed[1], timed[2])
    parts = _UNIT_IN_HEADING.fullmatch(written)
    is_element = (
        parts and parts[2] and (_INDEX.fullmatch(parts[2]) or (parts[2] == "1" and " [" not in written))
    )
    if parts is None or is_element:
        return Heading(column, written, written, "")
    return Heading(column, written, parts[1], (parts[2] or parts[3] or "").strip())


def _headings(header: Line, units: Line | None, naming: list[Line], last_used: int) -> list[Heading]:
    headings = [
        _heading(column, header.cell(column)) for column in range(max(len(header.cells), last_used + 1))
    ]
    counts = Counter(heading.name for heading in headings)
    taken: Counter[str] = Counter()
    for column, heading in enumerate(headings):
        name = (heading.name if counts[heading.name] == 1 else heading.written) or f"column {column + 1}"
        while taken[name]:
            taken[name] += 1
            name = f"{name} #{taken[name]}"
        taken[name] += 1
        stated = units.cell(column) if units else ""
        unit = _bare(stated) if isinstance(stated, str) else f"{stated:g}"
        unit = heading.unit if unit.lower() in ("", "-", *_UNIT_ROW_LABELS) else unit
        aliases = tuple(alias for line in naming if (alias := _heading(column, line.cell(column)).name))
        headings[column] = replace(heading, name=name, unit="" if unit == "-" else unit, aliases=aliases)
    return headings


def _with_per_cent(heading: Heading, sample: list[Line]) -> Heading:
    """Cells such as 45% state their unit themselves."""
    in_per_cent = any(
        str(cell := line.cell(heading.column)).endswith("%") and is_value(cell) for line in sample
    )
    return replace(heading, unit="%") if in_per_cent and not heading.unit else heading


def _refuse_long_rows(grid: Grid, header: Line, body: list[Line], is_data: Callable[[Line], bool]) -> None:
    if grid.delimiter is None:
        return
    width = len(header.cells)
    for line in body:
        if len(line.cells) > width and is_data(line) and any(map(is_value, line.cells[width:])):
            remedy = (
                "If commas are also its decimal marks, save it with semicolons between the cells."
                if grid.delimiter == ","
                else f"Give every column a heading, or give the {option('delimiter')}."
            )
            raise InputError(
                f"{grid.place(line)} has {len(line.cells)} cells, "
                f"but line {header.number} has {width} headings. {remedy}"
            )
