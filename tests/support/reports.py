"""A small loop whose report has a part of every kind, and a way to read a report's plots."""

import base64
import json
from pathlib import Path
from typing import Any

import numpy as np
from lxml import html

HOSTILE = '</script><img src=x onerror="document.title=1"><a href="https://example.invalid">%{y}'

BLOCKS = """
import numpy as np
from wetend.modeling import Component, Input, Output, Parameter


class Tank(Component):
    sample_time = Parameter(0.5, "s")
    inflow = Input(0.0)
    level = Output(0.0, "m", "Height of the stock")
    profile = Output(np.zeros(12), "g/m2")
    mode = Output("filling")

    def step(self, time, dt):
        self.level += dt * (self.inflow - self.level) / 5
        self.profile = np.arange(12) * time
        if time == 10:
            self.warn("The stock foams.")
"""

LOOP = """
description = "A level loop"

[simulation]
stop = 100

[components]
tank = { type = "blocks.py:Tank" }
pi = { type = "PI", parameters = { gain = 1.0, integral_time = 4.0, sample_time = 0.5, setpoint = 1.0 } }

[connections]
"pi.measurement" = "tank.level"
"tank.inflow" = "pi.output"

[[changes]]
at = 50
set = { "pi.setpoint" = 2.0 }

[metrics]
last = { kind = "final", signal = "pi.setpoint" }

[checks]
high = { metric = "last", min = 1.5 }
low = { metric = "last", max = 1.5 }
"""


def write_loop(folder: Path, more: str = "", notes: str = "") -> Path:
    (folder / "blocks.py").write_text(BLOCKS, encoding="utf-8")
    (folder / "loop.toml").write_text(f"notes = {json.dumps(notes)}\n{LOOP}{more}", encoding="utf-8")
    return folder / "loop.toml"


class Page:
    def __init__(self, path: Path) -> None:
        self.root = html.fromstring(
            path.read_bytes(), parser=html.HTMLParser(huge_tree=True, encoding="utf-8")
        )
        self.figures = json.loads(self.root.get_element_by_id("figures").text, object_hook=_unpacked)

    def text(self, xpath: str = "//main") -> str:
        return " ".join(" ".join(" ".join(found.itertext()) for found in self.root.xpath(xpath)).split())

    def traces(self, title: str) -> dict[str, dict[str, Any]]:
        (figure,) = (figure for figure in self.figures if figure["title"] == title)
        return {trace["name"]: trace for trace in figure["traces"]}


def _unpacked(value: dict[str, Any]) -> Any:
    if "packed" not in value:
        return value
    return np.frombuffer(base64.b64decode(value["packed"]), f"<f{value['size']}").reshape(value["shape"])
