"""`wetend identify`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import fitting
from .design_output import NoPlotOption, PlotOption, plot_path, show_component, write_plots
from .options import JsonOption
from .reading_options import with_reading_options
from .terminal import say, show_json

if TYPE_CHECKING:
    from ..signals import ReadOptions


@with_reading_options
def identify(
    reading: "ReadOptions",
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A bump test, as CSV or xlsx.")],
    input: Annotated[str, typer.Option(metavar="COLUMN", help="What was bumped.")],
    output: Annotated[str, typer.Option(metavar="COLUMN", help="What responded.")],
    start: fitting.StartOption = None,
    stop: fitting.StopOption = None,
    drift: fitting.DriftOption = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    no_plot: NoPlotOption = False,
) -> None:
    """Find a process's gain, lag and delay from a bump test.

    The record must start at rest. Times are printed in seconds. With --json there is a plot only if --plot
    asks for one.
    """
    page = plot_path(data, plot, unwanted=no_plot or as_json)
    fit = fitting.fit_file(data, input, output, reading, start=start, stop=stop, drift=drift)
    model = fit.model
    if as_json:
        quality = {"standard_errors": asdict(fit.uncertainty), "explained": fit.explained}
        quality |= {"drift": fit.drift, "integrating": fit.integrating}
        show_json(asdict(model) | quality | {"warnings": fit.warnings})
    else:
        fitting.show_fit(fit)
    if page:
        write_plots(page, [fit.plot(input, output)], quiet=as_json)
    if as_json:
        return

    say("\n# The model, for a case file. Drive process.input.")
    lag = {"numerator": [model.gain], "denominator": [model.time_constant, 1.0]}
    rest = {
        "input": fit.resting_input,
        "input_offset": fit.resting_input,
        "output_offset": fit.resting_output,
    }
    show_component("process", "ContinuousTransferFunction", lag | rest)
    if model.delay:
        show_component("delayed", "Delay", {"delay": model.delay})
        say('\n[connections]\n"delayed.input" = "process.output"')
