"""Everything that the commands print. Text from users and FMUs never acts on the terminal."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from ..foundation.inert import inert

_UNLIMITED_WIDTH = 10_000


def say(text: str = "") -> None:
    print(inert(text))


def warn(text: str) -> None:
    print(f"Warning: {inert(text)}", file=sys.stderr)


def complain(text: str) -> None:
    print(f"Error: {inert(text)}", file=sys.stderr)


def show_json(data: Any) -> None:
    print(json.dumps(data, indent=2, default=str))


def show_table(headers: Sequence[str], rows: Iterable[Sequence[object]], *, title: str = "") -> None:
    """Aligned columns. They wrap on a terminal; in a pipe each row stays one line, for `grep`."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, header_style="bold")
    for header in headers:
        table.add_column(Text(inert(header)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(inert(_cell(value))) for value in row))
    if title:
        say(title)
    console = Console(width=None if sys.stdout.isatty() else _UNLIMITED_WIDTH)
    with console.capture() as captured:
        console.print(table)
    for line in captured.get().splitlines():
        print(line.rstrip())


def _cell(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.6g}" if isinstance(value, float) else str(value)
