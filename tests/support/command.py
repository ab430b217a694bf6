"""Runs the `wetend` command, in this process or in its own."""

import io
import os
import signal
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from typing import Any

from wetend.cli import main


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str


def wetend(*arguments: object) -> Outcome:
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())


def start_wetend(*arguments: object, **options: Any) -> subprocess.Popen[str]:
    command = [sys.executable, "-m", "wetend.cli", *map(str, arguments)]
    if os.name == "posix":  # a shell's background job ignores Ctrl-C, and its children inherit that
        options.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)
