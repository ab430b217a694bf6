"""The other end of a `Process`. It answers until it is ended."""

import logging
import os
import threading

from ...foundation.errors import RunError, WetendError
from ..fmi.logs import LOGGER
from ..loading.clashes import give_up_process
from . import messages
from .launching import flush_streams, take_over_standard_streams, wait_for_end_of
from .trail import Trail


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[tuple[int, str]] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append((record.levelno, record.getMessage()))


def serve() -> None:
    requests, replies = take_over_standard_streams()
    trail, parent, level = messages.receive(requests)
    trail.activate()
    give_up_process()
    threading.Thread(target=_end_with_parent, args=(parent, trail), daemon=True).start()
    collector = _Collector()
    LOGGER.addHandler(collector)
    LOGGER.setLevel(level)
    LOGGER.propagate = False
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
            flush_streams()  # this process is killed, so what the FMU has written must be out by now
            log, collector.lines = collector.lines, []
            messages.send(replies, (reply, error, log))
    except (EOFError, BrokenPipeError):
        trail.close()
        os._exit(1)


def _end_with_parent(parent: int, trail: Trail) -> None:
    wait_for_end_of(parent)
    trail.close()
    os._exit(1)
