"""One run of a case, with its metrics and checks."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..foundation.errors import InputError
from ..master import Interrupted, Observers, Result, SimulationError
from ..master.checkpoint import read_checkpoint
from ..master.recording import RECORDED, WATCHED
from ..participants.description import VariableInfo
from ..signals import RowSink
from .assembly import assemble
from .checks import Check, CheckStatus, judge_metric
from .measuring import Measuring, conversion_to
from .overlay import owner_of
from .resuming import continued
from .schema import MetricEntry
from .source import Keys

if TYPE_CHECKING:
    from ..master import Overview
    from .case import Case
    from .reference import ReferenceCheck

_QUANTITY = re.compile(r"\s*[-+−]?\.?\d")

Progress = Callable[[str, float], None]
"""Is told what is running, and the share of the whole that is done."""


@dataclass(frozen=True)
class RunOptions:
    report: bool = True
    supervised: bool = False
    progress: Progress | None = None
    keep: bool = True
    """Whether the rows stay in memory."""
    checkpoint: str | Path | None = None
    checkpoint_at: float | None = None
    resume: str | Path | None = None


@dataclass(frozen=True)
class Run:
    """One run of a case: the master's result, with the metrics and checks."""

    case: Case
    seed: int
    result: Result = field(repr=False)
    metrics: Mapping[str, float]
    """NaN where a metric is undefined, or the run did not end well."""
    units: Mapping[str, str] = field(repr=False)
    """The metrics' units."""
    checks: tuple[Check, ...]
    warnings: tuple[str, ...]
    """The master's, and those about the case's data and metrics."""
    error: SimulationError | Interrupted | None = field(default=None, repr=False)

    @property
    def label(self) -> str:
        return self.case.label

    @property
    def passed(self) -> bool:
        """It ended well, and no check failed."""
        return self.error is None and all(check.status != CheckStatus.FAILED for check in self.checks)


