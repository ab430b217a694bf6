"""Decides where an FMU's instance runs, here or in a process of its own, and puts it there."""

import functools
import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .drivers.co_simulation import CoSimulation
from .drivers.co_simulation3 import CoSimulation3
from .drivers.driver import Driver
from .drivers.model_exchange import ModelExchange
from .fmi.fmi1 import fmi1_class
from .fmi.fmi2 import Fmi2Instance
from .fmi.fmi3 import Fmi3Instance
from .fmi.instance import Instance
from .fmi.logs import LOGGER
from .fmu import Fmu
from .front import Front
from .interface import Participant
from .isolation.trail import Crumb
from .loading.clashes import claim_process
from .loading.library import NeedsSearchPathError, load_library
from .loading.workspace import Lease
from .reading.manifest import CO_SIMULATION

try:
    _QuickestFront: type[Front] = importlib.import_module(".direct", __package__).DirectFront
except ImportError:
    _QuickestFront = Front


@dataclass(frozen=True)
class Placement:
    fmu: Fmu
    name: str
    interface: str
    backend: str


def make_participant(placement: Placement, isolate: bool) -> Participant:
    start = functools.partial(_start_elsewhere if isolate else _start_where_it_can_run, placement)
    return _QuickestFront(placement.name, placement.fmu.describe_plainly(placement.interface), start)


def make_local_participant(placement: Placement) -> Participant:
    """For a process that has nothing else in it."""
    start = functools.partial(_start_here, placement)
    return _QuickestFront(placement.name, placement.fmu.describe_plainly(placement.interface), start)


def driver_for(fmu: Fmu, instance: Instance, warnings: list[str]) -> Driver:
    description = fmu.describe_plainly(instance.interface)
    if instance.interface != CO_SIMULATION:
        return ModelExchange(description, instance, warnings)
    return (CoSimulation3 if fmu.manifest.fmi == 3 else CoSimulation)(description, instance, warnings)


def instantiated(participant: Participant, values: Mapping[str, Any]) -> Participant:
    try:
        participant.instantiate(values)
    except BaseException:
        participant.close()
        raise
    return participant


def _start_where_it_can_run(
    placement: Placement, values: Mapping[str, Any], warnings: list[str]
) -> Participant:
    fmu = placement.fmu
    once = fmu.describe_plainly(placement.interface).capabilities.once_per_process
    identifier = fmu.manifest.offers[placement.interface].identifier
    reason = claim_process(fmu.archive, fmu.manifest.token, identifier, once)
    if reason is None:
        try:
            return _start_here(placement, values, warnings)
        except NeedsSearchPathError:
            reason = "its libraries need a search path of their own"
    LOGGER.info("%s: runs in a process of its own, since %s", placement.name, reason)
    return _start_elsewhere(placement, values, warnings)


def _start_elsewhere(placement: Placement, values: Mapping[str, Any], warnings: list[str]) -> Participant:
    from .isolation.remote import Remote

    return instantiated(Remote(placement, warnings), values)


def _start_here(placement: Placement, values: Mapping[str, Any], warnings: list[str]) -> Participant:
    fmu, name, interface = placement.fmu, placement.name, placement.interface
    manifest = fmu.manifest
    lease = Lease(fmu.archive, fmu.sha256)
    crumb = Crumb(name)
    try:
        crumb.enter("the loading of its binary")
        library = load_library(
            fmu.archive, fmu.sha256, manifest.fmi, manifest.offers[interface], lease.folder
        )
    except BaseException:
        lease.release()
        raise
    finally:
        crumb.release()
    kind = {1: fmi1_class(interface), 2: Fmi2Instance, 3: Fmi3Instance}[manifest.fmi]
    instance = kind(name, manifest, interface, warnings, library, lease)
    return instantiated(driver_for(fmu, instance, warnings), values)
