"""An FMU's library in this process, which all of its instances share."""

import ctypes
import itertools
import shutil
import sys
from pathlib import Path
from typing import Any

from ...foundation.archive import Archive
from ...foundation.errors import InputError
from ..reading.manifest import Offer
from .binaries import candidate_binaries, source_entries
from .linking import Linker, NeedsOwnProcessError
from .sources import compiled_library

_ENTRY_POINTS = {
    1: ("InstantiateSlave", "InstantiateModel"),
    2: ("Instantiate",),
    3: ("InstantiateCoSimulation", "InstantiateModelExchange"),
}


class _NotTheModelError(InputError):
    """It loads, but has no FMI functions. Why another one did not load is then the better explanation."""


def function_prefix(fmi: int) -> str:
    return "fmi" if fmi == 1 else f"fmi{fmi}"


class Library:
    """It stays loaded until the process ends: many FMUs crash on being unloaded."""

    def __init__(self, binary: ctypes.CDLL, fmi: int, identifier: str, warnings: list[str]) -> None:
        self.binary = binary
        self.warnings = warnings
        self.prefix = function_prefix(fmi)
        self.broken = False
        """An instance reported a fatal error, so no function may be called again."""
        self._identifier = identifier
        self._functions: dict[str, Any] = {}

    def function(self, name: str) -> Any:
        """The function, such as "DoStep", or None if it is not exported. It returns a C int."""
        if name not in self._functions:
            symbols = (f"{self.prefix}{name}", f"{self._identifier}_{self.prefix}{name}")
            found = (getattr(self.binary, symbol, None) for symbol in symbols if symbol.isascii())
            self._functions[name] = next(filter(None, found), None)
        return self._functions[name]


_loaded: dict[tuple[str, str], Library] = {}
_copy_numbers = itertools.count(1)


def load_library(archive: Archive, sha256: str, fmi: int, offer: Offer, folder: Path) -> Library:
    """The library of the FMU that is unpacked in `folder`."""
    key = (str(folder), offer.identifier)
    known = _loaded.get(key)
    if known is None or known.broken:
        _loaded[key] = _load(archive, sha256, fmi, offer, folder, fresh=known is not None)
    return _loaded[key]


def unload_to_delete(folder: Path) -> None:
    """Windows cannot delete a library that is loaded. Call this only when no instance is left."""
    if sys.platform == "win32":
        for key in [key for key in _loaded if key[0] == str(folder)]:
            ctypes.windll.kernel32.FreeLibrary(ctypes.c_void_p(_loaded.pop(key).binary._handle))


def _load(archive: Archive, sha256: str, fmi: int, offer: Offer, folder: Path, fresh: bool) -> Library:
    def opened(path: Path) -> Library:
        linker = Linker(archive, folder)
        binary = linker.open_model(_copy(path, folder) if fresh else path)
        library = Library(binary, fmi, offer.identifier, linker.warnings)
        if not any(library.function(name) for name in _ENTRY_POINTS[fmi]):
            raise _NotTheModelError(
                f"{archive.path}: its binary does not export {function_prefix(fmi)}{_ENTRY_POINTS[fmi][0]}, "
                f"so it is not one of FMI {fmi}. Ask its supplier to export it again."
            )
        return library

    candidates = [folder / entry for entry in candidate_binaries(archive, offer.identifier)]
    failures: list[InputError] = []
    for path in [path for path in candidates[:1] if path.stem == offer.identifier] or candidates:
        try:
            return opened(path)
        except NeedsOwnProcessError:
            raise
        except InputError as error:
            failures.append(error)
    if source_entries(archive):  # a binary for a newer system, say, is no obstacle then
        try:
            return opened(compiled_library(archive, sha256, fmi, offer))
        except InputError as error:
            failures.append(error)
    raise min(failures, key=lambda failure: isinstance(failure, _NotTheModelError))


def _copy(path: Path, folder: Path) -> Path:
    """Under a new name, a library is loaded anew, with its own global variables."""
    beside = path.parent if path.is_relative_to(folder) else folder
    return Path(shutil.copy(path, beside / f"{next(_copy_numbers)}-{path.name}"))
