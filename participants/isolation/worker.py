"""The other end of a `Process`. It answers until it is ended."""

import ctypes
import logging
import os
import sys
import threading
import time
from typing import IO

from ...foundation.errors import RunError, WetendError
from ..fmi.logs import LOGGER
from . import messages
from .trail import Trail

_SECONDS_BETWEEN_LOOKS = 0.2


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[tuple[int, str]] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append((record.levelno, record.getMessage()))


def serve() -> None:
    requests, replies = _take_over_standard_streams()
    trail, parent, level = messages.receive(requests)
    trail.activate()
    threading.Thread(target=_end_with_parent, args=(parent, trail), daemon=True).start()
    collector = _Collector()
    LOGGER.addHandler(collector)
    LOGGER.setLevel(level)
    LOGGER.propagate = False
    flush_c_streams = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush
    try:
        answer = messages.receive(requests)()
        while True:
            request = messages.receive(requests)
            reply, error = None, None
            try:
                reply = answer(request)
            except WetendError as known:
                error = known
            except Exception as unexpected:
                error = RunError(f"The process of an FMU failed: {unexpected!r}")
            sys.stdout.flush()
            flush_c_streams(None)  # this process is killed, so what the FMU has written must be out by now
            log, collector.lines = collector.lines, []
            messages.send(replies, (reply, error, log))
    except (EOFError, BrokenPipeError):
        trail.close()
        os._exit(1)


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
