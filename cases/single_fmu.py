"""One FMU as a case: its default experiment."""

import re
from pathlib import Path

from ..master.timebase import is_multiple
from ..participants import open_fmu
from .overlay import Table

DEFAULT_LENGTH = 1.0  # seconds, as in FMPy and PyFMI


def single_fmu_table(path: Path) -> Table:
    """The component is named after the file. If it has no outputs, its moving variables are recorded."""
    fmu = open_fmu(path)
    suggested = fmu.default_experiment
    start = suggested.start or 0.0
    stop = suggested.stop if suggested.stop is not None and suggested.stop > start else start + DEFAULT_LENGTH
    description = fmu.describe()
    step = None if description.capabilities.variable_step else description.capabilities.preferred_step
    if step and not is_multiple(stop - start, step):  # it cannot shorten its last step
        stop = start + max((stop - start) // step, 1) * step
    simulation: Table = {"start": start, "stop": stop}
    if suggested.step:
        simulation["step"] = suggested.step
    elif suggested.tolerance and 1e-13 <= suggested.tolerance < 1:
        simulation["tolerance"] = suggested.tolerance
    name = re.sub(r"\W+", "_", path.stem).strip("_") or "model"
    variables = description.variables.values()
    if not any(variable.role == "output" for variable in variables):
        simulation["record"] = [f"{name}.{v.name}" for v in variables if v.role == "local" and v.continuous]
    return {
        "description": f"{description.model_name}, with its default experiment",
        "simulation": simulation,
        "components": {name: {"fmu": path.name}},
    }
