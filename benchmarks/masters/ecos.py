"""ecos, through ecospy. It takes all steps between two looks in one call."""

import contextlib
import tempfile
import time

import numpy as np
from ecospy import EcosLib, EcosSimulation, EcosSimulationStructure

from .coupling import Coupling, Grid, Outcome


def run(coupling: Coupling, grid: Grid) -> Outcome:
    EcosLib.set_log_level("err")
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        EcosSimulationStructure() as structure,
    ):
        values: dict[str, float] = {}
        for name, instance in coupling.instances.items():
            structure.add_model(name, instance.fmu)
            values |= {f"{name}::{parameter}": value for parameter, value in instance.parameters.items()}
        for target, source in coupling.sources.items():
            structure.make_real_connection("::".join(source), "::".join(target))
        structure.add_parameter_set("start", values)
        seconds, answers = 0.0, []
        with EcosSimulation(grid.step, structure=structure) as simulation:
            simulation.init(parameter_set="start")
            for _ in range(grid.looks):
                began = time.perf_counter()
                simulation.step(grid.steps_per_look)
                seconds += time.perf_counter() - began
                answers.append([simulation.get_real("::".join(pin)) for pin in coupling.answers])
            simulation.terminate()
    return Outcome(seconds, np.array(answers))
