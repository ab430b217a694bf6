"""What was added to a system, and how to make a participant of it for each run."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..foundation.errors import InputError
from ..modeling import Component, Model
from ..participants.component import ComponentParticipant
from ..participants.description import Description, Kind
from ..participants.interface import Participant
from .ports import find_port
from .rates import StepLimits
from .values import fit_shape, value_for


@dataclass(frozen=True)
class Loading:
    """How an FMU is to be loaded."""

    interface: str | None = None
    backend: str = "native"
    isolate: bool = False
    strict: bool = False


@dataclass(frozen=True)
class Part:
    name: str
    source: Any
    """An opened FMU, a `Component`, or a participant that exists already."""
    limits: StepLimits
    loading: Loading = Loading()
    values: Mapping[str, Any] = field(default_factory=dict)
    has_own_seed: bool = False
    model: Model | None = field(default=None, compare=False)
    """The `Model` that the FMU was built from, if it was built here."""

    def __getstate__(self) -> dict[str, Any]:
        """Another process needs only the FMU, and may be unable to import the model's class."""
        return {**vars(self), "model": None}

    @property
    def is_fmu(self) -> bool:
        return not isinstance(self.source, Component | Participant)

    @property
    def sha256(self) -> str | None:
        return self.source.sha256 if self.is_fmu else None

    @cached_property
    def description(self) -> Description:
        if not self.is_fmu:
            return self.participant().description
        return self.source.describe(self.loading.interface).with_structure(self.values)

    def participant(self, time_limit: float | None = None) -> Participant:
        if isinstance(self.source, Participant):
            return self.source
        if isinstance(self.source, Component):
            return ComponentParticipant(self.name, self.source)
        how = self.loading
        return self.source.participant(
            self.name,
            interface=how.interface,
            backend=how.backend,
            isolate=how.isolate,
            time_limit=time_limit,
        )

    def start_values(self, seed: int) -> dict[str, Any]:
        """Ours that draw random numbers get a seed of their own from the run's, so that they differ."""
        variable = self.description.variables.get("seed")
        ours = self.description.tool.startswith("wetend")
        if not ours or self.has_own_seed or variable is None or variable.kind is not Kind.INTEGER:
            return dict(self.values)
        digest = hashlib.sha256(f"{seed}:{self.name}".encode()).digest()
        return (
            {**self.values, "seed": int.from_bytes(digest[:4]) >> 1}
            if variable.settable
            else dict(self.values)
        )


def make_part(
    name: str, source: Any, values: Mapping[str, Any], limits: StepLimits, loading: Loading, native: bool
) -> Part:
    if isinstance(source, type) and issubclass(source, Model | Component):
        source = source()
    if isinstance(source, Model | Component):
        try:
            return _own_part(Part(name, source, limits, loading), values, native)
        except InputError as error:
            raise InputError(f"'{name}': {error}") from None
    part = Part(name, _opened(name, source, loading), limits, loading)
    variables = part.description.variables
    structure = {
        key: value for key, value in values.items() if key in variables and variables[key].structural
    }
    part = replace(part, values=_accepted(part, structure))
    exported_with_seed = part.is_fmu and "hasOwnSeed" in part.source.manifest.timing
    return replace(part, values=_accepted(part, values), has_own_seed="seed" in values or exported_with_seed)


def _own_part(part: Part, values: Mapping[str, Any], native: bool) -> Part:
    from ..participants.component_record import configured

    block = part.source
    if isinstance(block, Component):
        block = configured(block, values)
        part = replace(part, source=block, has_own_seed="seed" in block.given)
        if not native:
            return part
        from ..export.exporting import component_fmu

        return replace(part, source=_opened(part.name, component_fmu(block), part.loading))

    from ..export.models import model_fmu
    from ..modeling.flattening import flatten

    block = block.with_values(**values)
    fmu = _opened(part.name, model_fmu(block), part.loading)
    return replace(part, source=fmu, values=dict(flatten(block).given), has_own_seed=True, model=block)


def _opened(name: str, source: Any, loading: Loading) -> Any:
    if isinstance(source, Participant):
        source.name = name
        return source
    if isinstance(source, str | os.PathLike):
        from ..participants.opening import open_runnable

        return open_runnable(Path(source), strict=loading.strict)
    if type(source).__module__.startswith("pyfmi"):
        from ..participants.pyfmi_models import adopt_pyfmi

        return adopt_pyfmi(name, source)
    raise InputError(
        f"'{name}' is a {type(source).__name__}. Add a Model, a Component, the path of an FMU, "
        "or a PyFMI model."
    )


def _accepted(part: Part, values: Mapping[str, Any]) -> dict[str, Any]:
    accepted: dict[str, Any] = {}
    for name, value in values.items():
        port = find_port(part.name, part.description, name)
        variable = port.variable
        if not variable.settable:
            raise InputError(
                f"'{port}' is computed by the FMU, so it takes no value. "
                "Parameters, inputs and start values can be set; `wetend inspect` lists them."
            )
        value = value_for(port, value)
        if port.index is not None:
            before = accepted.get(variable.name, 0.0 if variable.start is None else variable.start)
            value, elements = np.array(fit_shape(before, variable.shape, str(port))), value
            value.flat[port.elements().ravel()] = np.ravel(elements)
        accepted[variable.name] = value
    return accepted
