"""`wetend reproduce`."""

import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from .options import JsonOption
from .terminal import complain, say, show_json, show_table

if TYPE_CHECKING:
    from ..cases import Study


def reproduce(
    paper: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help="A paper's first author. Left out: all of them.")
    ] = None,
    as_json: JsonOption = False,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print a Markdown page instead.")] = False,
) -> None:
    """Run the papers' studies, and show each printed figure beside ours."""
    from ..cases import reproduction, reproduction_tables

    done, studies = [], reproduction.reproduce(paper)
    if sys.stderr.isatty():
        print("Running the studies. One paper takes up to a few minutes.", file=sys.stderr)
    for study in studies:
        done.append(study)
        if not (as_json or markdown):
            _show(study)
        if study.failure:
            complain(f"{study.title}: {study.failure}")
    if as_json:
        from ..cases.folder import json_safe

        rows = [
            {"paper": study.paper, **asdict(figure), "verdict": figure.verdict}
            for study in done
            for figure in study.figures
        ]
        show_json(json_safe(rows))
    elif markdown:
        say(reproduction_tables.markdown_page(done))
    if any(study.failure for study in done):
        raise typer.Exit(1)


def _show(study: "Study") -> None:
    from ..cases.reproduction_tables import HEADERS, figure_rows, numbered_notes, tally

    show_table(HEADERS, figure_rows(study), title=study.title)
    say("\n".join(["", *numbered_notes(study)]))
    say("; ".join(f"{verdict}: {count}" for verdict, count in tally(study).items()) + "\n")
