"""The log file of a run: what FMUs and the master said."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from ..foundation.inert import inert

_MOST_CHARACTERS = 100_000_000


class RunLog(logging.Handler):
    """Holds lines back until `start`, since the folder is not touched before the input is accepted."""

    def __init__(self) -> None:
        super().__init__()
        self.setFormatter(logging.Formatter("%(levelname)s %(name)s: %(message)s"))
        self._waiting: list[str] = []
        self._file: TextIO | None = None
        self._room = _MOST_CHARACTERS

    def start(self, path: Path) -> None:
        self._file = path.open("w", encoding="utf-8", errors="backslashreplace", buffering=1)
        self._put("".join(self._waiting))
        self._waiting.clear()

    def emit(self, record: logging.LogRecord) -> None:
        # A talkative FMU must not fill the disk that the results need; its errors still get through.
        if self._room > 0 or record.levelno >= logging.ERROR:
            line = inert(self.format(record)) + "\n"
            if 0 < self._room <= len(line):
                line += "The log is too long. From here on it holds errors only.\n"
            self._room -= len(line)
            self._put(line)

    def close(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
        super().close()

    def _put(self, text: str) -> None:
        if self._file is None:
            self._waiting.append(text)
            return
        with suppress(OSError):  # a full disk is reported by the writer of the results
            self._file.write(text)


@contextmanager
def run_log() -> Iterator[RunLog]:
    logger, log = logging.getLogger("wetend"), RunLog()
    level = logger.level
    logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO))
    logger.addHandler(log)
    try:
        yield log
    finally:
        logger.removeHandler(log)
        logger.setLevel(level)
        log.close()


@contextmanager
def fmu_debug_logging() -> Iterator[None]:
    """FMUs that are instantiated meanwhile are told to log all that they can."""
    logger = logging.getLogger("wetend.fmu")
    level = logger.level
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def logged_warnings() -> Iterator[list[str]]:
    """A list that gathers the warnings logged meanwhile, so that they reach the run's summary."""
    warnings: list[str] = []

    class Gatherer(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            warnings.append(record.getMessage())

    logger, gatherer = logging.getLogger("wetend"), Gatherer(logging.WARNING)
    logger.addHandler(gatherer)
    try:
        yield warnings
    finally:
        logger.removeHandler(gatherer)
