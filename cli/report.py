"""`wetend report`."""

from pathlib import Path
from typing import Annotated

import typer

from .terminal import say


def report(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Folders of runs, or of one sweep.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", metavar="FILE", help="Default: DIR/report.html, or comparison.html for several."
        ),
    ] = None,
) -> None:
    """Make the report of a run or sweep again, or lay several runs over each other."""
    from ..cases.report import write_report

    say(f"Report: {write_report(folders, out)}")
