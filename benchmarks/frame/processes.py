"""Where work runs: in a process that starts from nothing, or on one core."""

import os
import pickle
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

_CALL = """
import pathlib, pickle, sys
file = pathlib.Path(sys.argv[1])
sys.path[:] = sys.argv[2:]
function, arguments = pickle.loads(file.read_bytes())
file.write_bytes(pickle.dumps(function(*arguments)))
"""


def in_fresh_process(
    function: Callable[..., T], *arguments: Any, environment: Mapping[str, str] | None = None
) -> T:
    """Call a module-level function in a new interpreter, with these variables added to its environment."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "call")
        file.write_bytes(pickle.dumps((function, arguments)))
        command = [sys.executable, "-c", _CALL, str(file), *sys.path]
        if status := subprocess.run(command, env={**os.environ, **(environment or {})}).returncode:
            raise ChildProcessError(f"{function.__name__} ended with status {status}.")
        return pickle.loads(file.read_bytes())


def wetend_command() -> str:
    """The command as a user runs it, even if its environment has not been activated."""
    return shutil.which("wetend") or str(Path(sysconfig.get_path("scripts"), "wetend"))


@contextmanager
def on_one_core() -> Iterator[None]:
    """Confine this thread, and those that it starts, where the system allows that."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
