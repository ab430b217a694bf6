"""Running a function in a copy of this process, so that its crash or hang can be survived."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from multiprocessing.connection import Pipe
from typing import Any

from ..participants.isolation.launching import flush_streams, leave_signals_to_parent

Send = Callable[[Any], None]

_PR_SET_PDEATHSIG = 1


def can_fork() -> bool:
    """macOS has the call, but its system libraries crash in the copy."""
    return hasattr(os, "fork") and sys.platform != "darwin"


class Fork:
    """`work` is called in the child with a function that sends messages back.

    Unlike `multiprocessing`, this works inside daemonic pool workers, and nothing need be picklable.
    """

    def __init__(self, work: Callable[[Send], None]) -> None:
        self.pipe, writer = Pipe(duplex=False)
        flush_streams()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # the child uses none of the parent's threads
            self.pid = os.fork()
        if not self.pid:
            self.pipe.close()
            _run_child(work, writer.send)
        writer.close()
        self.exit_code: int | None = None

    def receive(self, seconds: float) -> Any:
        """The next message, or None if there is none in time. Raises `EOFError` once the child has gone."""
        if self.pipe.poll(seconds):
            try:
                return self.pipe.recv()
            except (EOFError, OSError):
                self._await_end()
                raise EOFError from None
        # The child's own children may hold the pipe open after its death.
        if self._reap(os.WNOHANG) and not self.pipe.poll():
            raise EOFError
        return None

    def end(self) -> int:
        """Kill the child if it still lives. Returns its exit code, or minus the signal that ended it."""
        if not self._reap(os.WNOHANG):
            os.kill(self.pid, signal.SIGKILL)
        self._reap(0)
        self.pipe.close()
        assert self.exit_code is not None
        return self.exit_code

    def _await_end(self) -> None:
        """Its pipe closes just before it ends, and a kill in between would hide the cause."""
        deadline = time.monotonic() + 1
        while not self._reap(os.WNOHANG) and time.monotonic() < deadline:
            time.sleep(0.001)

    def _reap(self, options: int) -> bool:
        if self.exit_code is None:
            try:
                pid, status = os.waitpid(self.pid, options)
            except ChildProcessError:  # this program ignores SIGCHLD, so nobody kept the status
                pid, status = self.pid, 0
            if pid:
                self.exit_code = os.waitstatus_to_exitcode(status)
        return self.exit_code is not None


def _run_child(work: Callable[[Send], None], send: Send) -> None:
    code = 0
    try:
        leave_signals_to_parent()
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if "faulthandler" in sys.modules:
            sys.modules["faulthandler"].disable()  # a crash here is expected, and explained by the parent
        work(send)
    except BrokenPipeError:
        code = 1
    except BaseException:
        traceback.print_exc()
        code = 1
    finally:
        flush_streams()
        os._exit(code)
