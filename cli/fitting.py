"""What `identify` and `tune` share: options for measured data, the plot file and the block to paste."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..foundation import InputError
from .terminal import say, show_table, warn

if TYPE_CHECKING:
    from ..design import BumpFit
    from ..signals import ReadOptions


def _reading(flag: str, metavar: str, meaning: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning)


TimeOption = Annotated[str | None, _reading("--time", "COLUMN", "The column of times, if it is not found.")]
TimeUnitOption = Annotated[str | None, _reading("--time-unit", "UNIT", "Of plain times: ms, s, min, h or d.")]
DateOrderOption = Annotated[str | None, _reading("--date-order", "ORDER", "Of dates: dmy, mdy or ymd.")]
TimeZoneOption = Annotated[str | None, _reading("--time-zone", "ZONE", "Of stamps, to undo summer time.")]
SheetOption = Annotated[str | None, _reading("--sheet", "NAME", "The sheet of a workbook.")]
EncodingOption = Annotated[str | None, _reading("--encoding", "NAME", "Of a text file, such as cp1252.")]
DelimiterOption = Annotated[str | None, _reading("--delimiter", "CHARACTER", "Between cells, or 'tab'.")]
DecimalOption = Annotated[str | None, _reading("--decimal", "MARK", "The decimal mark: '.' or ','.")]
PlotOption = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE.html", help="Where to plot.  [default: DATA-fit.html, here]"),
]
StartOption = Annotated[float | None, _reading("--start", "SECONDS", "Leave out the data before this time.")]
StopOption = Annotated[float | None, _reading("--stop", "SECONDS", "Leave out the data after this time.")]
DriftOption = Annotated[
    bool | None,
    typer.Option("--drift/--no-drift", help="Fit a steady drift too.  [default: if it stands out]"),
]
NoPlotOption = Annotated[bool, typer.Option("--no-plot", help="Write no plot.")]


def read_options(context: typer.Context) -> "ReadOptions":
    """The options above, as the command was given them."""
    from dataclasses import fields

    from ..signals import ReadOptions

    return ReadOptions(**{field.name: context.params[field.name] for field in fields(ReadOptions)})


def fit_file(path: Path, input: str, output: str, context: typer.Context) -> "BumpFit":
    """Identify a bump test, and say what was dropped or is doubtful."""
    from ..design import identify_bump_test
    from ..signals import read_measured

    data = read_measured(path, read_options(context))
    # Each column on its own, since a historian may log the two in different rows.
    bumped, responding = data.select(input), data.select(output)
    if bumped.names == responding.names:
        raise InputError(f"--input and --output both name the column '{bumped.names[0]}'. Give two columns.")
    for warning in dict.fromkeys(bumped.warnings + responding.warnings):
        warn(warning)
    start, stop = context.params["start"], context.params["stop"]
    kept = (data.time >= (-math.inf if start is None else start)) & (
        data.time <= (math.inf if stop is None else stop)
    )
    if not kept.any():
        raise InputError(
            f"--start and --stop leave nothing of {path}, "
            f"which runs from {data.time[0]:g} to {data.time[-1]:g} s."
        )
    try:
        columns = (column[kept] for column in (data.time, data[input], data[output]))
        fit = identify_bump_test(*columns, drift=context.params["drift"])
    except InputError as error:
        raise InputError(f"{path}, from '{input}' to '{output}': {error}") from None
    for warning in fit.warnings:
        warn(warning)
    return fit


def show_fit(fit: "BumpFit") -> None:
    model, error = fit.model, fit.uncertainty
    show_table(
        ["process", "value", "standard error"],
        [
            ("gain", f"{model.gain:.4g}", f"{error.gain:.2g}"),
            ("time constant", f"{model.time_constant:.4g} s", f"{error.time_constant:.2g} s"),
            ("delay", f"{model.delay:.4g} s", f"{error.delay:.2g} s"),
        ],
    )
    say(f"The model explains {100 * fit.explained:.1f} % of the output's variance.")


def plot_path(data: Path | None, plot: Path | None, *, unwanted: bool) -> Path | None:
    """Where to plot, if anywhere. A path that was asked for always counts."""
    if plot is not None and plot.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The plot is a web page, so '{plot}' must end in .html.")
    if plot is not None and not plot.parent.is_dir():
        raise InputError(f"There is no folder '{plot.parent}' for the plot. Create it first.")
    return plot or (None if unwanted or data is None else Path(f"{data.stem}-fit.html"))


def write_plots(path: Path, figures: Sequence[Any], *, quiet: bool) -> None:
    """One page that needs no network."""
    parts = [
        figure.to_html(full_html=False, include_plotlyjs=index == 0, config={"displaylogo": False})
        for index, figure in enumerate(figures)
    ]
    page = f'<!doctype html>\n<meta charset="utf-8">\n<title>wetend fit</title>\n{"".join(parts)}\n'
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
