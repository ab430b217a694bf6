"""Every valve, compensator and predictive controller replays exactly, whatever it met in between."""

import numpy as np
import pytest
from wetend import python_components as shelf
from wetend.fmus import LevelTank
from wetend.master import System
from wetend.modeling import Input

TANK = {"horizon": 3, "inflow_min": 0.0, "inflow_max": 1.0, "inflow_max_move": 0.1}
VALUES = {
    "EmpiricalValve": {"sample_time": 0.1, "lag": 1.0, "coefficients": (0.9, 0, 0.1, 0)},
    "FlowControlledValve": {"restart_on_command_change": True},
    "TwoMoveCompensator": {"setpoint": 0.5, "settling_time": 3.0},
    "PulseWidthController": {"sample_time": 2.0, "setpoint": 0.5},
    "AdaptivePulseController": {
        "samples_per_move": 1,
        "max_width": 0.5,
        "setpoint": 0.5,
        "dead_zone": 0.01,
        "slide_threshold": 0.001,
        "initial_reversing": [60.0, 0.0],
        "initial_continuing": [60.0, 0.0],
    },
    "TrackingMPC": {"model": LevelTank(), "level_weight": 1.0, "level_setpoint": 0.6, **TANK},
    "EconomicMPC": {"model": LevelTank(), "inflow_price": -1.0, "level_per_period": 0.1, **TANK},
}
BASES = ("FrictionLaw", "PhysicalValve", "SampledValve")


def blocks():
    for name in shelf.__all__:
        made = getattr(shelf, name)
        if made.__module__.split(".")[2] not in ("valves", "compensators", "predictive") or name in BASES:
            continue
        if issubclass(made, shelf.FrictionLaw):
            yield pytest.param(shelf.SpringDiaphragmValve, {"friction": made()}, id=name)
        elif issubclass(made, shelf.Positioner):
            yield pytest.param(shelf.CylinderValve, {"positioner": made()}, id=name)
        else:
            yield pytest.param(made, VALUES.get(name, {}), id=name)
    for valve in (shelf.EmpiricalValve(max_flow=0.006), shelf.SpringDiaphragmValve(max_flow=0.006)):
        values = VALUES["TrackingMPC"] | {
            "valve": valve,
            "moves": 1,
            "sample_time": 5.0,
            "inflow_max_move": 0.4,
        }
        yield pytest.param(shelf.TrackingMPC, values, id=f"TrackingMPC behind {type(valve).__name__}")


@pytest.mark.parametrize(("made", "values"), list(blocks()))
def test_a_restored_run_replays_exactly(made, values):
    system, block = System(), made(**values)
    variables = system.add("block", block).description.variables
    inputs = [name for name in ("command", "measurement", "flow", "level") if name in block.declarations]
    fed = [f"block.{name}" for name in inputs if isinstance(block.declarations[name], Input)]
    watched = [f"block.{name}" for name in variables]

    def go_on(run, seed):
        seen = []
        for levels in np.random.default_rng(seed).uniform(0.05, 0.95, (8, len(fed))):
            run.set(dict(zip(fed, levels, strict=True)))
            run.advance_to(run.time + 1.25)
            seen.append([np.asarray(run.get(name)).tolist() for name in watched])
        return seen

    with system.start(stop=40) as run:
        go_on(run, 0)
        saved = run.save()
        first = go_on(run, 1)
        other = go_on(run, 2)
        run.restore(saved)
        assert go_on(run, 1) == first != other
