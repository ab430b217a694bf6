"""Tells which FMUs cannot share this process with what it has already loaded."""

from pathlib import PurePosixPath

from ...foundation.archive import Archive
from .binaries import candidate_binaries

_PYTHON_MARKER = "resources/slavemodule.txt"

_is_disposable = False
_used_once: set[str] = set()
_libraries: dict[str, int] = {}
"""The checksums of the libraries that FMUs have brought, by file name."""


def embeds_python(archive: Archive) -> bool:
    return _PYTHON_MARKER in archive.entries


def give_up_process() -> None:
    """This process serves one FMU and is then thrown away, so that FMU may do as it likes with it."""
    global _is_disposable
    _is_disposable = True


def is_process_disposable() -> bool:
    return _is_disposable


def claim_process(archive: Archive, token: str, identifier: str, once_per_process: bool) -> str | None:
    """Note that the FMU is about to be instantiated here, or else say why it needs another process."""
    if not _is_disposable and embeds_python(archive):
        # It would import its modules, and its own copy of PythonFMU, into our interpreter.
        return "it embeds Python"
    if once_per_process and token in _used_once:
        return "it can be instantiated only once per process"
    # The loader keeps one library of each name, so a second one of that name would be passed over.
    beside = candidate_binaries(archive, identifier)[1:]
    brought = {PurePosixPath(entry).name: archive.entries[entry].CRC for entry in beside}
    for name, checksum in brought.items():
        if _libraries.get(name, checksum) != checksum:
            return f"another FMU has brought a different {name}"
    _libraries.update(brought)
    if once_per_process:
        _used_once.add(token)
    return None
