"""From 100 to 1,000 FMUs in a ring."""

import time
from collections.abc import Iterator
from functools import partial

from .frame import Row, at_most, interleave, ratios, require_close, typical
from .masters import ours
from .masters.coupling import Grid
from .masters.systems import ring, ring_with_held_inputs

FEW, MANY = 100, 1000
FMU_STEPS = 4_000_000


def step_seconds(count: int) -> float:
    grid = Grid(1e-3 * (FMU_STEPS // count), FMU_STEPS // count)
    outcome = ours.run(ring(count), grid)
    require_close("wetend", outcome.answers[0], ring_with_held_inputs(count, grid), 1e-9)
    return outcome.seconds / FMU_STEPS


def load_seconds(count: int) -> float:
    """From an empty system to one that is initialised, with the default settings."""
    coupling = ring(count)
    began = time.perf_counter()
    with ours.system_of(coupling).start(stop=1.0):
        return time.perf_counter() - began


def measure() -> Iterator[Row]:
    for work, seconds_for, bound in (
        ("time per FMU and step", step_seconds, 1.5),
        ("load time", load_seconds, 12),
    ):
        seconds = interleave({"few": partial(seconds_for, FEW), "many": partial(seconds_for, MANY)}, rounds=3)
        yield Row(
            f"From {FEW} to {MANY:,} FMUs, {work}",
            ratios(seconds["many"], seconds["few"]),
            "times",
            at_most(bound),
            f"from {typical(seconds['few'])} to {typical(seconds['many'])}",
        )