class Runner:
    """A case made ready to run. Making it refuses wrong input as far as that shows without the master."""

    def __init__(self, case: Case, seed: int | None = None) -> None:
        self.case = case
        self.settings = case.settings if seed is None else replace(case.settings, seed=seed)
        self.assembly = assemble(case)
        self._measured = Measuring()
        for name, metric in case.content.metrics.items():
            self._add_metric(name, metric)
        for name, check in case.content.checks.items():
            if check.metric:
                with case._draft.blaming("checks", name):  # a bound in the wrong unit shows before the run
                    judge_metric(case.content, name, [math.nan], self._measured.units[check.metric])
        self._references = {
            name: self._reference(name) for name, entry in case.content.checks.items() if entry.reference
        }
        with case._draft.blaming("simulation", "record"):
            self._require_names(case.content.simulation.record or ())
        report = case.content.report
        with case._draft.blaming("report", "plots"):
            # A variant may have removed a component that the case plots.
            plotted = (name for plot in report.plots or () for name in plot)
            self._require_names(name for name in plotted if owner_of(name, case.content.components))
        for key, pairs in (("setpoints", report.setpoints), ("against", report.against)):
            for signal, other in pairs.items():
                self._require(("report", key, signal), signal, other)
        for signal, unit in report.units.items():
            with case._draft.blaming("report", "units", signal):
                conversion_to(unit, signal, self.assembly.system.port(signal).variable)

    @property
    def metric_entries(self) -> Mapping[str, MetricEntry]:
        """The case's metrics, with each quantity as a number."""
        return self._measured.entries

    def check(self, *, trials: bool = False) -> Overview:
        """Have the master examine the system, without running it."""
        with self.case._draft.blaming(among=self._words_to_blame()):
            overview = self.assembly.system.check(self.settings, trials=trials)
        return replace(overview, warnings=(*self.assembly.warnings, *overview.warnings))

    def run(
        self,
        options: RunOptions,
        sinks: Sequence[RowSink] = (),
        jumps: Sequence[RowSink] = (),
        progress: Callable[[float], None] | None = None,
    ) -> Run:
        """A failure after the input was accepted is returned in the run, not raised."""
        measured, references = self._measured, self._references.values()
        watch = list(dict.fromkeys([*measured.signals, *(s for check in references for s in check.signals)]))
        on_rows = [(check.row_sink, check.signals) for check in references]
        on_steps: list[tuple[RowSink, list[str]]] = [(measured, measured.signals)]
        on_steps += [(check.step_sink, check.signals) for check in references]
        past = read_checkpoint(Path(options.resume)).past if options.resume and watch else {}
        observers = Observers(
            rows=[*sinks, *continued(on_rows, past.get(RECORDED))],
            watch=watch,
            watched=continued(on_steps, past.get(WATCHED)) if watch else [],
            progress=progress,
            keep=options.keep,
            jumps=jumps,
        )
        error = None
        try:
            with self.case._draft.blaming(among=self._words_to_blame()):
                result = self.assembly.system.simulate(
                    self.settings,
                    observers=observers,
                    supervised=options.supervised,
                    resume=options.resume,
                    checkpoint=options.checkpoint,
                    checkpoint_at=options.checkpoint_at,
                )
        except (SimulationError, Interrupted) as failure:
            result, error = failure.result, failure
        metrics = dict.fromkeys(measured.metrics, math.nan) | ({} if error else measured.values)
        units = {} if error else dict(measured.units)
        uncovered = [] if error else [name for name in metrics if not self._covers(name)]
        warnings = [*self.assembly.warnings, *map(str, result.warnings)]
        warnings += sorted({warning for check in references for warning in check.warnings})
        if uncovered:
            warnings.append(
                f"The run covers only {measured.start:g} to {measured.end:g} s, which is less than the "
                f"window of {', '.join(uncovered)}."
            )
        run = Run(self.case, self.settings.seed, result, metrics, units, (), tuple(warnings), error)
        checks = (self._judge(name, run, uncovered) for name in self.case.content.checks)
        return replace(run, checks=tuple(checks))

    def _judge(self, name: str, run: Run, uncovered: Sequence[str]) -> Check:
        entry = self.case.content.checks[name]
        if run.error:
            return Check(name, CheckStatus.FAILED, "The run did not finish.", None, run.label)
        # What an FMU cut short was not shortened on purpose, so it excuses nothing.
        cut_short = not _not_after(self.settings.stop, run.result.end_time)
        if entry.metric is None:
            unmet = (run.result.end_time, self.settings.stop) if cut_short else None
            return self._references[name].verdict(name, run.label, unmet)
        if entry.metric in uncovered and not cut_short:
            message = f"The run does not cover the window of {entry.metric}."
            return Check(name, CheckStatus.SKIPPED, message, None, run.label)
        return judge_metric(self.case.content, name, [run.metrics[entry.metric]], run.units[entry.metric])

    def _covers(self, metric: str) -> bool:
        start, end = self.case.content.metrics[metric].window or (self.settings.start, self.settings.stop)
        return _not_after(self._measured.start, start) and _not_after(end, self._measured.end)

    def _add_metric(self, name: str, entry: MetricEntry) -> None:
        variables = self._require(("metrics", name, "signal"), entry.signal)
        setpoint = str(entry.setpoint)
        if owner_of(setpoint, self.assembly.plan.parts) or not _QUANTITY.match(setpoint):
            variables |= self._require(("metrics", name, "setpoint"), entry.setpoint)
        with self.case._draft.blaming("metrics", name):
            self._measured.add(name, entry, variables)

    def _reference(self, name: str) -> ReferenceCheck:
        from .reference import ReferenceCheck

        with self.case._draft.blaming("checks", name):
            entry, port = self.case.content.checks[name], self.assembly.system.port
            return ReferenceCheck(name, entry, lambda signal: port(signal).variable)

    def _require(self, keys: Keys, *signals: object) -> dict[str, VariableInfo]:
        """The variables of those `signals` that are names. Each must be a number of the system."""
        with self.case._draft.blaming(*keys):
            port = self.assembly.system.port
            variables = {signal: port(signal).variable for signal in signals if isinstance(signal, str)}
            for signal, variable in variables.items():
                if variable.kind in ("string", "binary"):
                    raise InputError(f"{signal} is not a number, so nothing can be computed from it.")
                if variable.shape and not signal.endswith("]") and keys[0] == "metrics":
                    raise InputError(f"{signal} is an array. Name one element, as in '{signal}[0]'.")
        return variables

    def _require_names(self, names: Iterable[str]) -> None:
        for name in names:
            if not set(name) & set("*?["):
                self.assembly.system.port(name)

    def _words_to_blame(self) -> dict[str, Keys]:
        """The master knows no lines, but its messages name what is at fault."""
        content = self.case.content
        words: dict[str, Keys] = {name: ("components", name) for name in content.components if len(name) > 2}
        words |= {f"'{name}'": ("components", name) for name in content.components}
        words |= {target: ("connections", target) for target in content.connections}
        for position, change in enumerate(content.changes):
            words |= {target: ("changes", position, "set", target) for target in change.set}
        words |= dict.fromkeys(content.simulation.record or (), ("simulation", "record"))
        return words


def _not_after(first: float, second: float) -> bool:
    """The master rounds times to its ticks."""
    return first <= second or math.isclose(first, second, rel_tol=1e-9)
