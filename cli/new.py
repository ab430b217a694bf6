"""`wetend new`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from .terminal import say


def new(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to make it.")]) -> None:
    """Make a small working project: a plant, a controller, a case and a check."""
    from ..cases.project import new_project

    for path in new_project(folder):
        say(f"Wrote {path}")
    say(f"Next: wetend run {shlex.quote((folder / 'case.toml').as_posix())}")
