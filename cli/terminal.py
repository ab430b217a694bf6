"""Everything that the commands print. Text from users and FMUs never acts on the terminal."""

import json
import logging
import math
import shutil
import sys
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from ..foundation.inert import inert

_GAP = "  "


def say(text: str = "") -> None:
    print(inert(text))


def warn(text: str) -> None:
    print(f"Warning: {inert(text)}", file=sys.stderr)


def complain(text: str) -> None:
    print(f"Error: {inert(text)}", file=sys.stderr)


class _WarningHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


def show_stray_warnings() -> None:
    """What is logged while no run keeps a log would otherwise reach the terminal as it is."""
    logging.lastResort = _WarningHandler(logging.WARNING)


def show_json(data: Any) -> None:
    print(json.dumps(data, indent=2, default=str))


def show_table(headers: Sequence[str], rows: Iterable[Sequence[object]], *, title: str = "") -> None:
    """Aligned columns. They wrap on a terminal; in a pipe each row stays one line, for `grep`."""
    lines = [[inert(_cell(value)).replace("\n", " ") for value in row] for row in (headers, *rows)]
    widths = [max(map(len, column)) for column in zip_longest(*lines, fillvalue="")]
    if title:
        say(title)
    if sys.stdout.isatty() and sum(widths) + len(_GAP) * len(widths) > shutil.get_terminal_size().columns:
        _show_wrapped(lines)
        return
    for line in lines:
        print(_GAP.join(map(str.ljust, line, widths)).rstrip())


def _show_wrapped(lines: list[list[str]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, header_style="none")
    for header in lines[0]:
        table.add_column(Text(header), overflow="fold")
    for line in lines[1:]:
        table.add_row(*map(Text, line))
    Console().print(table)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return "undefined" if math.isnan(value) else f"{value:.6g}"
    return str(value)
