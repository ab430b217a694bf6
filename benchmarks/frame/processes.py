"""Work that must start from nothing: no imports made, no memory used, no library loaded."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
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
