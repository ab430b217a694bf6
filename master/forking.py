"""Running a function in a copy of this process, so that its crash or hang can be survived."""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from multiprocessing.connection import Pipe
from typing import Any

CAN_FORK = hasattr(os, "fork")

Send = Callable[[Any], None]

_PR_SET_PDEATHSIG = 1


class Fork:
    """`work` is called in the child with a function that sends messages back.

    Unlike `multiprocessing`, this works inside daemonic pool workers, and nothing need be picklable.
    """

    def __init__(self, work: Callable[[Send], None]) -> None:
        self.pipe, writer = Pipe(duplex=False)
        _flush_streams()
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
            except OSError:
                raise EOFError from None
        # The child's own children may hold the pipe open after its death.
        if self._reap(os.WNOHANG) and not self.pipe.poll():
            raise EOFError
        return None

    def signal(self, number: int) -> None:
        if self.exit_code is None:
            os.kill(self.pid, number)

    def end(self) -> int:
        """Kill the child if it still lives. Returns its exit code, or minus the signal that ended it."""
        self.signal(signal.SIGKILL)
        self._reap(0)
        self.pipe.close()
        assert self.exit_code is not None
        return self.exit_code

    def _reap(self, options: int) -> bool:
        if self.exit_code is None:
            pid, status = os.waitpid(self.pid, options)
            if pid:
                self.exit_code = os.waitstatus_to_exitcode(status)
        return self.exit_code is not None


def _run_child(work: Callable[[Send], None], send: Send) -> None:
    code = 0
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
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
        _flush_streams()
        os._exit(code)


def _flush_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(Exception):
            stream.flush()
    ctypes.CDLL(None).fflush(None)  # what FMUs printed
