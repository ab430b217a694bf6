"""Stepping in another process, which may crash, exit or hang without costing the rows or the explanation."""

from __future__ import annotations

import logging
import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from ..foundation.errors import InputError, RunError
from ..participants.isolation.launching import ending_signals, ending_what_it_started
from ..participants.isolation.trail import Trail, how_it_ended
from .driver import Job, simulate_here
from .forking import Fork, can_fork
from .recording import RECORDED, WATCHED, Outlet
from .reporting import COMPILED, with_steps
from .result import Result
from .run import time_limit_message
from .screening import is_from_a_supplier
from .spawning import NotPortableError, Spawn
from .supervised import STOP_FILE, step_and_report

# How long the child gets to stop by itself, and for one call that frees an FMU, before it is killed.
_SECONDS_TO_STOP = 0.7
_SECONDS_TO_CLOSE = 5.0
_SECONDS_TO_DRAIN = 0.5
_LOGGERS = ("wetend", "wetend.fmu")


def simulate_supervised(job: Job, outlet: Outlet) -> Result:
    """In a copy of this process; failing that in a new one; and failing that with one for each FMU."""
    try:
        with _noting_interrupts() as interrupts, Trail() as trail:
            levels = {name: logging.getLogger(name).getEffectiveLevel() for name in _LOGGERS}
            work = partial(step_and_report, job, tuple(outlet.observers.watch), trail, levels)
            child = Fork(work) if can_fork() else Spawn(work)
            try:
                return _Supervisor(job, outlet, trail, child).watch(interrupts)
            finally:
                child.end()
    except NotPortableError as obstacle:
        return _simulate_with_fmus_isolated(job, outlet, obstacle)


def _simulate_with_fmus_isolated(job: Job, outlet: Outlet, obstacle: Exception) -> Result:
    parts = dict(job.blueprint.parts)
    for part in filter(is_from_a_supplier, job.blueprint.parts.values()):
        parts[part.name] = replace(part, loading=replace(part.loading, isolate=True))
    result = simulate_here(replace(job, blueprint=replace(job.blueprint, parts=parts)), outlet)
    note = (
        f"Without fork, this system cannot be handed to another process ({obstacle}). So each supplier's FMU "
        "ran in a process of its own, which is slower, and nothing else was supervised. Components from a "
        "module that can be imported avoid that."
    )
    return replace(result, warnings=(*result.warnings, note))


@contextmanager
def _noting_interrupts() -> Iterator[list[int]]:
    """Ctrl-C is noted rather than raised, lest it fall in the middle of a message or a row."""
    interrupts: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield interrupts
        return
    numbers = ending_signals()
    handlers = [signal.signal(number, lambda number, _: interrupts.append(number)) for number in numbers]
    try:
        yield interrupts
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler or signal.SIG_DFL)


def _interruption(result: Result) -> str:
    return f"Interrupted at t = {result.end_time:g} s."


