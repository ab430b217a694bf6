"""wetend, through its public API."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from wetend.master import Result, System

from ..frame import WrongAnswer
from .coupling import Coupling, Grid, Outcome, Pin

AS_THE_PEERS: dict[str, Any] = {"scheme": "jacobi", "inputs": "hold"}


def system_of(coupling: Coupling, gains: Mapping[Pin, float] | None = None) -> System:
    system = System()
    for name, instance in coupling.instances.items():
        system.add(name, instance.fmu, parameters=instance.parameters)
    for target, source in coupling.sources.items():
        system.connect(str(source), str(target), gain=(gains or {}).get(target, 1.0))
    return system


def run_unrecorded(
    system: System, coupling: Coupling, stop: float, **settings: Any
) -> tuple[Result, list[float]]:
    """The result, and the answers at the end, which only a run that its caller steps can show."""
    with system.start(stop=stop, record=[], **settings) as simulation:
        simulation.advance_to(stop)
        answers = [simulation.get(str(pin)) for pin in coupling.answers]
        result = simulation.finish()
    if not result.compiled:
        raise WrongAnswer("The stepping loop is not compiled. Install wetend again, with a C compiler.")
    return result, answers


def run(coupling: Coupling, grid: Grid) -> Outcome:
    """Jacobi, with held inputs, and nothing recorded."""
    result, answers = run_unrecorded(system_of(coupling), coupling, grid.stop, step=grid.step, **AS_THE_PEERS)
    return Outcome(result.seconds.stepping, np.array([answers]))


def run_to_tolerance(
    coupling: Coupling, stop: float, looks: int, tolerance: float
) -> tuple[Result, np.ndarray]:
    """With the default settings. The answers are those at the end of each of `looks` equal stretches."""
    names = [str(pin) for pin in coupling.answers]
    result = system_of(coupling).simulate(
        stop, tolerance=tolerance, output_interval=stop / looks, record=names
    )
    return result, np.column_stack([result[name][1:] for name in names])
