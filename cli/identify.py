"""`wetend identify`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from . import fitting
from .options import JsonOption
from .terminal import say, show_json


def identify(
    context: typer.Context,
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A bump test, as CSV or xlsx.")],
    input: Annotated[str, typer.Option(metavar="COLUMN", help="What was bumped.")],
    output: Annotated[str, typer.Option(metavar="COLUMN", help="What responded.")],
    start: fitting.StartOption = None,
    stop: fitting.StopOption = None,
    drift: fitting.DriftOption = None,
    as_json: JsonOption = False,
    plot: fitting.PlotOption = None,
    no_plot: fitting.NoPlotOption = False,
    time: fitting.TimeOption = None,
    time_unit: fitting.TimeUnitOption = None,
    date_order: fitting.DateOrderOption = None,
    time_zone: fitting.TimeZoneOption = None,
    sheet: fitting.SheetOption = None,
    encoding: fitting.EncodingOption = None,
    delimiter: fitting.DelimiterOption = None,
    decimal: fitting.DecimalOption = None,
) -> None:
    """Find a process's gain, lag and delay from a bump test.

    The record must start at rest. Times are printed in seconds. With --json there is a plot only if --plot
    asks for one.
    """
    page = fitting.plot_path(data, plot, unwanted=no_plot or as_json)
    fit = fitting.fit_file(data, input, output, context)
    model = fit.model
    if as_json:
        quality = {"standard_errors": asdict(fit.uncertainty), "explained": fit.explained}
        quality |= {"drift": fit.drift, "integrating": fit.integrating}
        show_json(asdict(model) | quality | {"warnings": fit.warnings})
    else:
        fitting.show_fit(fit)
    if page:
        fitting.write_plots(page, [fit.plot(input, output)], quiet=as_json)
    if as_json:
        return

    say("\n# The model, for a case file. Drive process.input.")
    lag = {"numerator": [model.gain], "denominator": [model.time_constant, 1.0]}
    rest = {
        "input": fit.resting_input,
        "input_offset": fit.resting_input,
        "output_offset": fit.resting_output,
    }
    fitting.show_component("process", "ContinuousTransferFunction", lag | rest)
    if model.delay:
        fitting.show_component("delayed", "Delay", {"delay": model.delay})
        say('\n[connections]\n"delayed.input" = "process.output"')
