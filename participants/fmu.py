"""An FMU file: what it offers, and participants made from it."""

import functools
import hashlib
import os
from pathlib import Path

from ..foundation.archive import Archive
from ..foundation.errors import InputError, suggest
from .description import Description
from .exported import ExportedComponent, describe_exported, is_exported
from .interface import Participant
from .loading.binaries import candidate_binaries, no_binary_error, platforms_in, source_entries
from .reading.capabilities import description_of
from .reading.manifest import CO_SIMULATION, MODEL_EXCHANGE, DefaultExperiment, Defect
from .reading.model_description import read_manifest

_BACKENDS = ("native", "pyfmi")
_MOST_DEFECTS_WARNED_OF = 3


class Fmu:
    """Made by `open_fmu`. Its instances share one reading of the file, one unpacking and one library."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.archive = Archive(path)
        self.manifest = read_manifest(self.archive)
        self._descriptions: dict[str, Description] = {}

    def __repr__(self) -> str:
        return f"open_fmu({str(self.path)!r})"

    def __reduce__(self) -> tuple[object, ...]:
        return open_fmu, (self.path,)

    @functools.cached_property
    def sha256(self) -> str:
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    @property
    def interfaces(self) -> tuple[str, ...]:
        """Of "co-simulation" and "model-exchange", those that it has. The first is the default."""
        return tuple(self.manifest.offers)

    @property
    def default_experiment(self) -> DefaultExperiment:
        return self.manifest.default_experiment

    @property
    def platforms(self) -> tuple[str, ...]:
        """The folders of its binaries, such as "linux64" or "x86_64-windows"."""
        return platforms_in(self.archive)

    @property
    def has_sources(self) -> bool:
        return bool(source_entries(self.archive))

    @functools.cached_property
    def defects(self) -> tuple[Defect, ...]:
        """Every breach of the standard that shows without running it."""
        misnamed = {
            offer.identifier: Path(found[0]).name
            for offer in self.manifest.offers.values()
            if (found := candidate_binaries(self.archive, offer.identifier))
            and Path(found[0]).stem != offer.identifier
        }
        binaries = [
            Defect(f"no binary is named after '{name}'; there is '{file}'") for name, file in misnamed.items()
        ]
        return (*binaries, *self.manifest.defects)

    def describe(self, interface: str | None = None) -> Description:
        """As the master sees it. One that was exported from a `Component` is described as that would be."""
        interface, timing = self._chosen(interface), self.manifest.timing
        if interface not in self._descriptions:
            plain = description_of(self.manifest, interface)
            self._descriptions[interface] = (
                describe_exported(plain, timing, {}) if is_exported(timing) else plain
            )
        return self._descriptions[interface]

    def participant(
        self,
        name: str,
        *,
        interface: str | None = None,
        backend: str = "native",
        isolate: bool = False,
        time_limit: float | None = None,
    ) -> Participant:
        """An instance for the master to step. With `isolate`, it runs in a process of its own.

        Such a process is ended if it hangs, once `time_limit` seconds have passed since it began.
        """
        from .placement import Placement, make_participant

        interface = self._chosen(interface)
        if backend not in _BACKENDS:
            raise InputError(f"There is no back end '{backend}'. {suggest(backend, _BACKENDS)}")
        self.check_runs_here()
        participant = make_participant(Placement(self, name, interface, backend, time_limit), isolate)
        participant.warnings.extend(self.warnings)
        return (
            ExportedComponent(participant, self.manifest.timing)
            if is_exported(self.manifest.timing)
            else participant
        )

    def check_runs_here(self) -> None:
        """Raise `InputError` if it has neither a binary for this machine nor sources."""
        if not self._may_run_here:
            raise no_binary_error(self.archive, self.manifest.fmi)

    def compile_sources(self, interface: str | None = None) -> None:
        """If it has sources but no binary for this machine, build one now rather than at its first use."""
        from .loading.sources import compiled_library

        if self.has_sources and not candidate_binaries(self.archive, ""):
            offer = self.manifest.offers[self._chosen(interface)]
            compiled_library(self.archive, self.sha256, self.manifest.fmi, offer)

    @functools.cached_property
    def warnings(self) -> tuple[str, ...]:
        """The first defects, and whatever else a user of this FMU should know."""
        lines = [*map(str, self.defects[:_MOST_DEFECTS_WARNED_OF]), *self.manifest.remarks]
        if (more := len(self.defects) - _MOST_DEFECTS_WARNED_OF) > 0:
            lines.append(f"{more} more defects, which `wetend inspect` lists")
        return tuple(f"{self.path.name}: {line}" for line in lines)

    @functools.cached_property
    def _may_run_here(self) -> bool:
        return bool(candidate_binaries(self.archive, "")) or self.has_sources

    def _chosen(self, interface: str | None) -> str:
        if not self.interfaces:
            raise InputError(
                f"{self.path} offers neither co-simulation nor Model Exchange (scheduled execution is not "
                "supported). Ask its supplier to export it for co-simulation."
            )
        if interface is None:
            return self.interfaces[0]
        if interface not in (CO_SIMULATION, MODEL_EXCHANGE):
            raise InputError(
                f"There is no interface '{interface}'. {suggest(interface, (CO_SIMULATION, MODEL_EXCHANGE))}"
            )
        if interface not in self.interfaces:
            raise InputError(f"{self.path} has no {interface} interface. Use '{self.interfaces[0]}'.")
        return interface


def open_fmu(path: str | os.PathLike[str], *, strict: bool = False) -> Fmu:
    """Read an FMU of FMI 1, 2 or 3, without running any of its code.

    Breaches of the standard are listed in `defects`. With `strict`, they raise `InputError` instead.
    """
    file = Path(path).absolute()
    try:
        status = file.stat()
    except OSError:
        return Fmu(file)  # which says what is wrong
    fmu = _opened(file, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    if strict and fmu.defects:
        listed = "".join(f"\n  {defect}" for defect in fmu.defects)
        raise InputError(f"{path} breaks the FMI standard. Leave out `strict` to run it anyway.{listed}")
    return fmu


@functools.lru_cache(maxsize=256)
def _opened(path: Path, version: tuple[int, ...]) -> Fmu:
    return Fmu(path)
