"""An FMU file: what it offers, as far as that shows without running it."""

import functools
import hashlib
from pathlib import Path

from ..foundation.archive import Archive
from ..foundation.errors import InputError, suggest
from .description import Description
from .exported import describe_exported, is_exported
from .loading.binaries import candidate_binaries, platforms_in, source_entries
from .reading.capabilities import description_of
from .reading.manifest import CO_SIMULATION, MODEL_EXCHANGE, DefaultExperiment, Defect
from .reading.model_description import read_manifest

_MOST_DEFECTS_WARNED_OF = 3


class Fmu:
    """An FMU file that `open_fmu` has read. It can be used wherever its path can."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._archive = Archive(path)
        self._manifest = read_manifest(self._archive)
        self._descriptions: dict[str, Description] = {}

    def __repr__(self) -> str:
        return f"open_fmu({str(self.path)!r})"

    def __fspath__(self) -> str:
        return str(self.path)

    @functools.cached_property
    def sha256(self) -> str:
        """The hash of the file."""
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    @property
    def interfaces(self) -> tuple[str, ...]:
        """Of "co-simulation" and "model-exchange", those that it has. The first is the default."""
        return tuple(self._manifest.offers)

    @property
    def default_experiment(self) -> DefaultExperiment:
        return self._manifest.default_experiment

    @property
    def platforms(self) -> tuple[str, ...]:
        """The folders of its binaries, such as "linux64" or "x86_64-windows"."""
        return platforms_in(self._archive)

    @property
    def has_sources(self) -> bool:
        return bool(source_entries(self._archive))

    @functools.cached_property
    def defects(self) -> tuple[Defect, ...]:
        """Every breach of the standard that shows without running it."""
        misnamed = {
            offer.identifier: Path(found[0]).name
            for offer in self._manifest.offers.values()
            if (found := candidate_binaries(self._archive, offer.identifier))
            and Path(found[0]).stem != offer.identifier
        }
        binaries = [
            Defect(f"no binary is named after '{name}'; there is '{file}'") for name, file in misnamed.items()
        ]
        return (*binaries, *self._manifest.defects)

    def describe(self, interface: str | None = None) -> Description:
        """As the master sees it. One that was exported from a `Component` is described as that would be."""
        interface, timing = self._chosen(interface), self._manifest.timing
        if interface not in self._descriptions:
            plain = description_of(self._manifest, interface)
            self._descriptions[interface] = (
                describe_exported(plain, timing, {}) if is_exported(timing) else plain
            )
        return self._descriptions[interface]

    @functools.cached_property
    def warnings(self) -> tuple[str, ...]:
        """The first defects, and whatever else a user of this FMU should know."""
        lines = [*map(str, self.defects[:_MOST_DEFECTS_WARNED_OF]), *self._manifest.remarks]
        if (more := len(self.defects) - _MOST_DEFECTS_WARNED_OF) > 0:
            lines.append(f"{more} more defects, which `wetend inspect` lists")
        return tuple(f"{self.path.name}: {line}" for line in lines)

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
