"""`wetend run`."""

import math
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..foundation import InputError
from .options import (
    CaseArgument,
    NoReportOption,
    OutOption,
    SetOption,
    StepOption,
    StopOption,
    ToleranceOption,
    VariantOption,
)
from .progress import progress_bar
from .terminal import complain, say, show_table, warn

if TYPE_CHECKING:
    from ..cases import Comparison, Run

_MOST_WARNINGS_SHOWN = 12


def run(
    case: CaseArgument,
    out: OutOption = None,
    assignments: SetOption = None,
    stop: StopOption = None,
    tolerance: ToleranceOption = None,
    step: StepOption = None,
    variant: VariantOption = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Run once, with this seed.")] = None,
    inputs: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV or xlsx file with columns named like inputs.")
    ] = None,
    time_limit: Annotated[
        str | None, typer.Option(metavar="T", help="Stop a run after this much wall-clock time.")
    ] = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(metavar="FILE", dir_okay=False, help="Save the system here when the run ends."),
    ] = None,
    checkpoint_at: Annotated[
        str | None, typer.Option(metavar="T", help="Save it at this time instead, and go on.")
    ] = None,
    resume: Annotated[Path | None, typer.Option(metavar="FILE", help="Go on from this checkpoint.")] = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", dir_okay=False, help="Write the checks as JUnit XML.")
    ] = None,
    fmu_debug: Annotated[
        bool, typer.Option("--fmu-debug", help="Switch on the FMUs' own debug logging, into run.log.")
    ] = False,
    no_report: NoReportOption = False,
) -> None:
    """Run a case, with its variants and checks, or a single FMU."""
    from ..cases.adjusting import adjusted_case, default_folder, seconds_in
    from ..cases.comparison import compare
    from ..cases.folder import REPORT
    from ..cases.run import RunOptions
    from ..cases.run_log import fmu_debug_logging

    settings = {"stop": stop, "tolerance": tolerance, "step": step, "seed": seed, "time_limit": time_limit}
    chosen = adjusted_case(case, assignments, variant=variant, inputs=inputs, **settings)
    folder = out or default_folder(chosen, f"from-{resume.stem}" if resume else "")
    if checkpoint_at and not checkpoint:
        raise InputError("--checkpoint-at needs a file to write. Give --checkpoint FILE too.")
    if junit:
        from ..cases.junit import refuse_unfit_junit_file

        refuse_unfit_junit_file(junit)
    try:
        with progress_bar() as progress, fmu_debug_logging() if fmu_debug else nullcontext():
            options = RunOptions(
                report=not no_report,
                supervised=True,
                progress=progress,
                keep=False,
                checkpoint=checkpoint,
                checkpoint_at=seconds_in(checkpoint_at, "--checkpoint-at"),
                resume=resume,
            )
            comparison = compare(chosen, folder, options)
    except KeyboardInterrupt as interruption:
        if result := getattr(interruption, "result", None):
            say(f"{result.message}\nThe rows so far are in {folder}")
        raise
    if junit:
        comparison.write_junit(junit)
    _show(comparison)
    say(f"Results: {folder}" if no_report else f"Results: {folder}    Report: {folder / REPORT}")
    if checkpoint and comparison.runs[0].error is None:
        say(f"Checkpoint: {checkpoint}")
    if not comparison.passed:
        raise typer.Exit(1)


def _show(comparison: "Comparison") -> None:
    several = len(comparison.runs) > 1
    warnings = list(dict.fromkeys(text for run in comparison.runs for text in run.warnings))
    for text in warnings[:_MOST_WARNINGS_SHOWN]:
        warn(text)
    if len(warnings) > _MOST_WARNINGS_SHOWN:
        warn(f"There are {len(warnings) - _MOST_WARNINGS_SHOWN} more warnings, in summary.json.")
    for run in comparison.runs:
        if run.error:
            complain(f"{run.label}, seed {run.seed}: {run.error}" if several else str(run.error))
    if several:
        _show_variants(comparison)
    else:
        _show_single(comparison.runs[0])
    if checks := comparison.checks:
        rows = [(c.name, *([c.variant] if several else []), c.status, c.message) for c in checks]
        show_table(["check", *(["variant"] if several else []), "result", "detail"], rows)


def _show_single(run: "Run") -> None:
    result = run.result
    ending = "failed at" if run.error else "ran to"
    say(
        f"{run.case.name} {ending} {result.end_time:g} s: {result.steps.accepted:,} steps "
        f"({result.steps.rejected:,} rejected) in {result.seconds.stepping:.3g} s."
    )
    if result.message and not run.error:
        say(result.message)
    if run.metrics and not run.error:
        rows = [(name, _figure(value), run.units[name]) for name, value in run.metrics.items()]
        show_table(["metric", "value", "unit"], rows)


def _show_variants(comparison: "Comparison") -> None:
    units = comparison.units
    rows = []
    for label in comparison.labels:
        runs = comparison.runs_of(label)
        figures = (
            _figure(comparison.mean(name, label), comparison.standard_error(name, label)) for name in units
        )
        rows.append([label, f"{sum(run.error is None for run in runs)} of {len(runs)}", *figures])
    headers = [f"{name} [{unit}]" if unit else name for name, unit in units.items()]
    over_seeds = len(comparison.runs) > len(rows)
    title = f"{comparison.case.name}: means over the seeds, ± their standard errors" if over_seeds else ""
    show_table(["variant", "runs ok", *headers], rows, title=title)


def _figure(value: float, error: float = math.nan) -> str:
    if math.isnan(value):
        return "undefined"
    return f"{value:.6g}" if math.isnan(error) else f"{value:.4g} ± {error:.2g}"
