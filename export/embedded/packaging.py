"""Packs a component's Python into an FMU."""

from __future__ import annotations

import json
import sys
from importlib import metadata
from pathlib import Path

from lxml import etree

from ...foundation.cache import cached_entry, content_key
from ...foundation.errors import InputError
from ...foundation.toolchain import PLATFORMS, Platform, host_platform
from ...foundation.version import wetend_version
from ...modeling.component import Component
from ...modeling.variables import Input, Parameter
from .. import description
from ..components.scalars import (
    built_in,
    documentation,
    is_shown_when_built_in,
    is_too_long,
    number_type,
    timing,
    value_text,
    variable_scalars,
)
from ..description.common import document
from ..interface import Interface
from ..packaging import FmuOptions, write_archive
from ..source import FmuSource, Scalar
from ..translation.python_side import constructor_dependencies, shaping_parameters
from .bundle import Bundle, pack
from .slave import REFERENCES

_SLAVE = {
    2: """from pythonfmu import Fmi2Slave
from pythonfmu.enums import Fmi2Status
from wetend.export.embedded.slave import ComponentSlave


class Slave(ComponentSlave, Fmi2Slave):
    is_fmi2, statuses = True, Fmi2Status

    def step_result(self, failed):
        return not failed
""",
    3: """from pythonfmu3 import Fmi3Slave, Fmi3Status, Fmi3StepResult
from wetend.export.embedded.slave import ComponentSlave


class Slave(ComponentSlave, Fmi3Slave):
    is_fmi2, statuses = False, Fmi3Status

    def step_result(self, failed):
        return Fmi3StepResult(Fmi3Status.error if failed else Fmi3Status.ok)
""",
}
_PACKAGES = {2: "pythonfmu", 3: "pythonfmu3"}
_WORKING_FLAGS = (
    "modelIdentifier",
    "canHandleVariableCommunicationStepSize",
    "canGetAndSetFMUstate",
    "canGetAndSetFMUState",
    "canNotUseMemoryManagementFunctions",
)


class EmbeddedComponent:
    def __init__(self, component: Component) -> None:
        self.bundle = pack(component)
        declared = component.declarations
        # Whatever the constructor computed from a parameter would go stale if the importer changed that.
        shaping = shaping_parameters(component).union(*constructor_dependencies(component).values())
        shaping |= set() if component.sample_time else {"sample_time"}
        scalars: list[Scalar] = []
        fixed: dict[str, str] = {}
        for name in declared:
            value = getattr(component, name)
            is_parameter = isinstance(declared[name], Parameter)
            if is_parameter and (name in shaping or number_type(value) is None or is_too_long(value)):
                fixed[name] = value_text(value)
                if is_shown_when_built_in(value):
                    scalars += map(built_in, variable_scalars(component, name, 0, 0))
            elif number_type(value) is not None:
                is_set = is_parameter or isinstance(declared[name], Input)
                scalars += variable_scalars(component, name, 0, 0 if is_set else None)
        self.source = FmuSource(
            type(component).__name__,
            documentation(component),
            tuple(scalars),
            content_key(*self.bundle.files, *self.bundle.files.values()),
            next_event_slot=0,
            annotations=timing(component),
            fixed_values=fixed,
            needs=_needs(self.bundle),
        )

    def fmu(self, options: FmuOptions) -> Path:
        """Its FMU, in the cache."""
        interface = Interface(self.source, options.fmi, options.model_exchange)
        contents = {
            "modelDescription.xml": _description(interface),
            "documentation/index.html": description.documentation_page(interface),
            "documentation/externalDependencies.txt": _dependency_note(self.source.needs),
            **{f"resources/{name}": data for name, data in self._resources(interface).items()},
            **_binaries(interface, options),
        }
        key = content_key(*contents, *contents.values())
        return (
            cached_entry("fmus", key, lambda folder: write_archive(folder / "model.fmu", contents))
            / "model.fmu"
        )

    def _resources(self, interface: Interface) -> dict[str, bytes]:
        references: dict[int, tuple[str, int | None]] = {}
        places: dict[str, int] = {}
        for entry in interface.entries:
            array = entry.first.array
            if array is None or entry.shape:
                references[entry.reference] = (entry.name, None)
            else:
                places[array.name] = places.get(array.name, -1) + 1
                references[entry.reference] = (array.name, places[array.name])
        module = f"wetend_slave_fmi{interface.fmi}"
        return {
            "slavemodule.txt": module.encode(),
            f"{module}.py": _SLAVE[interface.fmi].encode(),
            REFERENCES: json.dumps(references).encode(),
            **self.bundle.files,
        }


def embedded_platforms(options: FmuOptions) -> list[Platform]:
    """Of "all", those for which PythonFMU has a binary."""
    available = [platform for platform in PLATFORMS.values() if _library(platform, options.fmi)]
    if len(options.platforms) == len(PLATFORMS):
        return available
    chosen = [PLATFORMS[name] for name in options.platforms] or [host_platform()]
    for platform in chosen:
        if platform not in available:
            raise InputError(
                f"{_PACKAGES[options.fmi]} has no binary for {platform.name}, so Python cannot be embedded "
                f"there. Choose from: {', '.join(known.name for known in available)}."
            )
    return chosen


def _library(platform: Platform, fmi: int) -> Path | None:
    package = _PACKAGES[fmi]
    folder = Path(str(metadata.distribution(package).locate_file(package)), "resources", "binaries")
    return next(iter(sorted((folder / platform.folder(fmi)).glob(f"*{platform.library_suffix}"))), None)


def _binaries(interface: Interface, options: FmuOptions) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for platform in embedded_platforms(options):
        name = f"binaries/{platform.folder(options.fmi)}/{interface.identifier}{platform.library_suffix}"
        files[name] = Path(_library(platform, options.fmi) or "").read_bytes()
    package = _PACKAGES[options.fmi]
    for file in metadata.files(package) or ():
        if file.name == "LICENSE":
            files[f"documentation/licenses/license-{package}.txt"] = file.read_binary()
    return files


def _description(interface: Interface) -> bytes:
    """That of a native FMU, less what PythonFMU cannot do."""
    describe = description.fmi2_description if interface.fmi == 2 else description.fmi3_description
    root = etree.fromstring(describe(interface), etree.XMLParser(remove_blank_text=True))
    stepping = root.find("CoSimulation")
    flags = {name: value for name, value in stepping.attrib.items() if name in _WORKING_FLAGS}
    stepping.clear()
    stepping.attrib.update({**flags, "needsExecutionTool": "true"})
    etree.strip_attributes(root, "intermediateUpdate")
    return document(root)


def _needs(bundle: Bundle) -> tuple[str, ...]:
    providers = (
        metadata.packages_distributions() if bundle.packages - {"wetend", *sys.stdlib_module_names} else {}
    )
    names = {name for package in bundle.packages for name in providers.get(package, ())} - {"wetend"}
    packages = [f"{name}=={metadata.version(name)}" for name in sorted(names, key=str.casefold)]
    return ("Python 3.11 or later", f"wetend=={wetend_version()}", *packages)


def _dependency_note(needs: tuple[str, ...]) -> bytes:
    listed = "".join(f"    {need}\n" for need in needs)
    return (
        f"This FMU runs Python code. The machine that runs it needs:\n\n{listed}\n"
        "The importer must have that Python's shared library loaded (Linux) or on its PATH (Windows), and\n"
        "the packages must be importable in it. An importer written in Python has that library already.\n"
    ).encode()
