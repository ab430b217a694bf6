"""What `identify` and `tune` leave the user with: a page of plots, and a block to paste into a case."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ..foundation import InputError
from .terminal import say

_TITLE = "<title>wetend fit</title>"

PlotOption = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE.html", help="Where to plot.  [default: DATA-fit.html, here]"),
]
NoPlotOption = Annotated[bool, typer.Option("--no-plot", help="Write no plot.")]


def plot_path(data: Path | None, plot: Path | None, *, unwanted: bool) -> Path | None:
    """Where to plot, if anywhere. A path that was asked for always counts."""
    if plot is not None and plot.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The plot is a web page, so '{plot}' must end in .html.")
    if plot is not None and not plot.parent.is_dir():
        raise InputError(f"There is no folder '{plot.parent}' for the plot. Create it first.")
    path = plot or (None if unwanted or data is None else Path(f"{data.stem}-fit.html"))
    if path:
        from ..cases.folder import refuse_foreign_file

        refuse_foreign_file(path, "a plot of a fit", _TITLE.encode(), "--plot")
    return path


def write_plots(path: Path, figures: Sequence[Any], *, quiet: bool) -> None:
    """One page that needs no network."""
    parts = [
        figure.to_html(full_html=False, include_plotlyjs=index == 0, config={"displaylogo": False})
        for index, figure in enumerate(figures)
    ]
    page = f'<!doctype html>\n<meta charset="utf-8">\n{_TITLE}\n{"".join(parts)}\n'
    path.write_text(page, encoding="utf-8")
    if not quiet:
        say(f"Plot: {path}")


def show_component(name: str, kind: str, parameters: Mapping[str, Any]) -> None:
    """A component as a case file spells it."""
    say(f'\n[components.{name}]\ntype = "{kind}"')
    for key, value in parameters.items():
        say(f"parameters.{key} = {json.dumps(_rounded(value))}")


def _rounded(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_rounded(element) for element in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value
