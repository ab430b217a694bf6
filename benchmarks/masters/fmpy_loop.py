"""Loops in Python on FMPy's calls, as its users write them."""

import shutil
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from fmpy import extract
from fmpy.fmi2 import FMU2Slave

from .coupling import Coupling, Grid, Outcome


@contextmanager
def initialized(coupling: Coupling) -> Iterator[dict[str, FMU2Slave]]:
    """Instances of one FMU share its library, which is quicker than a copy for each."""
    with ExitStack() as stack:
        folders = {fmu: extract(fmu) for fmu in {each.fmu for each in coupling.instances.values()}}
        for folder in folders.values():
            stack.callback(shutil.rmtree, folder)
        fmus = {}
        for name, instance in coupling.instances.items():
            fmu = fmus[name] = FMU2Slave(
                guid=instance.description.guid,
                modelIdentifier=instance.description.coSimulation.modelIdentifier,
                unzipDirectory=folders[instance.fmu],
                instanceName=name,
            )
            fmu.instantiate()
            stack.callback(fmu.freeInstance)
            for parameter, value in instance.parameters.items():
                fmu.setReal([instance.variable(parameter).valueReference], [value])
            fmu.setupExperiment(startTime=0.0)
            fmu.enterInitializationMode()
        for _ in range(2):  # the second pass carries values through direct feedthrough
            for target, source in coupling.sources.items():
                values = fmus[source.instance].getReal([coupling.reference(source)])
                fmus[target.instance].setReal([coupling.reference(target)], values)
        for fmu in fmus.values():
            fmu.exitInitializationMode()
        yield fmus


def read_answers(coupling: Coupling, fmus: dict[str, FMU2Slave]) -> list[float]:
    return [fmus[pin.instance].getReal([coupling.reference(pin)])[0] for pin in coupling.answers]


def run(coupling: Coupling, grid: Grid) -> Outcome:
    """Jacobi, with held inputs."""
    with initialized(coupling) as fmus:
        getters = [
            (fmus[pin.instance].getReal, [coupling.reference(pin)]) for pin in coupling.sources.values()
        ]
        setters = [(fmus[pin.instance].setReal, [coupling.reference(pin)]) for pin in coupling.sources]
        steppers = [fmu.doStep for fmu in fmus.values()]
        seconds, answers, size = 0.0, [], grid.step
        for first in range(0, grid.steps, grid.steps_per_look):
            began = time.perf_counter()
            for number in range(first, first + grid.steps_per_look):
                values = [get(references) for get, references in getters]
                for (put, references), value in zip(setters, values, strict=True):
                    put(references, value)
                for step in steppers:
                    step(number * size, size)
            seconds += time.perf_counter() - began
            answers.append(read_answers(coupling, fmus))
    return Outcome(seconds, np.array(answers))


def run_extrapolating(coupling: Coupling, grid: Grid) -> Outcome:
    """Gauss-Seidel, with each input as the quadratic through its source's last three values.

    That is the most accurate use of a fixed step among the peers' schemes.
    """
    with initialized(coupling) as fmus:
        order, size = list(fmus), grid.step
        past = {pin: deque[float](maxlen=3) for pin in coupling.sources.values()}
        plans = []
        for name, fmu in fmus.items():
            fed = {target: source for target, source in coupling.sources.items() if target.instance == name}
            feeds = [(past[pin], order.index(pin.instance) < order.index(name)) for pin in fed.values()]
            inputs = [coupling.reference(pin) for pin in fed]
            outputs = [coupling.reference(pin) for pin in past if pin.instance == name]
            histories = [values for pin, values in past.items() if pin.instance == name]
            for history, value in zip(histories, fmu.getReal(outputs), strict=True):
                history.append(value)
            plans.append((fmu, feeds, inputs, [1] * len(inputs) + [2] * len(inputs), outputs, histories))

        seconds, answers = 0.0, []
        for first in range(0, grid.steps, grid.steps_per_look):
            began = time.perf_counter()
            for number in range(first, first + grid.steps_per_look):
                for fmu, feeds, inputs, orders, outputs, histories in plans:
                    values, slopes, bends = zip(*[_quadratic(*feed, size) for feed in feeds], strict=True)
                    fmu.setReal(inputs, values)
                    fmu.setRealInputDerivatives(inputs + inputs, orders, slopes + bends)
                    fmu.doStep(number * size, size)
                    for history, value in zip(histories, fmu.getReal(outputs), strict=True):
                        history.append(value)
            seconds += time.perf_counter() - began
            answers.append(read_answers(coupling, fmus))
    return Outcome(seconds, np.array(answers))


def _quadratic(values: deque[float], source_is_ahead: bool, size: float) -> tuple[float, float, float]:
    """The value and its two derivatives at the start of the step."""
    rise = values[-1] - values[-2] if len(values) > 1 else 0.0
    bend = rise - (values[-2] - values[-3]) if len(values) > 2 else 0.0
    if source_is_ahead:
        return values[-2], (rise - 0.5 * bend) / size, bend / size**2
    return values[-1], (rise + 0.5 * bend) / size, bend / size**2
