"""The two plants that Nilsson's controllers are run on, in common terms."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....design import LinearSystem, linearize
from ....design.arguments import Array
from ....fmus import Headbox
from ....modeling import Model
from ....python_components import ContinuousStateSpace

SPEEDS = (5, 10, 15)

TO_OUTPUTS = np.array([[1.0, 0.0], [1.0, 1.0]])
"""From the paper's states, level and cushion pressure, to its outputs, level and total head."""

PRINTED = {
    speed: LinearSystem([[-alpha1, -alpha1], [a21, a22]], [[1.0, 0.0], [beta, 1.0]], TO_OUTPUTS)
    for speed, alpha1, a21, a22, beta in (
        (5, 0.036, -0.58, -0.59, 16.0),
        (10, 0.0098, -0.208, -0.24, 21.1),
        (15, 0.0044, -0.132, -0.1447, 30.0),
    )
}


@dataclass(frozen=True)
class Plant:
    """A model to run, and its linear form with level and total head for states.

    `input_scales` turns its stock and air flows into the paper's u1 and u2. `disturbed` makes the model,
    given the initial offsets of the level and of the cushion pressure.
    """

    label: str
    linear: LinearSystem
    input_scales: Array
    inputs: tuple[str, str]
    outputs: tuple[str, str]
    disturbed: Callable[[float, float], Model]


def printed_plant(speed: int) -> Plant:
    return Plant(
        label="printed model",
        linear=PRINTED[speed].with_outputs_as_states(),
        input_scales=np.ones(2),
        inputs=("input[0]", "input[1]"),
        outputs=("output[0]", "output[1]"),
        disturbed=lambda level, pressure: ContinuousStateSpace(
            A=PRINTED[speed].A, B=PRINTED[speed].B, C=TO_OUTPUTS, state=[level, pressure]
        ),
    )


def headbox_plant(speed: int) -> Plant:
    box = Headbox(nominal_jet_speed=speed)
    linear = _measured(linearize(box))
    return Plant(
        label="Headbox",
        linear=linear,
        input_scales=np.diag(linear.B),
        inputs=("stock_flow", "air_flow"),
        outputs=("level", "total_head"),
        disturbed=lambda level, pressure: box.with_values(
            initial_level_offset=level, initial_pressure_offset=pressure
        ),
    )


def paper_coordinates(headbox: LinearSystem) -> LinearSystem:
    """A linearised `Headbox` in the paper's states, with each flow scaled to its direct effect."""
    measured = _measured(headbox)
    to_states = np.linalg.inv(TO_OUTPUTS)
    return LinearSystem(
        to_states @ measured.A @ TO_OUTPUTS, to_states @ measured.B / np.diag(measured.B), TO_OUTPUTS
    )


def _measured(headbox: LinearSystem) -> LinearSystem:
    return headbox.select(outputs=["level", "total_head"]).with_outputs_as_states()
