"""Which of an FMU's files is its library for this machine."""

import re
from pathlib import PurePosixPath

from ...foundation.archive import Archive
from ...foundation.errors import InputError
from ...foundation.toolchain import host_platform

_LIBRARY = re.compile(r"\.(so(\.\d+)*|dll|dylib)$", re.IGNORECASE)
CPP_SUFFIXES = (".cpp", ".cc", ".cxx")
_SOURCES = (".c", *CPP_SUFFIXES)


def is_library(entry: str) -> bool:
    return bool(_LIBRARY.search(entry))


def platforms_in(archive: Archive) -> tuple[str, ...]:
    paths = (PurePosixPath(entry).parts for entry in archive.entries if is_library(entry))
    return tuple(sorted({parts[1] for parts in paths if len(parts) > 2 and parts[0].lower() == "binaries"}))


def source_entries(archive: Archive) -> list[str]:
    return [entry for entry in archive.entries if entry.startswith("sources/") and entry.endswith(_SOURCES)]


def candidate_binaries(archive: Archive, identifier: str) -> list[str]:
    """The libraries for this machine, the likeliest to be the model's first."""
    platform = host_platform()
    folders = {f"binaries/{platform.name}", f"binaries/{platform.fmi2_folder}"}
    if platform.name == "aarch64-darwin":  # FMI 2 has no folder for it, so universal binaries go here
        folders.add("binaries/darwin64")
    paths = [PurePosixPath(entry) for entry in archive.entries if is_library(entry)]
    ours = [path for path in paths if str(path.parent).lower() in folders]
    ours.sort(key=lambda path: (path.stem != identifier, identifier.lower() not in path.name.lower()))
    return [str(path) for path in ours]


def no_binary_error(archive: Archive, fmi: int, sources: str = "no C sources") -> InputError:
    platform = host_platform()
    needed = platform.name if fmi == 3 else platform.fmi2_folder
    found = platforms_in(archive)
    has = f"binaries for {', '.join(found)}" if found else "no binaries"
    elsewhere = ", or run it on a machine that it has a binary for" if found else ""
    return InputError(
        f"{archive.path} cannot run on this machine: it needs a binary for {needed}, and has {has} and "
        f"{sources}. Ask its supplier for a {needed} binary or for complete sources{elsewhere}."
    )
