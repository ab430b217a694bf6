"""A model of an FMU that hides its states, from a step in one of its inputs."""

import math
import os
from collections.abc import Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from ..foundation import InputError, RunError
from .arguments import positive
from .bump_test import BumpFit, identify_bump_test

if TYPE_CHECKING:
    from ..participants.interface import Participant

_STEPS = 4000  # many, since some FMUs take a single Euler step for each
_SHOWN_BEFORE = 0.2
_RESTLESS = 0.02  # of the response


def identify_step_test(
    fmu: str | os.PathLike[str],
    *,
    input: str,
    output: str,
    size: float,
    duration: float,
    parameters: Mapping[str, Any] | None = None,
) -> BumpFit:
    """Let an FMU settle for `duration` seconds, add `size` to its `input`, and fit as long a response.

    `parameters` also gives inputs their resting values.
    """
    from ..participants.description import Kind, Role
    from ..participants.interface import Experiment, Wiring
    from ..participants.opening import open_runnable
    from ..participants.probe import start_values, variable_of

    if not isinstance(fmu, str | os.PathLike):
        raise InputError(
            f"Give the path of an FMU, not {fmu!r}. wetend.export.export_fmu makes one of a Model."
        )
    positive(duration, "duration")
    if size == 0 or not math.isfinite(size):
        raise InputError(
            f"A step of size {size:g} gives no excitation. Use a few per cent of the input's range."
        )
    opened = open_runnable(fmu)
    variables = opened.manifest.variables
    moved, watched = (variable_of(variables, name, opened) for name in (input, output))
    if moved.role is not Role.INPUT:
        inputs = ", ".join(name for name, each in variables.items() if each.role is Role.INPUT)
        raise InputError(
            f"'{input}' is not an input of {opened.path.name}. Its inputs are: {inputs or 'none'}."
        )
    for each in (moved, watched):
        if each.kind is not Kind.REAL or each.shape:
            raise InputError(f"'{each.name}' is not a single real number. Bump it in a case instead.")

    values = start_values(opened, parameters or {})
    resting = float(values.get(input, moved.start or 0.0))
    # Under Model Exchange we control the integration error ourselves.
    interface = "model-exchange" if "model-exchange" in opened.interfaces else None
    with closing(opened.participant(opened.path.name, interface=interface)) as plant:
        plant.instantiate(values)
        capabilities = plant.description.capabilities
        fixed = capabilities.step_quantum or (
            None if capabilities.variable_step else capabilities.preferred_step
        )
        step = fixed or duration / _STEPS
        count = math.ceil(duration / step)
        time = (opened.default_experiment.start or 0.0) + step * np.arange(2 * count + 1)
        levels = resting + size * (np.arange(len(time)) >= count)

        plant.wire(Wiring(real_inputs=[moved], real_outputs=[watched]))
        plant.inputs[0] = resting
        plant.begin_initialization(Experiment(float(time[0]), None, None, plain=True))
        plant.end_initialization()
        response = np.full(len(time), plant.outputs[0])
        for index in range(len(time) - 1):
            plant.inputs[0] = levels[index]
            _advance(plant, float(time[index]), step)
            response[index + 1] = plant.outputs[0]

    first = count - math.ceil(_SHOWN_BEFORE * count)
    if np.ptp(response[first : count + 1]) > _RESTLESS * np.ptp(response[count:]):
        raise InputError(
            f"'{output}' was still moving when the step came, after {duration:g} s. "
            "Give a longer duration or a larger step, or start the FMU at rest."
        )
    return identify_bump_test(time[first:], levels[first:], response[first:])


def _advance(plant: "Participant", time: float, size: float) -> None:
    from ..participants.interface import DONE, EARLY, EVENT

    end = time + size
    while (outcome := plant.step(time, size)) == EARLY:
        time, size = plant.reached, end - plant.reached
        if plant.update(time, time >= plant.next_event, False) != DONE:
            break
    if outcome == EVENT:
        outcome = plant.update(end, end >= plant.next_event, False)
    if outcome != DONE:
        raise RunError(
            f"{plant.name} would not go on from {time:g} s. Try a shorter duration, or a smaller step."
        )
