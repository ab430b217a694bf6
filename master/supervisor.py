"""Stepping in another process, which may crash, exit or hang without costing the rows or the explanation."""

from __future__ import annotations

import logging
import math
import mmap
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from ..foundation.errors import InputError, RunError
from ..participants.isolation.trail import Trail, how_it_ended
from .driver import Job, drive, simulate_here
from .forking import CAN_FORK, Fork, Send
from .recording import RECORDED, WATCHED, Layout, Outlet
from .reporting import COMPILED, report, with_steps
from .result import Result
from .run import time_limit_message
from .settings import Observers

# How long the child gets to stop by itself, and to free its FMUs, before it is killed.
_SECONDS_TO_STOP = 0.7
_SECONDS_TO_CLOSE = 5.0
_SECONDS_BETWEEN_REPORTS = 1.0


def simulate_supervised(job: Job, outlet: Outlet) -> Result:
    if not CAN_FORK:
        return simulate_here(_with_fmus_isolated(job), outlet)
    with Trail() as trail, _noting_interrupts() as interrupts:
        child = Fork(partial(_work, job, outlet.observers, trail))
        try:
            return _Supervisor(job, outlet, trail, child).watch(interrupts)
        finally:
            child.end()


def _with_fmus_isolated(job: Job) -> Job:
    """The same protection, at the price of a message for each call."""
    parts = {
        name: replace(part, loading=replace(part.loading, isolate=True))
        if part.is_fmu and not part.description.tool.startswith("wetend")
        else part
        for name, part in job.blueprint.parts.items()
    }
    return replace(job, blueprint=replace(job.blueprint, parts=parts))


@contextmanager
def _noting_interrupts() -> Iterator[list[int]]:
    """Ctrl-C is noted rather than raised, lest it fall in the middle of a message or a row."""
    interrupts: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield interrupts
        return
    numbers = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(number, lambda number, _: interrupts.append(number)) for number in numbers]
    try:
        yield interrupts
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler or signal.SIG_DFL)


class _RemoteOutlet(Outlet):
    """The child's side. Its tables are files in memory, which the supervisor can read after a crash."""

    def __init__(self, observers: Observers, folder: Path, send: Send) -> None:
        super().__init__(Observers(watch=observers.watch, keep=False))
        self.folder = folder
        self.send = send

    def allocate(self, name: str, rows: int, columns: int) -> np.ndarray:
        try:
            with (self.folder / f"{name}.table").open("a+b") as file:
                file.write(bytes(8 * rows * columns - file.tell()))  # not sparse: a full disk must show here
                file.flush()
                return np.frombuffer(mmap.mmap(file.fileno(), 0)).reshape(rows, columns)
        except OSError as error:
            raise RunError(f"No room for the run's rows in {self.folder}: {error.strerror}.") from None

    def describe(self, name: str, layout: Layout) -> None:
        super().describe(name, layout)
        self.send(("outlet", "describe", name, layout))

    def add_text(self, name: str, text: Any) -> None:
        self.send(("outlet", "add_text", name, text))

    def open(self) -> None:
        super().open()
        self.send(("outlet", "open"))

    def write(self, name: str, table: np.ndarray) -> None:
        self.send(("outlet", "write", name, table))

    def progress(self, time: float) -> None:
        self.send(("progress", time))


class _Forwarder(logging.Handler):
    def __init__(self, send: Send) -> None:
        super().__init__()
        self.send = send

    def emit(self, record: logging.LogRecord) -> None:
        self.send(("log", vars(record) | {"msg": record.getMessage(), "args": None, "exc_info": None}))


def _work(job: Job, observers: Observers, trail: Trail, send_alone: Send) -> None:
    lock = threading.RLock()  # FMUs that step in threads log from them

    def send(message: Any) -> None:
        with lock:
            send_alone(message)

    asked_to_stop: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: asked_to_stop.append(number))
    logger = logging.getLogger("wetend")
    logger.handlers, logger.propagate = [_Forwarder(send)], False
    trail.activate()
    run = job.make_run(_RemoteOutlet(observers, trail.folder, send))
    reported = -math.inf

    def breathe() -> None:
        nonlocal reported
        if asked_to_stop:
            raise KeyboardInterrupt
        if perf_counter() > reported + _SECONDS_BETWEEN_REPORTS:
            reported = perf_counter()
            send(("interim", report(run, "failed"), run.tally.reasons, run.base.ticks_per_second))

    try:
        send(("result", drive(job, run, breathe)))
    except InputError as error:
        send(("refusal", str(error)))
    finally:
        send(("closed", run.close()))


class _Supervisor:
    """Each message from the child names the `_on_...` method that takes it."""

    def __init__(self, job: Job, outlet: Outlet, trail: Trail, child: Fork) -> None:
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

    def watch(self, interrupts: list[int]) -> Result:
        timed_out = False
        try:
            while self.late is None and not timed_out:
                if message := self.child.receive(0.05):
                    getattr(self, f"_on_{message[0]}")(*message[1:])
                if interrupts and not self.interrupted:
                    self.interrupted = True
                    self.child.signal(signal.SIGTERM)
                    self.deadline = min(self.deadline, perf_counter() + _SECONDS_TO_STOP)
                timed_out = perf_counter() > self.deadline and (
                    not message or perf_counter() > self.deadline + 0.5
                )
        except EOFError:
            pass
        except RunError as error:  # a sink has failed
            self.child.end()
            return self._salvaged("failed", str(error), with_rows=False)
        ending = how_it_ended(self.child.end())
        if self.refusal is not None:
            raise InputError(self.refusal)
        if self.result is None:
            return self._explained(timed_out, ending)
        if self.late is None:
            what = "hung" if timed_out else ending
            self.late = [
                f"{self.trail.explain(what) or f'The run {what} while closing.'} The results are whole."
            ]
        return replace(self.result, warnings=(*self.result.warnings, *self.late), _rows=self.outlet.rows())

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
        if not self.interrupted:
            self.deadline = perf_counter() + _SECONDS_TO_CLOSE

    def _on_refusal(self, message: str) -> None:
        self.refusal = message
        self.deadline = perf_counter() + _SECONDS_TO_CLOSE

    def _on_closed(self, late: list[str]) -> None:
        if self.result is not None or self.refusal is not None:
            self.late = late

    def _explained(self, timed_out: bool, ending: str) -> Result:
        result = self._salvaged("interrupted" if self.interrupted else "failed", "", with_rows=True)
        if not timed_out:
            fallback = f"The stepping process {ending} after t = {result.end_time:g} s, outside any FMU call."
            return replace(result, message=self.trail.explain(ending) or fallback)
        if self.interrupted:
            cause = f"Interrupted at t = {result.end_time:g} s."
        else:
            cause = time_limit_message(self.settings.time_limit or 0.0, result.end_time)
        return replace(result, message=f"{cause} {self.trail.explain('was still busy') or ''}".strip())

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
