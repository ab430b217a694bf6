"""One of the paper's controllers against one of its disturbances, as a co-simulation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....design import lq, lq_integral
from ....design.arguments import Array
from ....master import System
from ....python_components import ContinuousPI, ContinuousStateFeedback
from .plants import TO_OUTPUTS, Plant

_LEVEL, _HEAD = 0, 1
_STOCK, _AIR = 0, 1
_BAND = 0.01  # m of total head
_DURATION = 3000.0
_INTERVAL = 0.05

# Section 6.7: one per cent of each variable.
_LEVEL_OFFSET, _STOCK_LOAD = 0.005, 0.001
_PRESSURE_OFFSETS = {5: 0.160, 10: 0.210, 15: 0.300}
_AIR_LOADS = {5: 0.00286, 10: 0.00306, 15: 0.00342}


@dataclass(frozen=True)
class _Loop:
    measures: int
    moves: int
    gain: float
    integral_time: float


_PAIRINGS = {
    "T/M": (_Loop(_HEAD, _STOCK, 0.005, 15.0), _Loop(_LEVEL, _AIR, -0.65, 100.0)),
    "T/L": (_Loop(_HEAD, _AIR, 0.015, 125.0), _Loop(_LEVEL, _STOCK, 0.25, 50.0)),
}
_WEIGHTS = {
    "m": (np.array([[15.0, 1.0], [1.0, 1.0]]), np.array([9000.0, 250.0])),
    "l": (np.array([[1.0, 1.0], [1.0, 15.0]]), np.array([70000.0, 1500.0])),
}


@dataclass(frozen=True)
class Response:
    """What the paper reads off a run. Levels and heads are deviations, in metres."""

    level_peak: float
    head_peak: float
    head_undershoot: float
    settling_time: float
    final_level: float
    final_head: float


def respond(plant: Plant, speed: int, controller: str, disturbance: str) -> Response:
    """`controller` is "T/M", "T/L", "LQ m", "LQ l" or "LQI m"; `disturbance` is "level", "pressure",
    "stock" or "air".
    """
    system = System()
    offsets = _LEVEL_OFFSET * (disturbance == "level"), _PRESSURE_OFFSETS[speed] * (disturbance == "pressure")
    system.add("box", plant.disturbed(*offsets))
    # A load on a flow is the same as a wrong bias in the controller that sets it.
    load = np.array([_STOCK_LOAD * (disturbance == "stock"), _AIR_LOADS[speed] * (disturbance == "air")])
    bias = plant.linear.resting_inputs + load / plant.input_scales
    if controller in _PAIRINGS:
        _close_pi_loops(system, plant, _PAIRINGS[controller], bias)
    else:
        _close_state_feedback(system, plant, controller, bias)

    names = [f"box.{name}" for name in plant.outputs]
    frame = system.simulate(stop=_DURATION, tolerance=1e-7, output_interval=_INTERVAL, record=names).frame
    time = frame["time"].to_numpy()
    level, head = (frame[names].to_numpy() - plant.linear.resting_outputs).T
    return Response(
        level_peak=float(level[np.abs(level).argmax()]),
        head_peak=float(head[np.abs(head).argmax()]),
        head_undershoot=float(-head.min()),
        settling_time=float(time[np.abs(head) > _BAND].max(initial=0.0)),
        final_level=float(level[-1]),
        final_head=float(head[-1]),
    )


def _close_pi_loops(system: System, plant: Plant, loops: tuple[_Loop, ...], bias: Array) -> None:
    for number, loop in enumerate(loops):
        controller = ContinuousPI(
            gain=loop.gain / plant.input_scales[loop.moves],
            integral_time=loop.integral_time,
            bias=bias[loop.moves],
            setpoint=plant.linear.resting_outputs[loop.measures],
        )
        system.add(f"pi{number}", controller)
        system.connect(f"box.{plant.outputs[loop.measures]}", f"pi{number}.measurement")
        system.connect(f"pi{number}.output", f"box.{plant.inputs[loop.moves]}")


def _close_state_feedback(system: System, plant: Plant, controller: str, bias: Array) -> None:
    kind, emphasis = controller.split()
    on_states, on_inputs = _WEIGHTS[emphasis]
    to_states = np.linalg.inv(TO_OUTPUTS)
    design: Any = lq_integral if kind == "LQI" else lq
    law = design(plant.linear, to_states.T @ on_states @ to_states, on_inputs * plant.input_scales**2)
    system.add("feedback", ContinuousStateFeedback(**law.parameters() | {"bias": bias}))
    for index in range(2):
        system.connect(f"box.{plant.outputs[index]}", f"feedback.measurement[{index}]")
        system.connect(f"feedback.output[{index}]", f"box.{plant.inputs[index]}")
