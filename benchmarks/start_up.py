"""Whole processes, from the command to its exit, with a warm cache."""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .frame import Row, WrongAnswer, at_most, interleave, timed, wetend_command


def seconds_for(*arguments: str) -> float:
    # An installed package has its bytecode. A checkout that may not write any would compile at every start.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command = [wetend_command(), *arguments]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True, env=environment))


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        seconds = interleave(
            {
                "run": lambda: seconds_for("run", "sticky-level", "--out", folder),
                "help": lambda: seconds_for("--help"),
            }
        )
        summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))
        if summary["status"] != "ok" or not Path(folder, "report.html").stat().st_size:
            raise WrongAnswer("The run left no report, or did not end well.")
    yield Row("`wetend run sticky-level`, with its report", seconds["run"], "s", at_most(1.5))
    yield Row("`wetend --help`", seconds["help"], "s", at_most(0.2))
