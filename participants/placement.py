"""Decides where an FMU's instance runs, here or in a process of its own, and puts it there."""

import functools
import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .description import Description
from .drivers.choice import instantiated, instantiated_driver
from .fmi.fmi1 import fmi1_class
from .fmi.fmi2 import Fmi2Instance
from .fmi.fmi3 import Fmi3Instance
from .fmi.instance import Instance
from .fmi.logs import LOGGER
from .front import Front
from .interface import Participant
from .isolation.trail import noted_call
from .loading.clashes import claim_process
from .loading.library import load_library
from .loading.linking import NeedsOwnProcessError
from .loading.workspace import Lease
from .opening import RunnableFmu
from .pyfmi_models import check_pyfmi_can_load, load_with_pyfmi
from .reading.capabilities import description_of

try:
    _QuickestFront: type[Front] = importlib.import_module(".direct", __package__).DirectFront
except ImportError:
    _QuickestFront = Front


@dataclass(frozen=True)
class Placement:
    fmu: RunnableFmu
    name: str
    interface: str
    backend: str
    time_limit: float | None = None
    """In seconds of real time, after which a hang ends its process, if it has one."""

    @property
    def description(self) -> Description:
        return description_of(self.fmu.manifest, self.interface, through_pyfmi=self.backend == "pyfmi")


def make_participant(placement: Placement, isolate: bool) -> Participant:
    if placement.backend == "pyfmi":
        check_pyfmi_can_load(placement.fmu)
    start = functools.partial(_start_elsewhere if isolate else _start_where_it_can_run, placement)
    return _QuickestFront(placement.name, placement.description, start)


def make_local_participant(placement: Placement) -> Participant:
    """For a process that has nothing else in it.

    Each call releases the interpreter lock, so that even in a hang the process can notice its parent's end.
    """
    start = functools.partial(_start_here, placement)
    return Front(placement.name, placement.description, start)


def _start_where_it_can_run(
    placement: Placement, values: Mapping[str, Any], warnings: list[str]
) -> Participant:
    fmu = placement.fmu
    once = placement.description.capabilities.once_per_process
    identifier = fmu.manifest.offers[placement.interface].identifier
    reason = claim_process(fmu.archive, fmu.manifest.token, identifier, once)
    if reason is None:
        try:
            return _start_here(placement, values, warnings)
        except NeedsOwnProcessError:
            reason = "it is not properly linked with its libraries"
    LOGGER.info("%s: runs in a process of its own, since %s", placement.name, reason)
    return _start_elsewhere(placement, values, warnings)


def _start_elsewhere(placement: Placement, values: Mapping[str, Any], warnings: list[str]) -> Participant:
    from .isolation.remote import Remote

    fmu, make = placement.fmu, functools.partial(make_local_participant, placement)
    remote = Remote(placement.name, placement.description, fmu, make, warnings, placement.time_limit)
    return instantiated(remote, values)


def _start_here(placement: Placement, values: Mapping[str, Any], warnings: list[str]) -> Participant:
    load = load_with_pyfmi if placement.backend == "pyfmi" else _load
    return instantiated_driver(
        load(placement.fmu, placement.name, placement.interface, warnings), values, warnings
    )


def _load(fmu: RunnableFmu, name: str, interface: str, warnings: list[str]) -> Instance:
    manifest = fmu.manifest
    with Lease(fmu.archive, fmu.sha256) as lease, noted_call(name, "the loading of its binary"):
        library = load_library(
            fmu.archive, fmu.sha256, manifest.fmi, manifest.offers[interface], lease.folder
        )
    warnings.extend(library.warnings)
    kind = {1: fmi1_class(interface), 2: Fmi2Instance, 3: Fmi3Instance}[manifest.fmi]
    return kind(name, manifest, interface, warnings, library, lease)
