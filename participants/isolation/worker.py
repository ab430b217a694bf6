"""The process in which one participant runs apart from the rest. It answers until it is closed."""

import logging
import os
import signal
import sys
import threading
import time
from typing import IO, Any

from ...foundation.errors import RunError, WetendError
from ..fmi.logs import LOGGER
from ..interface import Participant
from ..placement import make_local_participant
from . import messages
from .messages import KeptSnapshot, Reply, Request
from .trail import Trail

_SECONDS_BETWEEN_LOOKS = 0.2


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[tuple[int, str]] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append((record.levelno, record.getMessage()))


class _Server:
    def __init__(self, participant: Participant, collector: _Collector) -> None:
        self._participant = participant
        self._collector = collector
        self._snapshots: dict[int, object] = {}
        self._snapshots_made = 0
        self._find_buffers()

    def answer(self, request: Request) -> Reply:
        participant = self._participant
        messages.unpack(request.reals, self._inputs)
        participant.other_inputs[:] = request.other_inputs
        participant.wants_slopes = request.wants_slopes
        for number in request.forgotten:
            del self._snapshots[number]
        value, error = None, None
        try:
            value = self._call(request.method, request.arguments)
        except WetendError as known:
            error = known
        except Exception as unexpected:
            error = RunError(f"'{participant.name}' failed in {request.method}: {unexpected!r}")
        warnings, participant.warnings[:] = participant.warnings.copy(), []
        log, self._collector.lines = self._collector.lines, []
        reals = messages.pack(self._outputs)
        return Reply(
            value,
            error,
            reals,
            participant.other_outputs,
            participant.reached,
            participant.next_event,
            warnings,
            log,
        )

    def _call(self, method: str, arguments: tuple[Any, ...]) -> Any:
        if method == "resume" and isinstance(arguments[0], KeptSnapshot):
            arguments = (self._snapshots[arguments[0].number],)
        value = getattr(self._participant, method)(*arguments)
        if method in ("instantiate", "wire", "begin_initialization"):
            self._find_buffers()
            return self._participant.description.capabilities
        if method == "snapshot" and not isinstance(value, bytes):
            self._snapshots_made += 1
            self._snapshots[self._snapshots_made] = value
            return KeptSnapshot(self._snapshots_made)
        return value

    def _find_buffers(self) -> None:
        self._inputs = messages.input_buffers(self._participant)
        self._outputs = messages.output_buffers(self._participant)


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the master, which then closes this process
    requests, replies = _take_over_standard_streams()
    trail, parent, level = messages.receive(requests)
    trail.activate()
    threading.Thread(target=_end_with_parent, args=(parent, trail), daemon=True).start()
    collector = _Collector()
    LOGGER.addHandler(collector)
    LOGGER.setLevel(level)
    LOGGER.propagate = False
    participant = make_local_participant(messages.receive(requests))
    participant.threaded = True  # or a step that hangs would keep the watching thread from running
    server = _Server(participant, collector)
    try:
        while True:
            request = messages.receive(requests)
            messages.send(replies, server.answer(request))
            if request.method == "close":
                break
    except (EOFError, BrokenPipeError):
        trail.close()
    sys.stdout.flush()
    os._exit(0)  # without the FMU's exit handlers, in which many crash


def _take_over_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """What the FMU prints then goes to standard error, and what it reads is empty."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def _end_with_parent(parent: int, trail: Trail) -> None:
    # On Windows the parent's number never changes, and is that of a launcher in a virtual environment.
    while os.getppid() == parent or sys.platform == "win32":
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    trail.close()
    os._exit(1)
