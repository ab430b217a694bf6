"""Running a function in a new Python, where this process cannot be copied."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import threading
import traceback
from collections.abc import Callable
from functools import partial
from typing import IO, Any, cast

from ..participants.isolation import messages
from ..participants.isolation.launching import (
    flush_streams,
    launch,
    leave_signals_to_parent,
    take_over_standard_streams,
    wait_for_end_of,
)
from .forking import Send

# Enough to smooth the flow, and few enough that a slow sink holds the child back.
_MOST_MESSAGES_WAITING = 16
_ARRIVED, _ENDED = "arrived", "ended"


class NotPortableError(Exception):
    """The work holds something that only this process has, such as a class defined in a script."""


class Spawn:
    """As `Fork`, but `work` is pickled. Making one, or its first `receive`, raises `NotPortableError`."""

    def __init__(self, work: Callable[[Send], None]) -> None:
        try:
            pickled = pickle.dumps(work)
        except Exception as error:  # objects refuse in ways of their own
            raise NotPortableError(str(error)) from None
        self._child = launch(serve)
        self.pid = self._child.pid
        self._inbox: queue.Queue[Any] = queue.Queue(_MOST_MESSAGES_WAITING)
        self._has_arrived = self._has_ended = False
        threading.Thread(target=self._converse, args=(pickled,), daemon=True).start()

    def receive(self, seconds: float) -> Any:
        """The next message, or None if there is none in time. Raises `EOFError` once the child has gone."""
        try:
            message = self._inbox.get(timeout=seconds)
        except queue.Empty:
            return None
        if not isinstance(message, str):
            return message
        if message == _ARRIVED:
            self._has_arrived = True
            return None
        self._has_ended = True
        if message == _ENDED and self._has_arrived:
            with contextlib.suppress(subprocess.TimeoutExpired):  # its pipe closes just before it ends
                self._child.wait(timeout=1)
            raise EOFError
        raise NotPortableError(message)

    def end(self) -> int:
        """Kill the child if it still lives. Returns its exit code, or minus the signal that ended it."""
        self._child.kill()
        code = self._child.wait()
        with contextlib.suppress(queue.Empty):  # so that the thread can finish
            while not self._has_ended:
                self._has_ended = self._inbox.get(timeout=0.2) is _ENDED
        return code

    def _converse(self, pickled: bytes) -> None:
        outward, inward = cast(IO[bytes], self._child.stdin), cast(IO[bytes], self._child.stdout)
        try:
            with contextlib.suppress(EOFError, OSError), inward:
                with outward:
                    messages.send(outward, (os.getpid(), pickled))
                while True:
                    self._inbox.put(messages.receive(inward))
        finally:
            self._inbox.put(_ENDED)


def _end_with(parent: int) -> None:
    wait_for_end_of(parent)
    os._exit(1)


def serve() -> None:
    """The child's side."""
    leave_signals_to_parent()
    inward, outward = take_over_standard_streams()
    send, code = partial(messages.send, outward), 1
    try:
        parent, pickled = messages.receive(inward)
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
        try:
            work = pickle.loads(pickled)
        except Exception as error:
            send(f"{error}")
            return
        send(_ARRIVED)
        work(send)
        code = 0
    except (EOFError, BrokenPipeError):
        pass
    except BaseException:
        traceback.print_exc()
    finally:
        flush_streams()
        os._exit(code)
