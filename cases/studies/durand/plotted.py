"""Figures that the paper shows only as curves."""

from collections.abc import Iterable, Iterator

import numpy as np

from ....master import Result
from ..figure import Figure

STEP_AT = 15600.0
"""When the sticky loop's set-point steps from 0.15 to 0.20 m."""


def plotted(name: str, ours: float, unit: str, source: str) -> Figure:
    return Figure(name, None, ours, unit, source=source, cause="The paper shows it only in a plot.")


def levels_after(
    step: float, waits: Iterable[float], result: Result, name: str, source: str
) -> Iterator[Figure]:
    for wait in waits:
        level = float(np.interp(step + wait, result["time"], result["tank.level"]))
        yield plotted(f"{name}: level after {wait:g} s", level, "m", source)
