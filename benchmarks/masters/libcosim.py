"""libcosim, through libcosimpy, with its fixed step."""

import time

import numpy as np
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave

from .coupling import Coupling, Grid, Outcome


def run(coupling: Coupling, grid: Grid) -> Outcome:
    log_output_level(CosimLogLevel.ERROR)
    execution = CosimExecution.from_step_size(round(grid.step * 1e9))
    slaves = {name: CosimLocalSlave(str(each.fmu), name) for name, each in coupling.instances.items()}
    index = {name: execution.add_local_slave(slave) for name, slave in slaves.items()}
    for name, instance in coupling.instances.items():
        for parameter, value in instance.parameters.items():
            execution.real_initial_value(index[name], instance.variable(parameter).valueReference, value)
    for target, source in coupling.sources.items():
        execution.connect_real_variables(
            index[source.instance],
            coupling.reference(source),
            index[target.instance],
            coupling.reference(target),
        )

    # The first step also initialises, and an observer reads every variable at every step. So neither the
    # first step nor the last, for which alone the observer is attached, is timed.
    if grid.looks > 1:
        raise ValueError("libcosim is only asked for its last values.")
    execution.step(1)
    began = time.perf_counter()
    execution.step(grid.steps - 2)
    seconds = (time.perf_counter() - began) * grid.steps / (grid.steps - 2)
    observer = CosimObserver.create_last_value()
    execution.add_observer(observer)
    execution.step(1)
    answers = [
        observer.last_real_values(index[pin.instance], [coupling.reference(pin)])[0]
        for pin in coupling.answers
    ]
    return Outcome(seconds, np.array([answers]))
