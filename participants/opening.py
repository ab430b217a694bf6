"""Opening an FMU file, and making participants from it."""

import functools
import os
from pathlib import Path

from ..foundation.archive import Archive
from ..foundation.errors import InputError, suggest
from .exported import ExportedComponent, is_exported
from .fmu import Fmu
from .interface import Participant
from .loading.binaries import candidate_binaries, no_binary_error
from .reading.manifest import Manifest

_BACKENDS = ("native", "pyfmi")


class RunnableFmu(Fmu):
    """With what only wetend needs. Its instances share one reading, one unpacking and one library."""

    @property
    def archive(self) -> Archive:
        return self._archive

    @property
    def manifest(self) -> Manifest:
        return self._manifest

    def __reduce__(self) -> tuple[object, ...]:
        return open_runnable, (self.path,)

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
    def _may_run_here(self) -> bool:
        return bool(candidate_binaries(self.archive, "")) or self.has_sources


def open_fmu(path: str | os.PathLike[str], *, strict: bool = False) -> Fmu:
    """Read an FMU of FMI 1, 2 or 3, without running any of its code.

    Breaches of the standard are listed in `defects`. With `strict`, they raise `InputError` instead.
    """
    return open_runnable(path, strict=strict)


def open_runnable(path: str | os.PathLike[str], *, strict: bool = False) -> RunnableFmu:
    file = Path(path).absolute()
    try:
        status = file.stat()
    except OSError:
        return RunnableFmu(file)  # which says what is wrong
    fmu = _opened(file, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    if strict and fmu.defects:
        listed = "".join(f"\n  {defect}" for defect in fmu.defects)
        raise InputError(f"{path} breaks the FMI standard. Leave out `strict` to run it anyway.{listed}")
    return fmu


@functools.lru_cache(maxsize=256)
def _opened(path: Path, version: tuple[int, ...]) -> RunnableFmu:
    return RunnableFmu(path)
