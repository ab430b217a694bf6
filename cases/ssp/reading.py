"""An `.ssp` or `.ssd` file as the table of a case."""

import contextlib
import logging
import math
import os
from pathlib import Path

from ...foundation.errors import InputError
from ...foundation.inert import inert
from ..overlay import Table
from ..schema import FORMAT
from ..single_fmu import DEFAULT_LENGTH
from .annotation import read_annotation
from .documents import Document, File, Library, child
from .flattening import flatten
from .hierarchy import Hierarchy

_log = logging.getLogger(__name__)


def read_ssp(path: str | os.PathLike[str], *, ssd: str | None = None) -> Table:
    """A dictionary shaped like a case file, for `Case.from_table`. `ssd` chooses a variant in a package.

    Nested systems are flattened: component "b" in system "a" is called "a.b". Packed FMUs lie in the cache.
    """
    library, file = Library(), File(Path(os.path.normpath(Path(path).absolute())), str(path))
    if file.path.suffix.lower() != ".ssd":
        document = library.package(file, ssd or "")
    elif ssd:
        raise InputError(f"{path} is one system, not a package with several to choose from.")
    else:
        document = library.document(file, "SystemStructureDescription")
    hierarchy = Hierarchy(library, document)
    if not hierarchy.instances:
        raise InputError(f"{document.file.shown} has no component with an FMU, so there is nothing to run.")
    annotation = read_annotation(document)
    options = annotation.pop("components", {})
    components: Table = {}
    connections: Table = {}
    for instance in hierarchy.instances:
        parameters, incoming = flatten(instance, library.warnings)
        entry = {"fmu": str(instance.file.path), "interface": instance.interface, "parameters": parameters}
        name = instance.node.name
        components[name] = {key: value for key, value in entry.items() if value} | options.get(name, {})
        connections |= incoming
    simulation = _experiment(document, hierarchy) | annotation.pop("simulation", {})
    for warning in dict.fromkeys(library.warnings):
        _log.warning("%s", inert(warning))
    system = child(document.root, "System")
    described = document.root.get("description") or (system is not None and system.get("description"))
    return {
        "format": FORMAT,
        "description": described or document.root.get("name", ""),
        "simulation": simulation,
        "components": components,
        "connections": connections,
    } | annotation


def _experiment(document: Document, hierarchy: Hierarchy) -> Table:
    """The system's own times, or else the latest stop that one of its FMUs suggests."""
    experiment = child(document.root, "DefaultExperiment")
    start = 0.0 if experiment is None else document.number(experiment, "startTime", 0.0)
    stops = [instance.fmu.default_experiment.stop or start for instance in hierarchy.instances]
    stop = max(stops) if max(stops) > start else start + DEFAULT_LENGTH
    stop = stop if experiment is None else document.number(experiment, "stopTime", stop)
    table = {"start": start, "stop": stop} if start else {"stop": stop}
    longest = _authors_step(document)
    return table | {"max_step": longest} if longest < (stop - start) / 100 else table


def _authors_step(document: Document) -> float:
    """The step that OMSimulator was to take. Longer ones might leap over what the system is about."""
    steps = [math.inf]
    for master, attribute in (("FixedStepMaster", "stepSize"), ("VariableStepMaster", "maximumStepSize")):
        for element in document.root.iter(f"{{*}}{master}"):
            with contextlib.suppress(ValueError):  # another tool's annotation is no reason to refuse
                steps.append(float(element.get(attribute, "")))
    return min(step for step in steps if step > 0)
