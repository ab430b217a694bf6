"""The stepping process's side of supervision: it runs the job, and tells the supervisor all that happens."""

from __future__ import annotations

import logging
import math
import mmap
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from ..foundation.errors import InputError, RunError
from ..participants.isolation.launching import flush_streams
from ..participants.isolation.trail import Trail
from .driver import Job, drive
from .forking import Send
from .recording import Layout, Outlet
from .reporting import report
from .settings import Observers

STOP_FILE = "stop"  # in place of a signal, which Windows lacks and an FMU may take over
_SECONDS_BETWEEN_REPORTS = 1.0


class _RemoteOutlet(Outlet):
    """The child's side. Its tables are files in memory, which the supervisor can read after a crash."""

    def __init__(self, watch: Sequence[str], folder: Path, send: Send) -> None:
        super().__init__(Observers(watch=watch, keep=False))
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


def step_and_report(
    job: Job, watch: Sequence[str], trail: Trail, log_levels: Mapping[str, int], send_alone: Send
) -> None:
    lock = threading.RLock()  # FMUs that step in threads log from them

    def send(message: Any) -> None:
        with lock:
            send_alone(message)

    for name, level in log_levels.items():
        logger = logging.getLogger(name)
        logger.setLevel(level)
        logger.handlers, logger.propagate = [_Forwarder(send)], False
    trail.activate()
    run = job.make_run(_RemoteOutlet(watch, trail.folder, send))
    reported = -math.inf

    def breathe() -> None:
        nonlocal reported
        if (trail.folder / STOP_FILE).exists():
            raise KeyboardInterrupt
        if perf_counter() > reported + _SECONDS_BETWEEN_REPORTS:
            reported = perf_counter()
            send(("interim", report(run, "failed"), run.tally.reasons, run.base.ticks_per_second))

    try:
        send(("result", drive(job, run, breathe)))
    except InputError as error:
        send(("refusal", str(error)))
    finally:
        late = run.close()
        flush_streams()  # the supervisor ends this process as soon as it hears
        send(("closed", late))
