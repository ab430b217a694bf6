"""Runs members on this machine's processors.

The standard pools cannot say which member a dead worker held, and one death ends them all.
"""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from ..overlay import Table
from .member import ATTEMPTS, Outcome, lost_member, quiet_worker, run_member

_SECONDS_TO_STOP = 1.5
# A fork starts in milliseconds with everything imported, but only Linux makes it safe.
_START_METHOD = "fork" if sys.platform == "linux" else "spawn"


def available_processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_on_pool(name: str, jobs: Iterator[tuple[int, Table]], workers: int) -> Iterator[tuple[int, Outcome]]:
    """Yield each job's number and outcome, in the order in which they end."""
    busy: list[_Worker] = []
    idle: list[_Worker] = []
    try:
        while True:
            while len(busy) < workers and (job := next(jobs, None)):
                busy.append((idle.pop() if idle else _Worker(name)).give(job))
            if not busy:
                return
            signs = {sign: worker for worker in busy for sign in (worker.pipe, worker.process.sentinel)}
            worker = signs[wait(list(signs))[0]]
            outcome = worker.outcome()
            busy.remove(worker)
            if outcome is not None:
                idle.append(worker)
                yield worker.job[0], outcome
                continue
            exit_code = worker.bury()
            if worker.attempt < ATTEMPTS:
                busy.append(_Worker(name).give(worker.job, worker.attempt + 1))
            else:
                yield worker.job[0], lost_member(exit_code)
    finally:
        for worker in idle:
            worker.give(None)
        for worker in busy:
            worker.interrupt()
        for worker in [*idle, *busy]:
            worker.bury()


class _Worker:
    def __init__(self, name: str) -> None:
        context: Any = multiprocessing.get_context(_START_METHOD)
        self.pipe, other_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(name, other_end))
        self.process.start()
        other_end.close()

    def give(self, job: Any, attempt: int = 1) -> "_Worker":
        self.job, self.attempt = job, attempt
        with suppress(OSError):  # it has died, which waiting for it will show
            self.pipe.send(job)
        return self

    def outcome(self) -> Outcome | None:
        with suppress(EOFError, OSError):
            if self.pipe.poll():
                return self.pipe.recv()
        return None

    def interrupt(self) -> None:
        """As Ctrl-C would, so that its run tidies up."""
        with suppress(OSError):
            os.kill(self.process.pid, signal.SIGINT if os.name == "posix" else signal.SIGTERM)

    def bury(self) -> int:
        """Wait for its end, and return its exit code."""
        self.process.join(_SECONDS_TO_STOP)
        self.process.kill()
        self.process.join()
        self.pipe.close()
        return int(self.process.exitcode)


def _serve(name: str, pipe: Connection) -> None:
    if os.name == "posix":
        # Out of the terminal's reach: Ctrl-C goes to the sweep, which passes it on once.
        os.setpgid(0, 0)
        signal.signal(signal.SIGINT, signal.default_int_handler)
    quiet_worker()
    parent = multiprocessing.parent_process()
    assert parent is not None
    with suppress(KeyboardInterrupt, EOFError, OSError):
        while wait([pipe, parent.sentinel]) == [pipe] and (job := pipe.recv()):
            pipe.send(run_member(name, job[1]))
