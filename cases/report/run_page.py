"""The page of one run, or of several laid over each other."""

from collections.abc import Sequence

from .diagram import Diagram, draw, shortened
from .plots import SignalPlots
from .rendering import render
from .step_plot import step_plot
from .stored import StoredRun
from .tables import abilities, compared_members, limit_bars, metric_table, time_bars


def run_page(runs: Sequence[StoredRun]) -> str:
    first, members = runs[0].summary, compared_members(runs)
    signals = SignalPlots(runs)
    signal_plots, steps = list(signals), step_plot(runs)
    if members and first.comparison:
        checks = [(check.variant if len(runs) > 1 else "", check) for check in first.comparison.checks]
    else:
        checks = [(run.label if len(runs) > 1 else "", check) for run in runs for check in run.summary.checks]
    cases = list(dict.fromkeys(run.summary.case for run in runs))
    return render(
        "run.html",
        [*signal_plots, *([steps] if steps else [])],
        title=" · ".join(cases),
        description=first.description if len(cases) == 1 else "",
        notes=first.notes if len(cases) == 1 else "",
        runs=runs,
        endings=_endings(runs),
        warnings=_warnings(runs),
        checks=checks,
        metrics=metric_table(runs),
        signal_count=len(signal_plots),
        signal_notes=signals.notes,
        diagrams=_diagrams(runs),
        shortened=shortened,
        abilities=abilities,
        limit_bars=limit_bars,
        time_bars=time_bars,
    )


def _endings(runs: Sequence[StoredRun]) -> list[tuple[str, str, str]]:
    """Who, with what status and why, for each run that did not simply reach its stop time."""
    members = compared_members(runs)
    if members:  # the first summary has the status of the worst of them
        seeded = len({member.seed for member in members}) > 1
        found = [
            (f"{m.variant}, seed {m.seed}" if seeded else m.variant, m.status, m.message) for m in members
        ]
    else:
        found = [
            (run.label if len(runs) > 1 else "", run.summary.status, run.summary.message) for run in runs
        ]
    return [(who, status, message) for who, status, message in found if status != "ok" or message]


def _warnings(runs: Sequence[StoredRun]) -> list[tuple[str, str]]:
    """Each warning once, with the runs that gave it unless all did."""
    givers: dict[str, dict[str, None]] = {}
    for run in runs:
        for warning in run.summary.warnings:
            givers.setdefault(warning, {})[run.label] = None
    return [("" if len(labels) == len(runs) else ", ".join(labels), text) for text, labels in givers.items()]


def _diagrams(runs: Sequence[StoredRun]) -> dict[int, Diagram | None]:
    """By position: that of the first run, and of each other whose system differs from it."""
    summaries = [run.summary for run in runs]
    shapes = [({name: c.type for name, c in each.components.items()}, each.connections) for each in summaries]
    return {
        index: draw(summary.components, summary.connections)
        for index, summary in enumerate(summaries)
        if summary.components and (index == 0 or shapes[index] != shapes[0])
    }
