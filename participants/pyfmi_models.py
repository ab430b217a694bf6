"""PyFMI as a back end, and models that the user has loaded with it."""

import functools
import os
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..foundation.errors import InputError
from ..foundation.text import read_bytes
from .drivers.choice import instantiated_driver
from .fmi.logs import plain_text
from .fmi.pyfmi import BorrowedPyfmiInstance, OwnedPyfmiInstance
from .front import Front
from .interface import Participant
from .isolation.trail import noted_call
from .loading.workspace import Lease
from .opening import RunnableFmu
from .reading.capabilities import description_of
from .reading.manifest import CO_SIMULATION, MODEL_EXCHANGE, Manifest
from .reading.model_description import DESCRIPTION_FILE, parse_manifest

_WARNINGS_AND_WORSE = 3


class AdoptedModel(Front):
    """A model that the user has loaded: a supplier's FMU, but with no file to load it from again."""


def adopt_pyfmi(name: str, model: Any) -> Participant:
    """A participant that steps a model from `pyfmi.load_fmu`, with the values that were set on it.

    The model must be of FMI 2, and not yet initialised. After the run it is as it was before.
    """
    if not hasattr(model, "get_unpacked_fmu_path"):
        raise InputError(
            f"'{name}' is not a model of a recent PyFMI. Upgrade PyFMI, or add the FMU by its path."
        )
    file = Path(model.get_unpacked_fmu_path(), DESCRIPTION_FILE)
    manifest = parse_manifest(read_bytes(file), f"The description of '{name}'")
    _require_fmi2(manifest, f"The PyFMI model for '{name}'")
    interface = CO_SIMULATION if hasattr(model, "do_step") else MODEL_EXCHANGE

    def start(values: Mapping[str, Any], warnings: list[str]) -> Participant:
        warnings.clear()  # those of an earlier run
        instance = BorrowedPyfmiInstance(name, manifest, interface, warnings, model)
        return instantiated_driver(instance, values, warnings)

    return AdoptedModel(name, description_of(manifest, interface, through_pyfmi=True), start)


def check_pyfmi_can_load(fmu: RunnableFmu) -> None:
    if not _is_installed():
        raise InputError(
            "PyFMI is not installed. Run: conda install -c conda-forge pyfmi. "
            "Or leave out `backend`, and wetend loads the FMU itself."
        )
    _require_fmi2(fmu.manifest, str(fmu.path))


def load_with_pyfmi(fmu: RunnableFmu, name: str, interface: str, warnings: list[str]) -> OwnedPyfmiInstance:
    from pyfmi import load_fmu
    from pyfmi.exceptions import FMUException

    with Lease(fmu.archive, fmu.sha256) as lease, noted_call(name, "PyFMI's load_fmu"):
        try:
            model = load_fmu(
                str(lease.folder),
                kind="CS" if interface == CO_SIMULATION else "ME",
                log_file_name=os.devnull,
                log_level=_WARNINGS_AND_WORSE,
                allow_unzipped_fmu=True,
            )
        except FMUException as error:
            raise InputError(
                f"PyFMI cannot load {fmu.path}: {plain_text(str(error))} "
                "Leave out `backend`, and wetend loads it itself."
            ) from None
    instance = OwnedPyfmiInstance(name, fmu.manifest, interface, warnings, model)
    instance.release = lease.release
    return instance


@functools.cache
def _is_installed() -> bool:
    return find_spec("pyfmi") is not None


def _require_fmi2(manifest: Manifest, what: str) -> None:
    if manifest.fmi != 2:
        raise InputError(
            f"{what} is of FMI {manifest.fmi}, and wetend steps only FMI 2 through PyFMI. "
            "Add the FMU by its path, with no `backend`."
        )
