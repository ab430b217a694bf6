"""The progress bar."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..foundation.inert import inert

_SECONDS_BETWEEN_DRAWINGS = 0.1
_SECONDS_BEFORE_THE_FIRST = 0.3  # a short run need not pay for loading the bar


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None] | None]:
    """What to tell the progress to, or None where nobody is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    bar = _Bar()
    try:
        yield bar.show
    finally:
        bar.remove()


class _Bar:
    def __init__(self) -> None:
        self._due = time.monotonic() + _SECONDS_BEFORE_THE_FIRST
        self._display: Any = None

    def show(self, what: str, share: float) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _SECONDS_BETWEEN_DRAWINGS
        if self._display is None:
            self._start()
        self._display.update(self._task, description=inert(what), completed=share, refresh=True)

    def remove(self) -> None:
        if self._display is not None:
            self._display.stop()

    def _start(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

        # It draws with no thread of its own, since runs are started by forking this process.
        self._display = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._display.add_task("", total=1.0)
        self._display.start()
