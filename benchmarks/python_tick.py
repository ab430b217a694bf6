"""What the master adds to each tick of a Python controller. The step of the plant's FMU is counted in."""

import itertools
import math
import time
from collections.abc import Iterator

from support.probes import probe
from wetend.master import System
from wetend.python_components import PI

from .frame import Row, at_most, interleave, require_close, typical

TICKS, PERIOD = 50_000, 1e-3
# So slow that the loop never settles, and the controller does its whole work at every tick.
TIME_CONSTANT = 100.0


def controller() -> PI:
    return PI(gain=2.0, integral_time=50.0, sample_time=PERIOD, setpoint=1.0)


def exact_levels() -> list[float]:
    pi, levels = controller(), [0.0]
    for tick in range(TICKS):
        pi.measurement = levels[-1]
        pi.step(tick * PERIOD, PERIOD)
        levels.append(levels[-1] + (levels[-1] - pi.output) * math.expm1(-PERIOD / TIME_CONSTANT))
    return levels


def called_directly() -> float:
    pi = controller()
    began = time.perf_counter()
    for _ in itertools.repeat(None, TICKS):
        pi.step(0.0, PERIOD)
    return (time.perf_counter() - began) / TICKS


def measure() -> Iterator[Row]:
    system = System()
    pi = system.add("pi", controller())
    plant = system.add("plant", probe("Lag", strict=False), parameters={"T": TIME_CONSTANT})
    system.connect(plant.y, pi.measurement)
    system.connect(pi.output, plant.u)
    levels = exact_levels()

    def in_a_run() -> float:
        result = system.simulate(stop=TICKS * PERIOD, output_interval=PERIOD)
        require_close("wetend", result["plant.y"], levels, 1e-9)
        return result.seconds.stepping / TICKS

    seconds = interleave({"run": in_a_run, "direct": called_directly}, rounds=9)
    yield Row(
        "A sampled Python `PI` on a lag, per tick",
        [1e6 * (run - direct) for run, direct in zip(seconds["run"], seconds["direct"], strict=True)],
        "µs over calling its `step`",
        at_most(1.5),
        f"{typical(seconds['run'])} against {typical(seconds['direct'])}",
    )
