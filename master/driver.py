"""Taking a run from its start to its end, and turning whatever ends it into a result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ..foundation.errors import InputError, RunError
from .blueprint import Blueprint
from .checkpoint import keep_past, read_checkpoint, require_serializable, write_checkpoint
from .constants import NEVER
from .recording import Outlet
from .reporting import report
from .result import Interrupted, Result, SimulationError
from .run import Run
from .settings import Settings
from .state import reinstate


@dataclass(frozen=True)
class Job:
    blueprint: Blueprint
    settings: Settings
    resume: Path | None = None
    checkpoint: Path | None = None
    checkpoint_at: float | None = None

    def make_run(self, outlet: Outlet) -> Run:
        return Run(self.blueprint, self.settings, outlet, open_ended=self.checkpoint is not None)


def launch(job: Job, run: Run) -> None:
    """Make the run ready to step, from its start or from a checkpoint."""
    saved = read_checkpoint(job.resume) if job.resume else None
    if saved:
        run.settings = saved.continued(run.settings)
    run.assemble(saved.base if saved else None)
    if job.checkpoint:
        require_serializable(run)
        keep_past(run, saved)
    if saved:
        saved.require_same_system(run)
    run.initialize()
    if saved:
        reinstate(run, saved.state)
    else:
        run.scheduler.begin()
    run.go_live()


def drive(job: Job, run: Run, breathe: Callable[[], None] = lambda: None) -> Result:
    """The participants are left open. `breathe` is called between stints, and may raise to end the run."""
    failure: BaseException | None = None
    try:
        launch(job, run)
        breathe()
        _step_to_end(job, run, breathe)
        return report(run, "ok")
    except InputError as error:
        if not run.outlet.is_open:
            raise
        status, message, failure = "failed", str(error), error
    except RunError as error:
        status, message, failure = "failed", str(error), error
    except KeyboardInterrupt as interruption:
        notes = getattr(interruption, "__notes__", ())  # which call an isolated FMU was in
        status, message = "interrupted", " ".join([f"Interrupted at t = {run.time:g} s.", *notes])
    try:
        run.outlet.open()
        run.flush()
    except RunError:
        pass  # a full disk, most likely, and already the message
    return replace(report(run, status, message), _cause=failure.__cause__ if failure else None)


def _step_to_end(job: Job, run: Run, breathe: Callable[[], None]) -> None:
    scheduler, unsaved = run.scheduler, job.checkpoint
    if job.checkpoint_at is not None:
        scheduler.breather = run.base.ticks(job.checkpoint_at)
    for _ in run.stints(run.settings.stop):
        if unsaved and scheduler.now >= scheduler.breather:
            write_checkpoint(run, unsaved)
            scheduler.breather, unsaved = NEVER, None
        run.check_time_limit()
        breathe()
    run.flush()
    if unsaved:
        write_checkpoint(run, unsaved)


def simulate_here(job: Job, outlet: Outlet) -> Result:
    run = job.make_run(outlet)
    try:
        result = drive(job, run)
    finally:
        late = run.close()
    return replace(result, warnings=(*result.warnings, *late))


def conclude(result: Result, outlet: Outlet) -> Result:
    """Close the sinks, and raise unless the run succeeded."""
    try:
        outlet.close()
    except RunError as error:
        if result.status == "ok":
            result = replace(result, status="failed", message=str(error))
    if result.status == "interrupted":
        raise Interrupted(result)
    if result.status == "failed":
        raise SimulationError(result) from result._cause
    return result
