"""Numbers as spreadsheets print them, in any locale."""

import math
import re
from collections.abc import Iterable

Cell = str | float
"""Text, or a number that a workbook stored as one."""

_TIDY = str.maketrans(
    {"−": "-", "–": "-", "D": "e", "d": "e", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NUMBER = re.compile(
    r"""[+-]?(?:
        \d+(?:[.,]\d*)? | [.,]\d+
        | [1-9]\d{0,2}(?:[ ']\d{3})+(?:[.,]\d*)?
        | [1-9]\d{0,2}(?:,\d{2})*(?:,\d{3})+(?:\.\d*)?
        | [1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?
    )(?:[eE][+-]?\d+)?""",
    re.VERBOSE | re.ASCII,
)
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SWITCHES = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
_LONGEST_NUMBER = 400
OTHER_MARK = {".": ",", ",": "."}


def numeral(cell: Cell) -> Cell | None:
    """The cell without what decorates a number, such as a per cent sign; None if it is no number."""
    if not isinstance(cell, str):
        return cell
    if len(cell) > _LONGEST_NUMBER:
        return None
    if _NUMBER.fullmatch(cell):
        return cell
    text = cell.translate(_FULL_WIDTH).translate(_TIDY).strip("='\"").removesuffix("%").strip()
    if text.endswith("-") or (text.startswith("(") and text.endswith(")") and not text[1:-1].isdecimal()):
        text = "-" + text[:-1].removeprefix("(")
    return text if _NUMBER.fullmatch(text) else _SWITCHES.get(cell.lower())


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a numeral proves; "?" for the likes of 1,234; None if it has no mark."""
    last = max(text.rfind("."), text.rfind(","))
    if last < 0:
        return None
    if _MAY_BE_THOUSANDS.fullmatch(text):
        return "?"
    return text[last] if text.count(text[last]) == 1 else OTHER_MARK[text[last]]


def decimal_marks(numerals: Iterable[Cell | None]) -> dict[str, int]:
    """For each verdict of `decimal_mark` in a column, the first row that gives it."""
    marks: dict[str, int] = {}
    for row, text in enumerate(numerals):
        if isinstance(text, str) and (mark := decimal_mark(text)):
            marks.setdefault(mark, row)
    return marks


def to_float(text: Cell | None, decimal: str) -> float:
    """The value of a numeral, or NaN. `decimal` decides only where the numeral itself does not."""
    if text is None:
        return math.nan
    if isinstance(text, str):
        if (OTHER_MARK[decimal] in text or text.count(decimal) > 1) and (
            proven := decimal_mark(text)
        ) in OTHER_MARK:
            decimal = proven
        text = text.replace(OTHER_MARK[decimal], "").replace(",", ".").replace(" ", "").replace("'", "")
    value = float(text)
    return value if math.isfinite(value) else math.nan
