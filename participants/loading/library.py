"""An FMU's library in this process, which all of its instances share."""

import ctypes
import itertools
import re
import shutil
import sys
from pathlib import Path
from typing import Any

from ...foundation.archive import Archive
from ...foundation.errors import InputError
from ..reading.manifest import Offer
from .binaries import candidate_binaries, is_library, source_entries
from .sources import compiled_library

_MISSING_LIBRARY = re.compile(r"([^\s:/]+): cannot open shared object file|Library not loaded: (\S+)")
_MISSING_SYMBOL = re.compile(r"(?:undefined symbol:|symbol not found in flat namespace) '?_?(\w+)")
_OFTEN_UNLINKED = ("libm.so.6", "libdl.so.2", "libpthread.so.0", "librt.so.1", "libstdc++.so.6")
_ENTRY_POINTS = {
    1: ("InstantiateSlave", "InstantiateModel"),
    2: ("Instantiate",),
    3: ("InstantiateCoSimulation", "InstantiateModelExchange"),
}


class NeedsSearchPathError(InputError):
    """A library in the FMU can only be found by a process that starts with its folder on the search path."""


class _NotTheModelError(InputError):
    """It loads, but has no FMI functions. Why another one did not load is then the better explanation."""


def function_prefix(fmi: int) -> str:
    return "fmi" if fmi == 1 else f"fmi{fmi}"


class Library:
    """It stays loaded until the process ends: many FMUs crash on being unloaded."""

    def __init__(self, binary: ctypes.CDLL, fmi: int, identifier: str) -> None:
        self.binary = binary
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
        binary = _open(_copy(path, folder) if fresh else path, archive, folder)
        library = Library(binary, fmi, offer.identifier)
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
        except NeedsSearchPathError:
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


def _open(path: Path, archive: Archive, folder: Path, waiting: tuple[str, ...] = ()) -> ctypes.CDLL:
    """Load a library, first loading whatever the loader says that it lacks."""
    supplied: set[str] = set()
    while True:
        try:
            return ctypes.CDLL(str(path))
        except OSError as error:
            complaint = str(error).replace(f"{folder}/", "")
        library, symbol = _MISSING_LIBRARY.search(complaint), _MISSING_SYMBOL.search(complaint)
        if library:
            name = Path(library[1] or library[2]).name
            shipped = _shipped(archive, folder, name, path.parent)
            if shipped is None or name == path.name:
                raise InputError(_why_no_library(archive, name))
            if name in supplied or name in waiting:
                raise NeedsSearchPathError(
                    f"{archive.path}: the loader does not find '{name}', which the FMU carries. "
                    "Ask its supplier to link the binary with the run path $ORIGIN."
                )
            supplied.add(name)
            _open(shipped, archive, folder, (*waiting, name))
        elif symbol and not supplied.issuperset(_OFTEN_UNLINKED):
            supplied.update(_OFTEN_UNLINKED)
            _share_system_libraries()
        elif symbol:
            raise InputError(_why_no_symbol(archive, symbol[1]))
        else:
            raise InputError(
                f"{archive.path}: this system cannot load its binary ({complaint}). "
                "Ask its supplier for one built for this system, or for sources."
            )


def _shipped(archive: Archive, folder: Path, name: str, beside: Path) -> Path | None:
    found = [folder / entry for entry in archive.entries if is_library(entry) and Path(entry).name == name]
    return min(found, key=lambda path: (path.parent != beside, beside.name not in path.parts), default=None)


def _share_system_libraries() -> None:
    for name in _OFTEN_UNLINKED:
        try:
            ctypes.CDLL(name, mode=ctypes.RTLD_GLOBAL)
        except OSError:
            continue


def _why_no_library(archive: Archive, name: str) -> str:
    if name.startswith("libpython"):
        remedy = "It embeds that version of Python: install its shared library, or run wetend under it."
    else:
        remedy = "Install the package that provides it, or add its folder to the library search path."
    return f"{archive.path} needs the library {name}, which is not on this machine. {remedy}"


def _why_no_symbol(archive: Archive, symbol: str) -> str:
    if symbol.lstrip("_").startswith("Py"):
        return (
            f"{archive.path} embeds Python and needs {symbol} from libpython, which this Python does not "
            "provide. Run wetend under the version of Python that the FMU was built for."
        )
    return (
        f"{archive.path} needs the symbol {symbol}, which none of its libraries defines. "
        "Ask its supplier which library provides it."
    )
