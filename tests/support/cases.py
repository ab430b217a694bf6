"""Small cases whose answers are known in closed form."""

import json
import math
from pathlib import Path
from typing import Any

BLOCKS = '''
import math, os, time as clock
from pathlib import Path
from wetend.modeling import Component, Input, Output, Parameter, State


class Line(Component):
    """start + slope * t"""

    start = Parameter(0.0, "mm")
    slope = Parameter(1.0, "mm/s", minimum=-1000.0)
    y = Output(0.0, "mm")

    def step(self, time, dt):
        self.y = self.start + self.slope * time


class Probe(Component):
    gain = Parameter(1.0)
    u = Input(0.0, "m")
    on = Input(True)
    y = Output(0.0, "m")

    def step(self, time, dt):
        self.y = self.gain * self.u * self.on


class Fragile(Component):
    """Counts ticks until `at`, and then fails in the way that `how` picks."""

    sample_time = 1.0
    at = Parameter(1e9, "s")
    how = Parameter("raise")
    gate = Parameter("")
    count = Output(0)

    def step(self, time, dt):
        self.count += 1
        if time < self.at:
            return
        if self.how == "raise":
            raise ValueError("the spring broke")
        if self.how == "exit":
            os._exit(7)
        Path(self.gate + ".reached").touch()
        while not os.path.exists(self.gate):
            clock.sleep(0.01)
'''

LINE = """\
format = 1

[simulation]
stop = 10
output_interval = 1

[components.line]
type = "blocks.py:Line"
parameters = { slope = 2.0 }

[components.probe]
type = "blocks.py:Probe"

[connections]
"probe.u" = "line.y"
"""
"""A line of 2 mm/s, read in metres. It has 15 lines, so what is appended after a blank one begins at 17."""


def write_case(folder: Path, text: str = LINE, *more: str, name: str = "line.toml") -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "blocks.py").write_text(BLOCKS, encoding="utf-8")
    (folder / name).write_text("\n".join([text, *more]), encoding="utf-8")
    return folder / name


def summary_in(folder: Path) -> dict[str, Any]:
    def refuse(constant: str) -> float:
        raise AssertionError(f"{constant} is not JSON")

    return json.loads((folder / "summary.json").read_text(encoding="utf-8"), parse_constant=refuse)


def contents_of(folder: Path) -> dict[str, bytes]:
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def wait_for(condition: Any, seconds: float = 120) -> None:
    import time

    for _ in range(math.ceil(seconds / 0.02)):
        if condition():
            return
        time.sleep(0.02)
    raise AssertionError("It did not happen in time.")
