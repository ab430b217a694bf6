"""A case run with its variants, over its seeds."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean, stdev
from typing import TYPE_CHECKING, Any

from ..foundation.errors import InputError, RunError, suggest
from ..master import Interrupted
from .checks import Check, CheckStatus, judge_metric
from .folder import refuse_foreign_file
from .run import Run, Runner, RunOptions

if TYPE_CHECKING:
    import pandas as pd

    from .case import Case
    from .paths import PathLike
    from .run_files import RunFiles

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Comparison:
    """The runs of a case and its variants, over its seeds."""

    case: Case
    runs: tuple[Run, ...]
    """The case itself first, then each variant; within each, the seeds in order."""

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(run.label for run in self.runs))

    @property
    def units(self) -> dict[str, str]:
        """Every metric of any variant, with its unit."""
        names = dict.fromkeys((name for run in self.runs for name in run.metrics), "")
        return names | {name: unit for run in reversed(self.runs) for name, unit in run.units.items()}

    @property
    def checks(self) -> list[Check]:
        """Each check once: on a metric's mean over the seeds, or on the seed that is worst."""
        return [check for label in self.labels for check in _joint_checks(self.runs_of(label))]

    @property
    def passed(self) -> bool:
        """Every run ended well, and no check failed."""
        failed = any(check.status == CheckStatus.FAILED for check in self.checks)
        return not failed and all(run.error is None for run in self.runs)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each run: variant, seed, status, the metrics, and the cause of a failure."""
        import pandas as pd

        return pd.DataFrame(self._rows(), columns=self._header())

    def runs_of(self, variant: str | None = None) -> list[Run]:
        """The runs of one variant, or of the case itself."""
        label = variant or self.case.label
        if label not in self.labels:
            raise InputError(f"There is no run of a variant '{label}'. {suggest(label, self.labels)}")
        return [run for run in self.runs if run.label == label]

    def mean(self, metric: str, variant: str | None = None) -> float:
        """The mean over the seeds. NaN if any of them has no value."""
        values = self._values(metric, variant)
        return fmean(values) if all(map(math.isfinite, values)) else math.nan

    def standard_error(self, metric: str, variant: str | None = None) -> float:
        """That of the mean. NaN with one seed."""
        values = self._values(metric, variant)
        known = len(values) > 1 and all(map(math.isfinite, values))
        return stdev(values) / math.sqrt(len(values)) if known else math.nan

    def write_junit(self, path: PathLike) -> None:
        """Write the runs and checks as JUnit XML."""
        from .junit import write_junit

        write_junit(self, Path(path))

    def _values(self, metric: str, variant: str | None) -> list[float]:
        if metric not in self.units:
            raise InputError(f"There is no metric '{metric}'. {suggest(metric, self.units)}")
        return [run.metrics.get(metric, math.nan) for run in self.runs_of(variant)]

    def _header(self) -> list[str]:
        own = ["variant", "seed", "status", "message"]
        return [*own[:-1], *(f"{name} (metric)" if name in own else name for name in self.units), own[-1]]

    def _rows(self) -> list[list[Any]]:
        names = list(self.units)
        return [
            [run.label, run.seed, str(run.result.status), *map(run.metrics.get, names), run.result.message]
            for run in self.runs
        ]


def compare(case: Case, out: PathLike | None, options: RunOptions) -> Comparison:
    """Ctrl-C raises `Interrupted`, once the files hold what there is."""
    variants = [case.variant(label) for label in (case.label, *case.variants)]
    members = [(variant, seed) for variant in variants for seed in variant.seeds]
    if len(members) > 1 and (options.checkpoint or options.resume):
        raise InputError(
            f"A checkpoint holds one run, but {case.name} has {len(members)}. Choose one with "
            f"--variant '{case.label}' and --seed {case.seeds[0]}."
        )
    if options.checkpoint:
        refuse_foreign_file(Path(options.checkpoint), "a checkpoint", b"wetend checkpoint", "--checkpoint")
    if out is None:
        return _interrupting(Comparison(case, tuple(_runs(members, options, None))))

    from .run_files import run_files

    with run_files(Path(out), members, options) as files:
        comparison = Comparison(case, tuple(_runs(members, options, files)))
        try:
            files.finish(comparison)
        except RunError as error:  # on a full disk the summary fails too, which is the lesser news
            if failed := next((run for run in comparison.runs if run.error), None):
                raise RunError(f"{failed.error} The rows so far are in {out}. {error}") from None
            raise
    return _interrupting(comparison)


def _runs(members: Sequence[tuple[Case, int]], options: RunOptions, files: RunFiles | None) -> Iterator[Run]:
    # Every variant is examined first, so that a slip in the last does not cost the earlier results.
    ready = {(case, seed): Runner(case, seed) for case, seed in members if seed == case.seeds[0]}
    for runner in list(ready.values())[1:]:
        runner.check()
    for position, (case, seed) in enumerate(members):
        runner = ready.pop((case, seed)) if (case, seed) in ready else Runner(case, seed)
        name = case.name if len(members) == 1 else f"{case.name}: {case.label}, seed {seed}"
        _log.info("Running %s", name)
        sinks, jumps = ([files.sink(position, runner)], [files.jumps(position)]) if files else ([], [])
        run = runner.run(options, sinks, jumps, _share_done(runner, options, name, position, len(members)))
        if files:
            files.record(position, runner, run)
        yield run
        if isinstance(run.error, Interrupted):
            return


def _share_done(
    runner: Runner, options: RunOptions, name: str, position: int, count: int
) -> Callable[[float], None] | None:
    show, start, stop = options.progress, runner.settings.start, runner.settings.stop
    if show is None:
        return None
    show(name, position / count)
    return lambda time: show(name, (position + (time - start) / (stop - start)) / count)


def _interrupting(comparison: Comparison) -> Comparison:
    if isinstance(error := comparison.runs[-1].error, Interrupted):
        raise error
    return comparison


def _joint_checks(runs: Sequence[Run]) -> Iterator[Check]:
    first = runs[0]
    for position, (name, entry) in enumerate(first.case.content.checks.items()):
        each = [(run.checks[position], run.seed) for run in runs]
        if len(runs) == 1:
            yield each[0][0]
        elif entry.metric and all(check.value is not None for check, _ in each):
            values = [run.metrics[entry.metric] for run in runs]
            yield judge_metric(first.case.content, name, values, first.units[entry.metric])
        else:
            worst, seed = max(each, key=lambda pair: _severity(pair[0]))
            yield replace(worst, message=f"With seed {seed}: {worst.message}")


def _severity(check: Check) -> tuple[bool, float]:
    return check.status == CheckStatus.FAILED, math.inf if check.value is None else check.value
