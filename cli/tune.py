"""`wetend tune pi` and `wetend tune dahlin`."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..foundation import InputError
from . import fitting
from .design_output import NoPlotOption, PlotOption, plot_path, show_component, write_plots
from .options import JsonOption, seconds_option
from .reading_options import with_reading_options
from .terminal import say, show_json, show_table, warn

if TYPE_CHECKING:
    from ..design import FirstOrderModel, PITuning, ProfileTuning
    from ..signals import ReadOptions

tune = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Tune a controller from mill data.")

_Gain = Annotated[float | None, typer.Option(metavar="K", help="The process's gain, if it is known.")]
_Lag = Annotated[float | None, seconds_option(help="Its time constant.")]
_Delay = Annotated[float | None, seconds_option(help="Its delay.  [default: 0]")]


@tune.command()
@with_reading_options
def pi(
    reading: "ReadOptions",
    data: Annotated[
        Path | None, typer.Argument(metavar="[DATA]", help="A bump test, as CSV or xlsx.")
    ] = None,
    input: Annotated[str | None, typer.Option(metavar="COLUMN", help="What was bumped.")] = None,
    output: Annotated[str | None, typer.Option(metavar="COLUMN", help="What responded.")] = None,
    gain: _Gain = None,
    time_constant: _Lag = None,
    delay: _Delay = None,
    closed_loop_time: Annotated[
        float | None,
        seconds_option(
            "--closed-loop-time",
            "--lambda",
            help="Wanted time constant of the loop.  [default: the lag or three delays, the longer]",
        ),
    ] = None,
    integrating: Annotated[
        bool | None,
        typer.Option(
            "--integrating/--self-regulating",
            help="Whether the process ramps, as a level does.  [default: as the data show]",
        ),
    ] = None,
    start: fitting.StartOption = None,
    stop: fitting.StopOption = None,
    drift: fitting.DriftOption = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    no_plot: NoPlotOption = False,
) -> None:
    """Lambda-tune a PI, from a bump test or from a known model."""
    from ..design import lambda_tuning

    page = plot_path(data, plot, unwanted=no_plot or as_json)
    model, fit = _given_model(gain, time_constant, delay), None
    if data and input and output and not model:
        fit = fitting.fit_file(data, input, output, reading, start=start, stop=stop, drift=drift)
        model = fit.model
    elif data or not model:
        raise InputError("Give either DATA with --input and --output, or --gain and --time-constant.")
    if integrating is None and fit and fit.integrating:
        integrating = True
        warn("The output ramps, so it is tuned as an integrator. --self-regulating overrules that.")
    tuning = lambda_tuning(model, closed_loop_time, integrating=bool(integrating))
    if tuning.closed_loop_time < model.delay:
        warn("The closed-loop time is shorter than the delay, so the loop will overshoot and may ring.")
    parameters = tuning.parameters() | {"sample_time": tuning.sample_time}
    if fit:
        parameters |= {"bias": fit.resting_input, "setpoint": fit.resting_output}

    if as_json:
        finite = {name: value if math.isfinite(value) else None for name, value in asdict(tuning).items()}
        show_json(finite | {"model": asdict(model), "parameters": parameters})
    else:
        if fit:
            fitting.show_fit(fit)
            say()
        _show_pi(tuning)
    if page:
        from ..design.plots import setpoint_figure

        fits = [fit.plot(str(input), str(output))] if fit else []
        write_plots(page, [*fits, setpoint_figure(model, tuning)], quiet=as_json)
    if not as_json:
        say("\n# For a case file. Add the actuator's minimum and maximum.")
        show_component("pi", "PI", parameters)


@tune.command(short_help="Choose a Dahlin controller's α and β, from scan data.")
@with_reading_options
def dahlin(
    reading: "ReadOptions",
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="Open-loop scans, a row each, as CSV or xlsx.")
    ],
    profile: Annotated[str, typer.Option(metavar="PATTERN", help="The zones' columns, such as 'weight*'.")],
    actuators: Annotated[
        str | None, typer.Option(metavar="PATTERN", help="The actuators' columns, if they were bumped.")
    ] = None,
    gain: _Gain = None,
    time_constant: _Lag = None,
    delay: _Delay = None,
    move_weight: Annotated[
        float, typer.Option(metavar="RHO", help="Cost of the moves' variance, beside the profile's.")
    ] = 0.0,
    neighbors: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Zones that a bump reaches on each side.  [default: as the data show]"
        ),
    ] = None,
    order: Annotated[int, typer.Option(metavar="N", help="Of the disturbance's moving average.")] = 1,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="For the disturbance: rels or likelihood.")
    ] = "rels",
    display_filter: Annotated[
        float, typer.Option(metavar="PHI", help="Factor of a filter that the logged scans went through.")
    ] = 1.0,
    scan_time: Annotated[float | None, seconds_option(help="If the rows are numbered, not timed.")] = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    no_plot: NoPlotOption = False,
) -> None:
    """Choose a Dahlin controller's α and β for the least variance, from scan data.

    Give --actuators for a bump test, or else the process's --gain, --time-constant and --delay.
    """
    from ..design import scan_record, tune_profile
    from ..signals import read_measured

    page = plot_path(data, plot, unwanted=no_plot or as_json)
    model = _given_model(gain, time_constant, delay)
    if bool(model) == bool(actuators):
        raise InputError("Give either --actuators, or the process's --gain, --time-constant and --delay.")
    record = scan_record(read_measured(data, reading), profile, actuators, scan_time=scan_time)
    options: dict[str, Any] = {"neighbors": neighbors, "order": order, "method": method}
    result = tune_profile(record.unfiltered(display_filter), model, move_weight=move_weight, **options)
    for warning in result.warnings:
        warn(warning)

    if as_json:
        show_json(_dahlin_record(result))
    else:
        _show_dahlin(result)
    if page:
        write_plots(page, result.plots(), quiet=as_json)
    if not as_json:
        say("\n# For a case file. Add the target profile as setpoint, and the actuators' bias and limits.")
        show_component("dahlin", "Dahlin", result.parameters())


def _given_model(
    gain: float | None, time_constant: float | None, delay: float | None
) -> "FirstOrderModel | None":
    from ..design import FirstOrderModel

    if gain is None and time_constant is None and delay is None:
        return None
    if gain is None or time_constant is None:
        raise InputError("A known model needs both --gain and --time-constant.")
    return FirstOrderModel(gain, time_constant, delay or 0.0)


def _show_pi(tuning: "PITuning") -> None:
    rows = [
        ("gain", f"{tuning.gain:.4g}"),
        ("integral time", f"{tuning.integral_time:.4g} s"),
        ("closed-loop time constant", f"{tuning.closed_loop_time:.4g} s"),
        ("gain margin", f"{tuning.gain_margin:.3g}" if math.isfinite(tuning.gain_margin) else "unlimited"),
        ("phase margin", f"{tuning.phase_margin:.0f} degrees"),
    ]
    show_table(["PI", "value"], rows)


def _dahlin_record(result: "ProfileTuning") -> dict[str, Any]:
    return {
        "closed_loop_pole": result.tuning.closed_loop_pole,
        "control_filter": result.tuning.control_filter,
        "profile_variance": result.prediction.profile_variance,
        "move_variance": result.prediction.move_variance,
        "model": asdict(result.tuning.model),
        "spatial_response": result.fit.spatial_response,
        "disturbance": asdict(result.fit.disturbance),
        "parameters": result.parameters(),
        "warnings": result.warnings,
    }


def _show_dahlin(result: "ProfileTuning") -> None:
    tuning, fit, loop = result.tuning, result.fit, result.prediction
    rows = [
        ("scans", f"{len(fit.profiles)} of {fit.profiles.shape[1]} zones, every {tuning.scan_time:.4g} s"),
        ("process gain", f"{fit.model.gain:.4g}"),
        ("time constant", f"{fit.model.time_constant:.4g} s"),
        ("delay", f"{fit.model.delay:.4g} s"),
        ("spatial response", ", ".join(f"{share:.3g}" for share in fit.spatial_response)),
        *((f"disturbance c{n}", f"{c:.3f}") for n, c in enumerate(fit.disturbance.coefficients, start=1)),
        ("disturbance σ", f"{fit.disturbance.deviation:.4g}"),
        ("closed-loop pole α", f"{tuning.closed_loop_pole:.3f}, or {tuning.closed_loop_time:.4g} s"),
        ("control filter β", f"{tuning.control_filter:.3f}"),
        ("predicted profile 2σ", f"{2 * math.sqrt(loop.profile_variance):.4g}"),
        ("predicted move 2σ", f"{2 * math.sqrt(loop.move_variance):.4g}"),
    ]
    show_table(["quantity", "value"], rows)
