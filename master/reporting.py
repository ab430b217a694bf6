"""Drawing up the result of a run, finished or not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from . import scheduler
from .recording import RECORDED
from .result import ParticipantReport, Result, Seconds, StepCounts, StepHistory
from .run import Run, about

COMPILED = not scheduler.__file__.endswith(".py")

_INTERPRETED = (
    "The stepping loop is not compiled, so it runs tens of times slower, with the same results. "
    "Reinstall wetend where Python's header files are present."
)
_MOST_WARNINGS_EACH = 20


def report(run: Run, status: str, message: str = "") -> Result:
    stopper = run.who_stopped()
    if stopper and status == "ok":
        message = f"'{stopper}' asked to stop at t = {run.time:g} s."
    warnings = [
        *([message] if stopper and status == "ok" else []),
        *([] if COMPILED else [_INTERPRETED]),
        *run.notes,
    ]
    for participant in run.participants.values():
        warnings += _shortened(participant.name, participant.warnings)
    result = Result(
        status=status,
        message=message,
        end_time=run.time,
        columns=tuple(run.outlet.layouts[RECORDED].columns),
        seconds=Seconds(run.load_seconds, run.stepping_seconds),
        warnings=tuple(warnings),
        connections=tuple((str(c.source), str(c.target)) for c in run.blueprint.connections),
        seed=run.settings.seed,
        compiled=COMPILED,
        _rows=run.outlet.rows(),
    )
    if not run.is_assembled:
        return result
    tally = run.tally
    result = replace(
        result,
        steps=StepCounts(
            rejected=sum(g.rejected for g in run.assembly.groups), max=run.base.seconds(tally.longest)
        ),
        warnings=(*warnings, *run.assembly.notes, *run.referee.warnings()),
        misses=tuple(run.referee.misses()),
        participants={name: _report_on(run, name) for name in run.participants},
    )
    counts, history = np.asarray(tally.counts), np.asarray(tally.history)
    return with_steps(result, tally.reasons, counts, history, run.base.ticks_per_second)


def with_steps(
    result: Result, reasons: Sequence[str], counts: np.ndarray, history: np.ndarray, rate: float
) -> Result:
    """The result with the figures of a `Tally`'s two tables, which outlive a crash."""
    ends, sizes, why = history[history[:, 1] > 0].T
    limits: Counter[str] = Counter()
    for reason, count in zip(reasons, counts.tolist(), strict=True):
        limits[reason] += count
    sizes = sizes / float(rate)
    shortest, longest = (float(sizes.min()), float(sizes.max())) if len(sizes) else (0.0, 0.0)
    return replace(
        result,
        steps=replace(
            result.steps, accepted=limits.total(), min=shortest, max=max(longest, result.steps.max)
        ),
        limits=dict((+limits).most_common()),
        step_history=StepHistory(ends / float(rate), sizes, tuple(reasons[code] for code in why.tolist())),
    )


def _report_on(run: Run, name: str) -> ParticipantReport:
    actor, description, finding = run.network.actors[name], run.descriptions[name], run.findings[name]
    return ParticipantReport(
        description.interface,
        run.parts[name].sha256,
        actor.calls + finding.calls,
        actor.seconds,
        description.capabilities,
    )


def _shortened(name: str, warnings: Iterable[str]) -> list[str]:
    distinct = [about(name, warning) for warning in dict.fromkeys(warnings)]
    hidden = len(distinct) - _MOST_WARNINGS_EACH
    return distinct[:_MOST_WARNINGS_EACH] + ([f"'{name}' gave {hidden} more warnings."] if hidden > 0 else [])
