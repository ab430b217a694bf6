"""A CSV file or a workbook as rows of cells."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ...foundation.archive import Archive
from ...foundation.errors import InputError, suggest
from ...foundation.limits import TABLE_CELLS, TEXT_BYTES
from ...foundation.text import decode_text, read_bytes
from .numbers import Cell, numeral
from .options import ReadOptions, option
from .stamps import parse_stamp

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = "\t;|, "  # the first of equally good ones wins: "0,5;1,5" is two numbers, not three
_ANNOUNCED_DELIMITER = re.compile(r'"?sep=(.)"?.*')
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|[\\_].')
_SAMPLE_LINES = 300
_MOST_SHEET_ROWS = 2**20
_OLD_OFFICE_FILE = b"\xd0\xcf\x11\xe0"


class Line(NamedTuple):
    number: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """The lines that are not blank. `source` names the file, and its sheet, in messages."""

    source: str
    lines: list[Line]
    delimiter: str | None = None
    remarks: tuple[str, ...] = ()

    def place(self, line: Line) -> str:
        return f"{self.source}, {'line' if self.delimiter else 'row'} {line.number}"


def is_value(cell: Cell) -> bool:
    return numeral(cell) is not None or parse_stamp(cell) is not None


def read_grid(path: Path, options: ReadOptions) -> Grid:
    data = read_bytes(path)
    if data.startswith(_OLD_OFFICE_FILE):
        raise InputError(f"{path} is an .xls workbook, or one with a password. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\3\4"):
        return _read_workbook(path, data, options.sheet)
    text = decode_text(data, str(path), encoding=options.encoding).rstrip("\x1a")
    announced = _ANNOUNCED_DELIMITER.match(text)
    if announced:
        text = text[announced.end() :]
    delimiter = options.delimiter or (announced and announced[1]) or _likeliest_delimiter(text)
    return Grid(str(path), _lines(_split(text, delimiter, str(path)), str(path)), delimiter)


def _likeliest_delimiter(text: str) -> str:
    sample = [line[:2000] for line in islice(filter(str.strip, io.StringIO(text)), _SAMPLE_LINES)]

    def values_found(delimiter: str) -> int:
        rows = (next(_reader([line], delimiter), []) for line in sample)
        return sum(is_value(cell.strip()) for row in rows if len(row) > 1 for cell in row)

    found = {delimiter: values_found(delimiter) for delimiter in _DELIMITERS}
    # A comma or a space can be part of a value, so either must beat the others clearly.
    return max(_DELIMITERS, key=lambda delimiter: found[delimiter] / {",": 1.6, " ": 4}.get(delimiter, 1))


def _reader(lines: Iterable[str], delimiter: str) -> "Reader":
    if delimiter == " ":
        lines = (line.strip(" \n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[Cell]]]:
    reader = _reader(io.StringIO(text + "\n\n"), delimiter)
    number, row = 0, []
    try:
        for row in reader:
            yield number + 1, [cell.strip() for cell in row]
            start, number = number + 1, reader.line_num
    except csv.Error:
        start = number + 1
    else:
        if not row:  # the blank line put at the end was not swallowed by a quoted cell
            return
    raise InputError(f"{source}, line {start}: a quotation mark is never closed. Close it or remove it.")


def _lines(rows: Iterable[tuple[int, list[Cell]]], source: str) -> list[Line]:
    lines, count, most = [], 0, TABLE_CELLS.value
    for number, cells in rows:
        count += len(cells) + 1
        if count > most:
            TABLE_CELLS.check(count, source)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            lines.append(Line(number, cells))
    return lines


def _read_workbook(path: Path, data: bytes, wanted: str | None) -> Grid:
    from openpyxl import load_workbook

    try:
        _refuse_unsafe_workbook(path)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            sheets = {
                s.title: s for s in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            }
            if wanted is not None and wanted not in sheets:
                raise InputError(f"{path} has no sheet '{wanted}'. {suggest(wanted, sheets)}")
            names = [wanted] if wanted else [name for name, sheet in sheets.items() if _has_data(sheet)]
            if not names:
                raise InputError(
                    f"{path} has no sheet with rows of numbers. If they are formulas, save it from Excel."
                )
            source = f"{path}, sheet '{names[0]}'"
            lines = _lines(_sheet_rows(sheets[names[0]]), source)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind of error through from a damaged file
        raise InputError(
            f"{path} cannot be read as an .xlsx workbook ({error}). Save it as .xlsx or CSV."
        ) from error
    others = ", ".join(f"'{name}'" for name in names[1:])
    remark = f"Read {source}. There is also data in {others}: choose with {option('sheet')}."
    return Grid(source, lines, remarks=(remark,) if others else ())


def _refuse_unsafe_workbook(path: Path) -> None:
    """openpyxl has no limits of its own, and expands entities. No spreadsheet program writes any."""
    archive = Archive(path)
    TEXT_BYTES.check(sum(entry.file_size for entry in archive.entries.values()), f"{path}, unpacked")
    if any(b"<!ENTITY" in archive.read(name).replace(b"\0", b"") for name in archive.entries):
        raise InputError(f"{path} declares XML entities, which are never expanded. Save it again.")


def _has_data(sheet: Any) -> bool:
    rows = islice(_sheet_rows(sheet), _SAMPLE_LINES)
    return any(sum(map(is_value, cells)) > 1 for _, cells in rows)


def _sheet_rows(sheet: Any) -> Iterator[tuple[int, list[Cell]]]:
    sheet.reset_dimensions()  # many programs that write workbooks state them wrongly
    for number, row in enumerate(sheet.iter_rows(), start=1):
        if number > _MOST_SHEET_ROWS:  # openpyxl would go on making up the empty rows before it
            raise ValueError("it has more rows than a sheet can")
        yield number, [_workbook_cell(cell.value, cell.number_format or "") for cell in row]


def _workbook_cell(value: object, number_format: str) -> Cell:
    if isinstance(value, int | float):
        if "%" in number_format and "%" in _LITERAL_IN_FORMAT.sub("", number_format):
            return f"{100 * value:.14e}%"  # as the sheet shows it, and so as its CSV would hold it
        return float(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value).strip()
