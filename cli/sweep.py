"""`wetend sweep`."""

from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from .options import (
    CaseArgument,
    NoReportOption,
    SetOption,
    StepOption,
    StopOption,
    ToleranceOption,
    VariantOption,
)
from .progress import progress_bar
from .terminal import complain, say, show_table

_MOST_ROWS_SHOWN = 20
_MOST_CAUSES_SHOWN = 5
_VARY_HELP = (
    "Values to try: V1,V2,V3, or LOW:HIGH:COUNT, or LOW:HIGH with --samples. "
    "Add :log to a range for even ratios. Repeat it for a grid."
)


def sweep(
    case: CaseArgument,
    vary: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUES", help=_VARY_HELP)] = None,
    pair: Annotated[bool, typer.Option("--pair", help="Take the lists side by side, not as a grid.")] = False,
    samples: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Draw a Latin hypercube from the ranges.")
    ] = None,
    sample_seed: Annotated[
        int, typer.Option(metavar="N", min=0, max=2**32 - 1, help="Picks the hypercube.")
    ] = 0,
    listed: Annotated[
        Path | None,
        typer.Option("--list", metavar="FILE", help="A CSV or xlsx file with a member in each row."),
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=2**62, help="Repeat each member over N seeds.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes to use.  [default: one for each core]")
    ] = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler.")] = None,
    send: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A further file that the cluster's workers need."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", metavar="DIR", help="The folder for the results.  [default: results/CASE-sweep]"
        ),
    ] = None,
    restart: Annotated[bool, typer.Option("--restart", help="Discard an interrupted sweep there.")] = False,
    assignments: SetOption = None,
    stop: StopOption = None,
    tolerance: ToleranceOption = None,
    step: StepOption = None,
    time_limit: Annotated[
        str | None, typer.Option(metavar="T", help="Stop a member after this much wall-clock time.")
    ] = None,
    variant: VariantOption = None,
    no_report: NoReportOption = False,
) -> None:
    """Run a case over many values, into one table. An interrupted sweep resumes."""
    from ..cases.adjusting import adjusted_case, default_folder
    from ..cases.folder import REPORT, TABLE
    from ..cases.sweeps import sweeping
    from ..cases.sweeps.notation import design_from

    members = design_from(
        vary or (), pair=pair, samples=samples, sample_seed=sample_seed, listed=listed, seeds=seeds
    )
    settings = {"stop": stop, "tolerance": tolerance, "step": step, "time_limit": time_limit}
    chosen = adjusted_case(case, assignments, variant=variant, inputs=None, **settings)
    folder = out or default_folder(chosen, "sweep")
    try:
        with progress_bar() as progress:
            result = sweeping.sweep(
                chosen, members, folder, workers=workers, cluster=cluster, send=send or (),
                restart=restart, report=not no_report, progress=progress,
            )  # fmt: skip
    except KeyboardInterrupt:
        say("Interrupted. Repeat the command to go on from here.")
        raise
    if result.resumed:
        say(f"Resumed after {result.resumed} members.")
    if len(result.members) <= _MOST_ROWS_SHOWN:
        shown = len(result.varied) + 1 + (len(result.metric_columns) or 4)
        width = min(shown, len(result.header) - 2)
        show_table(result.header[:width], (row[:width] for row in result.rows()))
    for cause, count in islice(result.causes.items(), _MOST_CAUSES_SHOWN):
        complain(f"{count} failed: {cause}")
    counts = ", ".join(f"{count} {status}" for status, count in result.counts.items())
    say(f"{len(result.members)} members: {counts}.")
    say(f"Table: {folder / TABLE}" + ("" if no_report else f"    Report: {folder / REPORT}"))
    if result.causes:
        raise typer.Exit(1)
