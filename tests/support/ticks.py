"""Steps a sampled component by hand, with no master."""

import numpy as np


def ticks(component, *, read="output", **inputs):
    """The variable `read` after each tick. Every input is a sequence with one value per tick."""
    count = len(next(iter(inputs.values())))
    shown = []
    for index in range(count):
        for name, values in inputs.items():
            setattr(component, name, values[index])
        if index == 0:
            component.initialize(0.0)
        component.step(index * component.sample_time, component.sample_time)
        shown.append(np.copy(getattr(component, read)))
    return np.array(shown)


def closed_loop(controller, plant, count, load=0.0):
    """The outputs and inputs of a sampled `LinearSystem` under `controller`, with `load` on its inputs."""
    state, outputs, inputs = np.zeros(len(plant.A)), [], []
    controller.initialize(0.0)
    for index in range(count):
        measured = plant.C @ state
        controller.measurement = measured if np.ndim(controller.measurement) else measured.item()
        controller.step(index * plant.sample_time, plant.sample_time)
        state = plant.A @ state + plant.B @ np.atleast_1d(controller.output + load)
        outputs.append(measured)
        inputs.append(np.copy(controller.output))
    return np.squeeze(outputs), np.squeeze(inputs)
