"""The level loop under PI control: the limit cycle, and the two cures that measure the flow."""

from collections.abc import Iterator

import numpy as np

from ....design.arguments import Array
from ....master import Result
from ....python_components import SpringDiaphragmValve
from ...loading import load_case
from ..figure import Figure
from ..slips import slip_times
from .plotted import STEP_AT, levels_after, plotted

_STEM = ["valve.position", "valve.velocity", "valve.pressure", "valve.friction.force"]
_QUOTED_SLIP, _QUOTED_INTERVAL = 17608.724, 1.56e-3
_LAST_CYCLES = 8000.0
_WAITS = (30, 100, 200, 400)


def cycle_figures() -> Iterator[Figure]:
    result = _run("sticky-level", *_STEM)
    time, slips = result["time"], _slips(result)
    slip = float(slips[np.abs(slips - _QUOTED_SLIP).argmin()])
    yield Figure("Time of the slip", _QUOTED_SLIP, slip, "s", source="4.1.2", tolerance=0.5, relative=0)
    yield from _slip_figures(result, slip)

    yield plotted("Slips after the step", len(slips), "", "Fig. 4")
    for name, index in (("first", 0), ("second", 1), ("fourth", 3), ("last", -1)):
        yield plotted(f"Time of the {name} slip", float(slips[index]), "s", "Fig. 4")
    period = float(slips[-1] - slips[-3])
    sustained = bool(time[-1] - slips[-1] < period)
    yield Figure("Period of the cycle", "sustained", period, "s", source="Fig. 4", holds=sustained)
    before, after = (np.interp(slips[-2:] + wait, time, result["valve.position"]) for wait in (0, 1))
    yield plotted("Slip towards shut", 1e3 * float(max(after - before)), "mm", "Fig. 4")
    yield plotted("Slip towards open", 1e3 * float(min(after - before)), "mm", "Fig. 4")
    late = time >= time[-1] - _LAST_CYCLES
    for name, signal, unit in (
        ("level", "tank.level", "m"),
        ("flow", "valve.flow", "m3/s"),
        ("command", "pi.output", "m3/s"),
    ):
        yield plotted(f"Lowest {name} in the cycle", float(result[signal][late].min()), unit, "Fig. 4")
        yield plotted(f"Highest {name} in the cycle", float(result[signal][late].max()), unit, "Fig. 4")


def cure_figures() -> Iterator[Figure]:
    ideal = load_case("level-pi").with_values({"simulation.output_interval": 10}).run()
    yield from levels_after(1040, _WAITS, ideal.result, "Ideal valve", "Fig. 3")
    yield plotted("Ideal valve: overshoot", ideal.metrics["overshoot"], "%", "Fig. 3")

    cascade = load_case("sticky-level-cascade").with_values({"simulation.output_interval": 10}).run().result
    yield from levels_after(STEP_AT, _WAITS, cascade, "Cascade", "Fig. 7")
    yield _final_level("Cascade", cascade, "Fig. 7")

    integral = _run("sticky-level-integral", "valve.position", "valve.velocity")
    slips = _slips(integral)
    yield plotted("Modified integral: slips", len(slips), "", "Fig. 9")
    yield plotted("Modified integral: time of the first slip", float(slips[0]), "s", "Fig. 9")
    yield from levels_after(STEP_AT, (7280, 7900), integral, "Modified integral", "Fig. 9")
    yield _final_level("Modified integral", integral, "Fig. 9")


def _slip_figures(result: Result, slip: float) -> Iterator[Figure]:
    valve = SpringDiaphragmValve()
    position, _, pressure, friction = (
        np.interp([slip, slip + _QUOTED_INTERVAL], result["time"], result[signal]) for signal in _STEM
    )
    acceleration = (valve.diaphragm_area * pressure - valve.spring_rate * position - friction) / valve.mass
    for name, printed, ours, unit, tolerance in (
        ("Pressure at the slip", 55942.1, pressure[0], "Pa", 10),
        ("Position at the slip", 0.036236, position[0], "m", 1e-5),
        ("Friction at the slip", 1700.02, friction[0], "N", 1),
        ("Position 1.56 ms later", 0.036295, position[1], "m", 2e-5),
        ("Friction 1.56 ms later", 1501.9, friction[1], "N", 10),
        ("Acceleration 1.56 ms later", 147.4, acceleration[1], "m/s2", 8),
    ):
        yield Figure(name, printed, float(ours), unit, source="4.1.2", tolerance=tolerance, relative=0)


def _final_level(name: str, result: Result, source: str) -> Figure:
    level = float(result["tank.level"][-1])
    return Figure(f"{name}: final level", 0.2, level, "m", source=source, tolerance=2e-4, relative=0)


def _run(name: str, *signals: str) -> Result:
    record = ["tank.level", "valve.flow", "pi.output", *signals]
    return load_case(name).with_values({"simulation.record": record}).run().result


def _slips(result: Result) -> Array:
    slips = slip_times(result["time"], result["valve.position"], result["valve.velocity"])
    return slips[slips > STEP_AT]
