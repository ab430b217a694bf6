"""The README's command, with a warm cache."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .frame import Row, WrongAnswer, at_most
from .start_up import seconds_for


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        _, *seconds = (seconds_for("run", "wet-end", "--out", folder) for _ in range(3))
        summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))
        if not summary["passed"] or summary["end_time"] != 3000:
            raise WrongAnswer("The runs did not all reach their end.")
    yield Row("`wetend run wet-end`: three runs of 3,000 s, with their report", seconds, "s", at_most(10))
