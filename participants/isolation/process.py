"""Another Python process that answers requests, and whose crash, exit or hang becomes an exception."""

import contextlib
import math
import os
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, cast

from ...foundation.errors import RunError
from ..fmi.logs import LOGGER
from ..loading.binaries import candidate_binaries
from ..loading.workspace import folder_name
from ..opening import RunnableFmu
from . import messages
from .launching import ending_what_it_started, launch
from .trail import Trail, failure_text, how_it_ended
from .worker import serve

_SECONDS_BETWEEN_LOOKS = 0.05
_SECONDS_OF_A_HANG = 0.7  # past its time limit, a call that has lasted this long is not waited for


class Process:
    """`make_answerer` is pickled and called there. What it returns is called with each request."""

    def __init__(
        self, name: str, fmu: RunnableFmu, make_answerer: Callable[[], Callable[[Any], Any]]
    ) -> None:
        self._name = name
        self._trail = trail = Trail()
        self._watch = _Watch()
        try:
            # On Windows, Ctrl-C reaches this process only once its wait for the other is over.
            environment = _environment(fmu, trail.folder)
            self._child = launch(serve, environment, ends_on_interrupt=sys.platform == "win32")
        except OSError as error:
            trail.close()
            raise RunError(f"Cannot start a process for '{name}': {error.strerror}.") from None
        self.end = weakref.finalize(self, _end, self._child, trail, self._watch, os.getpid())
        self._requests, self._replies = (
            cast(IO[bytes], self._child.stdin),
            cast(IO[bytes], self._child.stdout),
        )
        self._greeting: list[Any] = [(trail, os.getpid(), LOGGER.getEffectiveLevel()), make_answerer]

    def limit_time(self, seconds: float) -> None:
        """After this long from now, a request that hangs ends the process."""
        if self._watch.deadline == math.inf:
            threading.Thread(target=self._watch.run, args=(self._child,), daemon=True).start()
        self._time_limit, self._watch.deadline = seconds, time.monotonic() + seconds

    def ask(self, request: Any) -> Any:
        if not self.end.alive:
            raise RunError(f"'{self._name}' cannot go on: its process has ended.")
        self._watch.asked_at = time.monotonic()
        try:
            while self._greeting:
                messages.send(self._requests, self._greeting.pop(0))
            messages.send(self._requests, request)
            reply, error, log = messages.receive(self._replies)
        except (EOFError, OSError):
            raise self._obituary() from None
        except BaseException as interruption:  # Ctrl-C in the middle of a call, which may never end
            if explanation := self._trail.explain("was still busy"):
                interruption.add_note(explanation)
            self.end()
            raise
        self._watch.asked_at = math.inf
        for level, line in log:
            LOGGER.log(level, "%s", line)
        if error:
            raise error
        return reply

    def _obituary(self) -> RunError:
        try:
            what_happened = how_it_ended(self._child.wait(timeout=1))
        except subprocess.TimeoutExpired:
            what_happened = "closed the connection to its process"
        if self._watch.lost_patience:
            what_happened = f"overran the time limit of {self._time_limit:g} s"
        explanation = self._trail.explain(what_happened)
        self.end()
        return RunError(
            explanation or failure_text(self._name, f"{what_happened} between calls", math.nan, ())
        )


class _Watch:
    def __init__(self) -> None:
        self.deadline = math.inf
        self.asked_at = math.inf
        self.lost_patience = False
        self.ended = threading.Event()

    def run(self, child: subprocess.Popen[bytes]) -> None:
        while not self.ended.wait(_SECONDS_BETWEEN_LOOKS):
            if time.monotonic() > max(self.deadline, self.asked_at + _SECONDS_OF_A_HANG):
                self.lost_patience = True
                with ending_what_it_started(child.pid):
                    child.kill()
                return


def _end(child: subprocess.Popen[bytes], trail: Trail, watch: _Watch, owner: int) -> None:
    if os.getpid() != owner:  # a forked copy must leave it to the process that started it
        return
    watch.ended.set()
    child.kill()  # it has nothing left to do but run the FMU's exit handlers, in which many crash
    child.wait()
    for stream in filter(None, (child.stdin, child.stdout)):
        with contextlib.suppress(OSError):
            stream.close()
    trail.close()


def _environment(fmu: RunnableFmu, folder: Path) -> dict[str, str]:
    """The loader reads its search path at the start, and passes over folders that are not there yet."""
    environment = dict(os.environ)
    variable = {"win32": "PATH", "darwin": "DYLD_LIBRARY_PATH"}.get(sys.platform, "LD_LIBRARY_PATH")
    for entry in candidate_binaries(fmu.archive, "")[:1]:
        binaries = (folder / folder_name(fmu.sha256) / entry).parent
        binaries.mkdir(parents=True)
        environment[variable] = os.pathsep.join(filter(None, [str(binaries), environment.get(variable)]))
    return environment
