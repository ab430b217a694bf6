"""The level loop under predictive control: with an ideal valve, blind to the valve, and knowing it."""

from collections.abc import Iterator

import numpy as np

from ....master import System
from ....python_components import IdealValve, Ramp
from ...loading import load_case
from ..figure import Figure
from .plotted import STEP_AT, levels_after, plotted


def ideal_valve_figures() -> Iterator[Figure]:
    run = load_case("level-mpc").run()
    yield from levels_after(0, (30, 60, 100), run.result, "MPC, ideal valve", "Fig. 3")
    yield Figure("MPC, ideal valve: final level", 0.2, run.metrics["final_level"], "m", source="Fig. 3")


def blind_figures() -> Iterator[Figure]:
    last = load_case("sticky-level-mpc-blind").run().result.frame.iloc[-1]
    level = float(last["tank.level"])
    yield Figure(
        "Blind MPC: final level", "lasting offset", level, "m", source="4.1.2", holds=not _near(level)
    )
    yield plotted("Blind MPC: final command", last["switch.output"], "m3/s", "Fig. 5")
    yield plotted("Blind MPC: final flow", last["valve.flow"], "m3/s", "Fig. 5")

    one_step = {
        "simulation": {"stop": STEP_AT + 10},
        "components": {"mpc": False, "switch": {"parameters": {"when_true": 0.005325}}},
    }
    flow = load_case("sticky-level-mpc-blind").with_overlay(one_step).run().result["valve.flow"][-1]
    yield Figure("Flow after one step of the command to 0.005325", 0.00373, flow, "m3/s", source="5.4.2")


def valve_model_figures() -> Iterator[Figure]:
    run, name = load_case("sticky-level-mpc").run(), "MPC with the valve model"
    yield from levels_after(STEP_AT, (30, 60, 100), run.result, name, "Fig. 5")
    level = run.metrics["final_level"]
    yield Figure(f"{name}: level after 150 s", "near 0.20", level, "m", source="5.4.2", holds=_near(level))


def characteristic_figures() -> Iterator[Figure]:
    system = System()
    ramp, valve = (
        system.add("ramp", Ramp()),
        system.add("valve", IdealValve(characteristic="equal-percentage")),
    )
    system.connect(ramp.output, valve.command)
    result = system.simulate(stop=1, output_interval=1e-3)
    opening, flow = result[valve.opening], result[valve.flow]
    for name, printed, ours in (
        ("stem position for a flow of 0.5379", 0.1768, 1 - np.interp(0.5379, flow, opening)),
        ("stem position for a flow of 0.62113", 0.1358, 1 - np.interp(0.62113, flow, opening)),
        ("flow when 0.62113 is asked for", 0.2649, np.interp(0.62113, opening, flow)),
    ):
        yield Figure(f"Equal percentage: {name}", printed, float(ours), source="Remark 9", relative=1e-3)


def _near(level: float) -> bool:
    """Within a tenth of the step of the set-point."""
    return abs(level - 0.2) < 0.005
