"""A stand-in for a participant that runs in a process of its own."""

import contextlib
import os
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, cast

from ...foundation.errors import RunError
from ..description import Capabilities, VariableInfo
from ..fmi.logs import LOGGER
from ..interface import Experiment, Participant, Wiring
from ..loading.binaries import candidate_binaries
from ..loading.workspace import folder_name
from . import messages
from .messages import KeptSnapshot, Reply, Request
from .trail import Trail, failure_text, how_it_ended

if TYPE_CHECKING:
    from ..placement import Placement

_SECONDS_TO_CLOSE = 10.0
_SECONDS_BETWEEN_LOOKS = 0.05
# The child gets this process's import path, so that it finds the same wetend.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__package__}.worker import serve; serve()"


class _Process:
    """The other process and its folder. A thread ends it when one call takes longer than `patience`."""

    def __init__(self, placement: "Placement") -> None:
        self.trail = Trail()
        self.patience: float | None = None
        self.called_at: float | None = None
        self.timed_out = False
        self._owner = os.getpid()
        self._ended = threading.Event()
        try:
            self.child = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_environment(placement, self.trail.folder),
            )
        except OSError as error:
            self.trail.close()
            raise RunError(f"Cannot start a process for '{placement.name}': {error.strerror}.") from None
        self.requests, self.replies = cast(IO[bytes], self.child.stdin), cast(IO[bytes], self.child.stdout)

    def limit_calls_to(self, seconds: float) -> None:
        if self.patience is None:
            threading.Thread(target=self._watch, daemon=True).start()
        self.patience = seconds

    def end(self) -> None:
        if os.getpid() != self._owner:  # a forked copy must leave it to the process that started it
            return
        self._ended.set()
        self.child.kill()
        self.child.wait()
        for stream in (self.requests, self.replies):
            with contextlib.suppress(OSError):
                stream.close()
        self.trail.close()

    def _watch(self) -> None:
        while not self._ended.wait(_SECONDS_BETWEEN_LOOKS):
            called_at, patience = self.called_at, self.patience
            if called_at is not None and patience is not None and time.monotonic() - called_at > patience:
                self.timed_out = True
                self.child.kill()


def _environment(placement: "Placement", folder: Path) -> dict[str, str]:
    """The loader reads its search path at the start, and passes over folders that are not there yet."""
    fmu, environment = placement.fmu, dict(os.environ)
    variable = {"win32": "PATH", "darwin": "DYLD_LIBRARY_PATH"}.get(sys.platform, "LD_LIBRARY_PATH")
    for entry in candidate_binaries(fmu.archive, "")[:1]:
        binaries = (folder / folder_name(fmu.sha256) / entry).parent
        binaries.mkdir(parents=True)
        environment[variable] = os.pathsep.join(filter(None, [str(binaries), environment.get(variable)]))
    return environment


class Remote(Participant):
    """If the process crashes, exits or hangs, the call raises `RunError`, and this process goes on."""

    def __init__(self, placement: "Placement", warnings: list[str]) -> None:
        super().__init__(placement.name, placement.fmu.describe_plainly(placement.interface))
        self.warnings = warnings
        self._placement = placement
        self._forgotten: list[int] = []
        self._last_log: list[str] = []
        self._find_buffers()
        self._process = _Process(placement)
        self._end = weakref.finalize(self, self._process.end)

    def instantiate(self, values: Mapping[str, Any]) -> None:
        self.description = self.description.with_structure(values)
        with contextlib.suppress(OSError):  # if it has ended already, the call below says so
            messages.send(
                self._process.requests, (self._process.trail, os.getpid(), LOGGER.getEffectiveLevel())
            )
            messages.send(self._process.requests, self._placement)
        self._adopt(self._call("instantiate", dict(values)))

    def wire(self, wiring: Wiring) -> None:
        self._exchange("wire", (wiring,))
        super().wire(wiring)
        self._find_buffers()

    def begin_initialization(self, experiment: Experiment) -> None:
        if experiment.time_limit is not None:
            self._process.limit_calls_to(experiment.time_limit)
        self._adopt(self._call("begin_initialization", experiment))

    def evaluate_initial(self) -> None:
        self._call("evaluate_initial")

    def end_initialization(self) -> int:
        return self._call("end_initialization")

    def step(self, time: float, size: float) -> int:
        return self._call("step", time, size)

    def update(self, time: float, due: bool, tick: bool) -> int:
        return self._call("update", time, due, tick)

    def save(self) -> None:
        self._call("save")

    def restore(self) -> None:
        self._call("restore")

    def snapshot(self) -> object:
        snapshot = self._call("snapshot")
        if isinstance(snapshot, KeptSnapshot):
            weakref.finalize(snapshot, self._forgotten.append, snapshot.number)
        return snapshot

    def resume(self, snapshot: object) -> None:
        self._call("resume", snapshot)

    def read(self, variable: VariableInfo) -> Any:
        return self._exchange("read", (variable,)).value

    def write(self, variable: VariableInfo, value: Any) -> None:
        self._exchange("write", (variable, value))

    def recent_log(self) -> list[str]:
        return self._exchange("recent_log", ()).value if self._end.alive else self._last_log

    def close(self) -> None:
        if not self._end.alive:
            return
        try:
            self._process.limit_calls_to(min(self._process.patience or _SECONDS_TO_CLOSE, _SECONDS_TO_CLOSE))
            self._exchange("close", ())
        except RunError as error:  # the results are complete, so this must not take their place
            self.warnings.append(str(error))
        finally:
            self._end()

    def _adopt(self, capabilities: Capabilities) -> None:
        self.description = replace(self.description, capabilities=replace(capabilities, concurrent=True))

    def _find_buffers(self) -> None:
        self._inputs, self._outputs = messages.input_buffers(self), messages.output_buffers(self)

    def _call(self, method: str, *arguments: Any) -> Any:
        reply = self._exchange(method, arguments)
        messages.unpack(reply.reals, self._outputs)
        self.other_outputs[:] = reply.other_outputs
        self.reached, self.next_event = reply.reached, reply.next_event
        return reply.value

    def _exchange(self, method: str, arguments: tuple[Any, ...]) -> Reply:
        if not self._end.alive:
            raise RunError(f"'{self.name}' cannot go on: its process has ended.")
        process = self._process
        forgotten = [self._forgotten.pop() for _ in range(len(self._forgotten))]
        request = Request(
            method, arguments, messages.pack(self._inputs), self.other_inputs, self.wants_slopes, forgotten
        )
        process.called_at = time.monotonic()
        try:
            messages.send(process.requests, request)
            reply = messages.receive(process.replies)
        except (EOFError, OSError):
            raise self._obituary() from None
        except BaseException:  # Ctrl-C in the middle of a call, which may never end
            self._end()
            raise
        process.called_at = None
        self.warnings.extend(reply.warnings)
        for level, line in reply.log:
            LOGGER.log(level, "%s", line)
        if reply.error:
            raise reply.error
        return reply

    def _obituary(self) -> RunError:
        process = self._process
        try:
            what_happened = how_it_ended(process.child.wait(timeout=1))
        except subprocess.TimeoutExpired:
            what_happened = "closed the connection to its process"
        if process.timed_out:
            what_happened = f"hung for over {process.patience:g} s"
        calls = process.trail.last_calls()
        self._end()
        if not calls:
            return RunError(failure_text(self.name, f"{what_happened} between calls", self.reached, ()))
        self._last_log = list(calls[0].log)
        return RunError(calls[0].sentence(what_happened))
