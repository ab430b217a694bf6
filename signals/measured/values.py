"""The columns of a file as numbers: which decimal mark they use, and which cells are bad."""

import re

import numpy as np

from ...foundation.errors import InputError
from .grid import Grid
from .layout import Heading, Layout
from .numbers import Cell, decimal_marks, numeral, to_float
from .options import option

_QUALITY_NAME = re.compile(r"quality|status|qualität|kvalitet", re.IGNORECASE)
_BAD_QUALITY = re.compile(r"bad|uncertain|questionable|invalid", re.IGNORECASE)
_OPC_GOOD = 192  # OPC's codes for bad and uncertain values lie below it


def read_numbers(
    grid: Grid, layout: Layout, decimal: str | None, remarks: list[str]
) -> dict[Heading, np.ndarray]:
    """The columns that hold any number, with NaN for each cell that holds none."""
    numerals = {heading: [numeral(cell) for cell in layout.cells(heading)] for heading in layout.headings}
    marks = {heading: decimal_marks(column) for heading, column in numerals.items()}
    in_file = {mark for found in marks.values() for mark in found} - {"?"}
    columns = {}
    for heading, column in numerals.items():
        proven = set(marks[heading]) - {"?"} or in_file
        mark = decimal or (min(proven) if len(proven) == 1 else None)
        if mark is None and "?" in marks[heading]:
            row = marks[heading]["?"]
            mark = _customary_mark(
                grid, grid.place(layout.body[row]), str(column[row]), bool(proven), remarks
            )
        values = np.array([to_float(text, mark or ".") for text in column])
        if not np.isnan(values).all():
            columns[heading] = values
    return columns


def blank_bad_quality(layout: Layout, columns: dict[Heading, np.ndarray]) -> None:
    """A historian's column of qualities speaks for the value columns since the one before it."""
    judged: list[np.ndarray] = []
    for heading in layout.headings:
        named = _QUALITY_NAME.search(heading.name)
        if heading in columns and not (named and _holds_opc_codes(columns[heading])):
            judged.append(columns[heading])
        elif named:
            worded = np.array([_is_bad(cell) for cell in layout.cells(heading)])
            bad = columns[heading] < _OPC_GOOD if heading in columns else worded
            for values in judged if _QUALITY_NAME.fullmatch(heading.written) else judged[-1:]:
                values[bad] = np.nan
            judged = []


def _holds_opc_codes(values: np.ndarray) -> bool:
    return bool(np.mean(values == _OPC_GOOD) > 0.5)


def _is_bad(cell: Cell) -> bool:
    return bool(_BAD_QUALITY.match(str(cell)))


def _customary_mark(grid: Grid, place: str, text: str, mixed: bool, remarks: list[str]) -> str:
    """The mark in a numeral like 1,234, when no other numeral shows what it means."""
    mark = "." if "." in text else ","
    if mixed or (mark == "," and grid.delimiter != ";"):
        raise InputError(
            f"{place}: '{text}' may have a decimal mark or a thousands separator, and the rest of the file "
            f"does not tell which. Give the {option('decimal')} mark: '.' or ','."
        )
    if mark == "." and grid.delimiter == ";":
        remarks.append(
            f"{place}: took the point in '{text}' as a decimal point. If not, set {option('decimal')} to ','."
        )
    return mark
