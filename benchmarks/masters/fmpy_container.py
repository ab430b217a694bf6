"""FMPy's container FMU, whose master is written in Rust. It takes all steps between two looks in one call."""

import copy
import tempfile
import time
from pathlib import Path

import numpy as np
from fmpy.container_fmu.cli import create_container_fmu
from fmpy.container_fmu.config import Component, Configuration, Connection
from fmpy.model_description import CoSimulation, ModelDescription, ModelVariable, Unknown

from .coupling import Coupling, Grid, Instance, Outcome, Pin
from .fmpy_loop import initialized


def run(coupling: Coupling, grid: Grid) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        whole = Coupling({"whole": Instance(_pack(coupling, grid.step, Path(folder)))}, {}, [])
        references = [whole.reference(Pin("whole", _outer_name(pin))) for pin in coupling.answers]
        seconds, answers, stretch = 0.0, [], grid.stop / grid.looks
        with initialized(whole) as fmus:
            for look in range(grid.looks):
                began = time.perf_counter()
                fmus["whole"].doStep(look * stretch, stretch)
                seconds += time.perf_counter() - began
                answers.append(fmus["whole"].getReal(references))
    return Outcome(seconds, np.array(answers))


def _outer_name(pin: Pin) -> str:
    return f"{pin.instance}_{pin.variable}"


def _pack(coupling: Coupling, step: float, folder: Path) -> Path:
    parts = {name: Component(name, each.fmu, each.description) for name, each in coupling.instances.items()}

    def inner(pin: Pin) -> ModelVariable:
        variable = copy.copy(coupling.instances[pin.instance].variable(pin.variable))
        variable.type = "Float64"  # the container knows only FMI 3's names
        return variable

    outer = {Pin("", "time"): ModelVariable(name="time", type="Real", causality="independent")}
    for name, instance in coupling.instances.items():
        for parameter, value in instance.parameters.items():
            pin = Pin(name, parameter)
            outer[pin] = ModelVariable(
                name=_outer_name(pin),
                type="Real",
                causality="parameter",
                variability="fixed",
                start=repr(value),
            )
    for pin in coupling.answers:
        outer[pin] = ModelVariable(name=_outer_name(pin), type="Real", causality="output")
    unknowns = [Unknown(index=list(outer).index(pin) + 1, variable=outer[pin]) for pin in coupling.answers]
    description = ModelDescription(
        fmiVersion="2.0",
        modelName="Whole",
        instantiationToken="{whole}",
        coSimulation=CoSimulation(fixedInternalStepSize=step, canHandleVariableCommunicationStepSize=True),
        modelVariables=list(outer.values()),
        outputs=unknowns,
        initialUnknowns=unknowns,
    )
    # Wires between the same two FMUs go in one connection, and so in one call.
    connections: dict[tuple[str, str], Connection] = {}
    for target, source in coupling.sources.items():
        empty = Connection(parts[source.instance], [], parts[target.instance], [])
        connection = connections.setdefault((source.instance, target.instance), empty)
        connection.startConnectors.append(inner(source))
        connection.endConnectors.append(inner(target))
    configuration = Configuration(
        parallelDoStep=False,
        modelDescription=description,
        components=list(parts.values()),
        connections=list(connections.values()),
        variableMappings={v: [(parts[pin.instance], inner(pin))] for pin, v in outer.items() if pin.instance},
    )
    (folder / "unpacked").mkdir()
    create_container_fmu(configuration, folder / "unpacked", folder / "Whole.fmu")
    return folder / "Whole.fmu"
