"""The driver that suits an instance."""

from collections.abc import Mapping
from typing import Any

from ..fmi.instance import Instance
from ..fmi.native import NativeInstance
from ..interface import Participant
from ..reading.capabilities import description_of
from ..reading.manifest import CO_SIMULATION
from .co_simulation import CoSimulation
from .co_simulation3 import CoSimulation3
from .model_exchange import ModelExchange


def instantiated_driver(instance: Instance, values: Mapping[str, Any], warnings: list[str]) -> Participant:
    manifest, interface = instance.manifest, instance.interface
    description = description_of(manifest, interface, through_pyfmi=not isinstance(instance, NativeInstance))
    if interface != CO_SIMULATION:
        return instantiated(ModelExchange(description, instance, warnings), values)
    kind = CoSimulation3 if manifest.fmi == 3 else CoSimulation
    return instantiated(kind(description, instance, warnings), values)


def instantiated(participant: Participant, values: Mapping[str, Any]) -> Participant:
    """Nobody else holds it yet, so it is closed here if it refuses the values."""
    try:
        participant.instantiate(values)
    except BaseException:
        participant.close()
        raise
    return participant
