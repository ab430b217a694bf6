"""A sweep's members from a CSV or xlsx file."""

from itertools import zip_longest
from pathlib import Path
from typing import Any

from ...foundation.errors import InputError
from ...foundation.limits import SWEEP_MEMBERS
from ...signals.measured.grid import Grid, Line, read_grid
from ...signals.measured.numbers import Cell, decimal_mark, decimal_marks, numeral, to_float
from ...signals.measured.options import ReadOptions
from ..values import parse_value
from .designs import Member


def read_members(path: Path) -> list[Member]:
    """The header holds the varied names, and each row below it a member. Titles above it are passed over."""
    grid = read_grid(path, ReadOptions())
    if grid.delimiter == " ":  # here a space belongs to a quantity, such as 2 bar
        grid = read_grid(path, ReadOptions(delimiter=","))
    header = max(grid.lines, key=lambda line: sum(cell != "" for cell in line.cells), default=None)
    body = [line for line in grid.lines if header and line.number > header.number]
    if header is None or not body or any(numeral(cell) is not None for cell in header.cells):
        raise InputError(f"{path} must have a row of names, and below it one value for each in every row.")
    names = [str(cell) for cell in header.cells if cell]
    if len(set(names)) < len(names):
        raise InputError(f"{grid.place(header)}: a name stands twice. Remove one of its columns.")
    SWEEP_MEMBERS.check(len(body), str(path))
    proven = set(decimal_marks(numeral(cell) for line in body for cell in line.cells)) - {"?"}
    decimal = proven.pop() if len(proven) == 1 else "." if grid.delimiter == "," and not proven else ""
    members = []
    for line in body:
        pairs = list(zip_longest(header.cells, line.cells, fillvalue=""))
        if any((name == "") != (cell == "") for name, cell in pairs):
            raise InputError(f"{grid.place(line)}: give one value under each of {', '.join(names)}.")
        members.append({str(name): _value(cell, decimal, grid, line) for name, cell in pairs if name})
    return members


def _value(cell: Cell, decimal: str, grid: Grid, line: Line) -> Any:
    number = numeral(cell)
    if isinstance(cell, str) and (not isinstance(number, str) or cell.endswith("%")):
        return parse_value(cell)
    if isinstance(number, str) and decimal_mark(number) == "?" and not (decimal and decimal in number):
        raise InputError(
            f"{grid.place(line)}: the mark in {cell} may be decimal, or may group thousands. "
            "Remove it, or add a zero at the end."
        )
    value = to_float(number, decimal or ".")
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
