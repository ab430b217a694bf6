"""`wetend reproduce`."""

from collections import Counter
from dataclasses import asdict
from typing import Annotated

import typer

from .options import JsonOption
from .terminal import complain, say, show_json, show_table


def reproduce(
    paper: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help="A paper's first author. Left out: all of them.")
    ] = None,
    as_json: JsonOption = False,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print Markdown tables instead.")] = False,
) -> None:
    """Run the papers' studies, and show each printed figure beside ours."""
    from ..cases import reproduction

    done = []
    for study in reproduction.reproduce(paper):
        done.append(study)
        if not (as_json or markdown):
            show_table(reproduction.FIGURE_HEADERS, reproduction.figure_rows(study), title=study.title)
            verdicts = Counter(figure.verdict for figure in study.figures)
            say("; ".join(f"{verdict}: {count}" for verdict, count in sorted(verdicts.items())) + "\n")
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
        say(reproduction.markdown_tables(done))
    if any(study.failure for study in done):
        raise typer.Exit(1)
