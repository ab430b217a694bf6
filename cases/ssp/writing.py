"""A case as an SSP that holds its FMUs."""

import logging
import os
import re
import tempfile
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...foundation.errors import InputError
from ...foundation.inert import inert
from ...master import System
from ...master.ports import Connection
from ...modeling import Component, Model
from ...participants import open_fmu
from ...participants.description import Description, Role, VariableInfo
from ..assembly import assemble
from ..case import Case
from ..overlay import Table
from ..plan import Link, Part, Plan
from ..schema import FORMAT
from ..writing import toml_text
from .annotation import COMPONENT_KEYS
from .documents import DEFAULT_SSD
from .markup import End, PackedComponent, PackedSystem, system_structure

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Packed:
    file: Path
    sha256: str
    description: Description

    @property
    def has_arrays(self) -> bool:
        """Before FMI 3 an array is only its elements, `x[0]` and so on, though we show ours as one."""
        return self.description.interface.startswith("FMI 3")

    def declared(self, variable: VariableInfo) -> list[VariableInfo]:
        """The variable or its elements, as other tools find them in the FMU."""
        if self.has_arrays or not variable.shape:
            return [variable]
        indices = (",".join(map(str, index)) for index in np.ndindex(variable.shape))
        return [replace(variable, name=f"{variable.name}[{index}]", shape=()) for index in indices]


def write_ssp(
    case: Case, path: str | os.PathLike[str], *, fmi: Literal[2, 3] = 2, platforms: Sequence[str] = ()
) -> Path:
    """Write the case, without its variants, as SSP 1.0; or as 2.0 if it has an FMU of FMI 3.

    Each `Model` and `Component` is exported as an FMU of version `fmi`, for `platforms` or else this machine.
    """
    target = Path(path)
    alone = case.variant(case.label)
    assembly = assemble(alone)
    plan = assembly.plan
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".wetend-", dir=target.parent) as scratch:
        packed = {
            name: _as_fmu(name, part, Path(scratch, str(number)), fmi, platforms)
            for number, (name, part) in enumerate(plan.parts.items())
        }
        entries = _entry_names(packed)
        connections = [ends for link in plan.links for ends in _connections(link, assembly.system, packed)]
        used = {
            (end.component, end.variable.name) for source, sink, _ in connections for end in (source, sink)
        }
        added = assembly.system._blueprint().parts
        components = [
            _component(name, part, packed[name], entries[packed[name].sha256], added[name].values, used)
            for name, part in plan.parts.items()
        ]
        newer = any(fmu.has_arrays for fmu in packed.values())
        simulation = alone.content.simulation
        system = PackedSystem(
            case.name,
            alone.content.description,
            "2.0" if newer else "1.0",
            simulation.start,
            simulation.stop,
            components,
            connections,
            toml_text(_annotation(alone, plan)),
        )
        draft = Path(scratch, "package")
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as package:
            package.writestr(DEFAULT_SSD, system_structure(system))
            for fmu in {fmu.sha256: fmu for fmu in packed.values()}.values():
                package.write(fmu.file, entries[fmu.sha256], zipfile.ZIP_STORED)
        draft.replace(target)
    for loss in _losses(case, plan):
        _log.warning("%s", inert(loss))
    return target


def _as_fmu(name: str, part: Part, scratch: Path, fmi: int, platforms: Sequence[str]) -> _Packed:
    if isinstance(part.source, Path):
        file = part.source
    else:
        from ...export import export_fmu

        assert isinstance(part.source, Model | Component)
        scratch.mkdir()
        file = scratch / f"{name if name.isidentifier() else type(part.source).__name__}.fmu"
        try:
            export_fmu(part.source, file, fmi=fmi, platforms=tuple(platforms))
        except InputError as error:
            raise InputError(f"'{name}' cannot be exported as an FMU: {error}") from None
    fmu = open_fmu(file)
    return _Packed(file, fmu.sha256, fmu.describe(part.entry.interface))


