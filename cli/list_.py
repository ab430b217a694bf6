"""`wetend list`."""

from dataclasses import asdict
from itertools import groupby
from typing import Annotated

import typer

from .options import JsonOption
from .terminal import say, show_json, show_table


def list_(
    word: Annotated[str, typer.Argument(metavar="[WORD]", help="Show only the lines that hold it.")] = "",
    as_json: JsonOption = False,
) -> None:
    """List the shipped cases and classes, a line each."""
    from ..cases.catalog import catalog

    items = catalog(word)
    if as_json:
        show_json([asdict(item) for item in items])
        return
    if not items:
        say(f"Nothing that is shipped mentions '{word}'.")
    for group, members in groupby(items, key=lambda item: item.group):
        show_table([group, "description"], [(item.name, item.description) for item in members])
        say()
