"""Starting another Python that runs a function of ours, and what that Python does first."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO

_SECONDS_BETWEEN_LOOKS = 0.2
_SYNCHRONIZE, _FOR_EVER = 0x100000, 0xFFFFFFFF  # of the Windows API
# It gets this process's import path, so that it finds the same wetend.
_PROGRAM = (
    "import signal, sys; signal.signal(signal.SIGINT, {on_interrupt}); sys.path[:] = sys.argv[1:]; "
    "from {module} import {function}; {function}()"
)


def launch(
    main: Callable[[], None], environment: Mapping[str, str] | None = None, *, ends_on_interrupt: bool = False
) -> subprocess.Popen[bytes]:
    """Unless it `ends_on_interrupt`, Ctrl-C at the terminal is for this process to act on."""
    on_interrupt = "signal.SIG_DFL" if ends_on_interrupt else "lambda *_: None"
    program = _PROGRAM.format(on_interrupt=on_interrupt, module=main.__module__, function=main.__name__)
    command = [sys.executable, "-c", program, *map(str, sys.path)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def take_over_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """The pipes from and to the parent. What an FMU prints goes to standard error, and it reads nothing."""
    inward, outward = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return inward, outward


def leave_signals_to_parent() -> None:
    """A handler that does nothing is not inherited by a compiler, as ignoring the signal would be."""
    for number in ending_signals():
        signal.signal(number, lambda *_: None)


def ending_signals() -> list[signal.Signals]:
    """Ctrl-C, a polite kill, and the closing of the terminal, unless `nohup` has switched that off."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    return numbers


def wait_for_end_of(parent: int) -> None:
    if sys.platform == "win32":  # where a process keeps the number of a parent that has ended
        kernel = ctypes.WinDLL("kernel32")
        kernel.OpenProcess.restype = ctypes.c_void_p
        handle = ctypes.c_void_p(kernel.OpenProcess(_SYNCHRONIZE, False, parent))
        kernel.WaitForSingleObject(handle, ctypes.c_uint32(_FOR_EVER))
        return
    while os.getppid() == parent:
        time.sleep(_SECONDS_BETWEEN_LOOKS)


def _descendants_of(pid: int) -> list[int]:
    """The processes that it has started, and theirs. Only Linux tells."""
    children: dict[int, list[int]] = {}
    for status in Path("/proc").glob("[0-9]*/stat") if sys.platform == "linux" else ():
        with contextlib.suppress(OSError, IndexError):  # it has just ended
            parent = int(status.read_bytes().rpartition(b")")[2].split()[1])
            children.setdefault(parent, []).append(int(status.parent.name))
    found = children.pop(pid, [])
    for descendant in found:
        found += children.pop(descendant, [])
    return found


@contextlib.contextmanager
def ending_what_it_started(pid: int) -> Iterator[None]:
    """Around the killing of a hung process. An FMU often hangs because a tool that it has started does."""
    tools = _descendants_of(pid)
    try:
        yield
    finally:
        for tool in tools:
            with contextlib.suppress(OSError):
                os.kill(tool, signal.SIGTERM)


def flush_streams() -> None:
    """Before a fork or a kill: Python's, and the C library's, to which FMUs print."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except (AttributeError, OSError, ValueError):  # there is none, or it is closed
            continue
    _C_LIBRARY.fflush(None)


_C_LIBRARY = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