class _Supervisor:
    """Each message from the child names the `_on_...` method that takes it."""

    def __init__(self, job: Job, outlet: Outlet, trail: Trail, child: Fork | Spawn) -> None:
        self.outlet = outlet
        self.trail = trail
        self.child = child
        self.settings = job.settings
        self.started = perf_counter()
        self.deadline = self.started + (job.settings.time_limit or math.inf) + _SECONDS_TO_STOP
        self.time = job.settings.start
        self.interim = Result(status="failed", end_time=self.time, seed=job.settings.seed, compiled=COMPILED)
        self.reasons: list[str] = []
        self.ticks_per_second = 1.0
        self.result: Result | None = None
        self.refusal: str | None = None
        self.late: list[str] | None = None
        self.interrupted = False
        self.calls_made = 0

    def watch(self, interrupts: list[int]) -> Result:
        try:
            timed_out = self._listen(interrupts)
        except RunError as error:  # a sink has failed
            self.child.end()
            return self._salvaged("failed", str(error), with_rows=False)
        # Asked first, since an FMU in a process of its own clears its trail as soon as the child is gone.
        busy = self.trail.explain("was still busy")
        with ending_what_it_started(self.child.pid) if timed_out else nullcontext():
            ending = how_it_ended(self.child.end())
        self.interrupted = bool(interrupts)
        if self.refusal is not None and not self.interrupted:
            raise InputError(self.refusal)
        if self.result is None:
            return self._explained(timed_out, ending, busy)
        if self.late is None:
            what = "hung" if timed_out else ending
            self.late = [
                f"{self.trail.explain(what) or f'The run {what} while closing.'} The results are whole."
            ]
        result = replace(self.result, warnings=(*self.result.warnings, *self.late), _rows=self.outlet.rows())
        if self.interrupted and result.status != "interrupted":  # it came too late for the child to hear
            return replace(result, status="interrupted", message=_interruption(result))
        return result

    def _listen(self, interrupts: list[int]) -> bool:
        """Take the child's messages until it is done or gone. True if its time ran out first."""
        while self.late is None:
            try:
                message = self.child.receive(0.05)
            except EOFError:
                break
            if message:
                getattr(self, f"_on_{message[0]}")(*message[1:])
            if interrupts and not self.interrupted:
                self.interrupted = True
                with suppress(OSError):
                    (self.trail.folder / STOP_FILE).touch()
                self.deadline = min(self.deadline, perf_counter() + _SECONDS_TO_STOP)
            overdue = perf_counter() - self.deadline
            if overdue > (_SECONDS_TO_DRAIN if message else 0) and not self._is_still_closing():
                return True
        return False

    def _is_still_closing(self) -> bool:
        if self.result is None or self.interrupted or self.trail.calls_made() == self.calls_made:
            return False
        self._allow_closing()
        return True

    def _allow_closing(self) -> None:
        if not self.interrupted:
            self.calls_made = self.trail.calls_made()
            self.deadline = perf_counter() + _SECONDS_TO_CLOSE

    def _on_outlet(self, method: str, *arguments: Any) -> None:
        getattr(self.outlet, method)(*arguments)

    def _on_progress(self, time: float) -> None:
        self.time = time
        self.outlet.progress(time)

    def _on_log(self, fields: dict[str, Any]) -> None:
        logging.getLogger(fields["name"]).handle(logging.makeLogRecord(fields))

    def _on_interim(self, result: Result, reasons: list[str], ticks_per_second: float) -> None:
        self.interim, self.reasons, self.ticks_per_second = result, reasons, ticks_per_second

    def _on_result(self, result: Result) -> None:
        self.result = result
        self._allow_closing()

    def _on_refusal(self, message: str) -> None:
        self.refusal = message
        self._allow_closing()

    def _on_closed(self, late: list[str]) -> None:
        if self.result is not None or self.refusal is not None:
            self.late = late

    def _explained(self, timed_out: bool, ending: str, busy: str | None) -> Result:
        result = self._salvaged("interrupted" if self.interrupted else "failed", "", with_rows=True)
        if not timed_out and not self.interrupted:
            fallback = f"The stepping process {ending} after t = {result.end_time:g} s, outside any FMU call."
            return replace(result, message=self.trail.explain(ending) or fallback)
        if self.interrupted:
            cause = _interruption(result)
        else:
            cause = time_limit_message(self.settings.time_limit or 0.0, result.end_time)
        return replace(result, message=f"{cause} {busy or ''}".strip())

    def _salvaged(self, status: str, message: str, *, with_rows: bool) -> Result:
        result = self.interim
        if with_rows:
            self.outlet.open()
            for name in (RECORDED, WATCHED):
                table = self._table(name, len(self.outlet.layouts[name].columns) + 1)
                if len(table) and (complete := table[0, 0]):
                    self.outlet.write(name, table[1 : 1 + complete].view(float))
        if self.reasons:
            counts, history = self._table("counts", len(self.reasons))[0], self._table("history", 3)
            result = with_steps(result, self.reasons, counts, history, self.ticks_per_second)
        seconds = replace(result.seconds, stepping=perf_counter() - self.started - result.seconds.load)
        return replace(
            result,
            status=status,
            message=message,
            end_time=max(self.time, self.outlet.last_row_time, *result.step_history.times[-1:].tolist()),
            seconds=seconds,
            columns=tuple(self.outlet.layouts[RECORDED].columns),
            _rows=self.outlet.rows(),
        )

    def _table(self, name: str, columns: int) -> np.ndarray:
        path = self.trail.folder / f"{name}.table"
        cells = np.fromfile(path, np.int64) if path.exists() else np.zeros(0, np.int64)
        return cells[: len(cells) // columns * columns].reshape(-1, columns)
