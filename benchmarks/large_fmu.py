"""Loading an FMU with 100,000 variables: from its file to an initialised instance, with nothing cached."""

import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from fmpy import extract, read_model_description
from fmpy.fmi2 import FMU2Slave
from support.probes import probe
from wetend.master import System

from .frame import Row, at_most, in_fresh_process, interleave, ratios, require_close, typical

VARIABLES = 100_000
START = 0.75
Loaded = tuple[float, int, float]  # seconds, the variables found, and the output's first value


def write_large_fmu(path: Path) -> None:
    """A lag, whose description also lists the pipes of a large plant: a parameter to every three unknowns."""
    parameter = 'causality="parameter" variability="fixed"><Real start="1.5"/>'
    with zipfile.ZipFile(probe("Lag")) as lag, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as large:
        for name in lag.namelist():
            content = lag.read(name)
            if name == "modelDescription.xml":
                pipes = "".join(
                    f'<ScalarVariable name="plant.pipe[{number // 4}].value{number % 4}" '
                    f'valueReference="{number}" description="A quantity of pipe {number // 4}" '
                    f"{'><Real/>' if number % 4 else parameter}</ScalarVariable>\n"
                    for number in range(content.count(b"<ScalarVariable"), VARIABLES)
                )
                content = content.replace(b"</ModelVariables>", f"{pipes}</ModelVariables>".encode())
            large.writestr(name, content)


def load_with_wetend(path: Path) -> Loaded:
    began = time.perf_counter()
    system = System()
    plant = system.add("plant", path, parameters={"y0": START})
    with system.start(stop=1.0) as simulation:
        return time.perf_counter() - began, len(plant.description.variables), simulation.get("plant.y")


def load_with_fmpy(path: Path) -> Loaded:
    """Without its validation, which is its quickest."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        extract(path, folder)
        description = read_model_description(folder, validate=False)
        references = {each.name: each.valueReference for each in description.modelVariables}
        fmu = FMU2Slave(
            guid=description.guid, modelIdentifier="Lag", unzipDirectory=folder, instanceName="plant"
        )
        fmu.instantiate()
        fmu.setReal([references["y0"]], [START])
        fmu.setupExperiment()
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        loaded = time.perf_counter() - began, len(references), fmu.getReal([references["y"]])[0]
        fmu.freeInstance()
    return loaded


def seconds_to(load: Callable[[Path], Loaded], path: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        seconds, *found = in_fresh_process(load, path, environment={"WETEND_CACHE": cache})
    require_close(load.__name__, found, [VARIABLES, START], 0)
    return seconds


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "Large.fmu")
        write_large_fmu(path)
        rivals = {
            "wetend": lambda: seconds_to(load_with_wetend, path),
            "FMPy": lambda: seconds_to(load_with_fmpy, path),
        }
        seconds = interleave(rivals, rounds=2, warm_up=False)
    yield Row(
        f"Loading an FMU with {VARIABLES:,} variables",
        ratios(seconds["wetend"], seconds["FMPy"]),
        "times FMPy's time",
        at_most(2),
        f"{typical(seconds['wetend'])} against {typical(seconds['FMPy'])}",
    )