def _entry_names(packed: Mapping[str, _Packed]) -> dict[str, str]:
    """One entry for each distinct FMU, under a name that every tool and system can unpack."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for fmu in packed.values():
        if fmu.sha256 not in names:
            stem = re.sub(r"[^A-Za-z0-9_-]+", "_", fmu.file.stem)
            stem = f"{stem}-{fmu.sha256[:8]}" if stem.lower() in taken else stem
            taken.add(stem.lower())
            names[fmu.sha256] = f"resources/{stem}.fmu"
    return names


def _component(
    name: str, part: Part, fmu: _Packed, entry: str, accepted: Mapping[str, Any], used: set[tuple[str, str]]
) -> PackedComponent:
    """`accepted` are the part's values as the master took them: converted, and under whole names."""
    given = dict(accepted) if isinstance(part.source, Path) else {}
    variables = fmu.description.with_structure(given).variables
    # An exported block has its values inside. But a seed counts as chosen only where the system gives it.
    seeded = not isinstance(part.source, Path) and (
        isinstance(part.source, Model) or "seed" in part.source.given
    )
    if seeded and "seed" in variables and variables["seed"].settable:
        given["seed"] = variables["seed"].start
    # An unconnected input needs no connector, and FMPy cannot run a system that gives it one.
    declared = (each for variable in variables.values() for each in fmu.declared(variable))
    connectors = [v for v in declared if v.role is Role.OUTPUT or (name, v.name) in used]
    values: list[tuple[VariableInfo, Any]] = []
    for key, value in given.items():
        targets = fmu.declared(variables[key])
        is_split = variables[key].shape and not fmu.has_arrays
        values += zip(targets, np.resize(value, len(targets)).tolist() if is_split else [value], strict=True)
    return PackedComponent(name, entry, part.entry.interface, connectors, values)


def _connections(
    link: Link, system: System, packed: Mapping[str, _Packed]
) -> Iterator[tuple[End, End, Link]]:
    """SSP joins whole variables or single elements, and FMI 2 has only the elements."""
    ports = system.port(link.source), system.port(link.target)
    fmus = [packed[port.component] for port in ports]
    declared = [fmu.declared(port.variable) for fmu, port in zip(fmus, ports, strict=True)]
    whole = all(port.index is None and fmu.has_arrays for fmu, port in zip(fmus, ports, strict=True))

    def end(side: int, position: int) -> End:
        port = ports[side]
        if not fmus[side].has_arrays:
            return End(port.component, declared[side][position])
        index = () if whole else tuple(map(int, np.unravel_index(position, port.variable.shape)))
        return End(port.component, port.variable, index)

    for source, target in [(0, 0)] if whole else Connection(*ports).element_pairs():
        yield end(0, source), end(1, target), link


def _annotation(case: Case, plan: Plan) -> Table:
    content = case.content.model_dump(exclude_defaults=True, exclude_none=True)
    options = {
        name: part.entry.model_dump(include=set(COMPONENT_KEYS), exclude_defaults=True)
        for name, part in plan.parts.items()
    }
    table = {key: content.get(key) for key in ("label", "notes", "metrics", "report")} | {
        "simulation": {
            key: value for key, value in content["simulation"].items() if key not in ("start", "stop")
        },
        "changes": [{"at": change.at, "set": dict(change.values)} for change in plan.changes],
        "checks": {
            name: check for name, check in content.get("checks", {}).items() if "reference" not in check
        },
        "components": {name: given for name, given in options.items() if given},
    }
    return {"format": FORMAT} | {key: value for key, value in table.items() if value}


def _losses(case: Case, plan: Plan) -> Iterator[str]:
    if plan.changes:
        yield "SSP has no scenario. The case's changes are kept in an annotation, which other tools ignore."
    if case.variants:
        yield f"The package holds the case itself, without its variants ({', '.join(case.variants)})."
    if left_out := [name for name, check in case.content.checks.items() if check.reference]:
        yield f"Checks against reference files are left out: {', '.join(left_out)}."
