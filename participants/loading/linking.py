"""Loads a binary, and supplies whatever the system's loader says that it lacks."""

import contextlib
import ctypes
import os
import re
import sys
from pathlib import Path

from ...foundation.archive import Archive
from ...foundation.errors import InputError
from .binaries import is_library
from .clashes import is_process_disposable

_MISSING_LIBRARY = re.compile(r"([^\s:/]+): cannot open shared object file|Library not loaded: (\S+)")
_MISSING_SYMBOL = re.compile(r"undefined symbol: (\w+)|symbol not found in flat namespace '?_?(\w+)")
_OFTEN_UNLINKED = ("libm.so.6", "libdl.so.2", "libpthread.so.0", "librt.so.1", "libstdc++.so.6")


class NeedsOwnProcessError(InputError):
    """It can be loaded only in a process that is started for it, with its folder on the search path."""


class Linker:
    """For the FMU that is unpacked in `folder`."""

    def __init__(self, archive: Archive, folder: Path) -> None:
        self.warnings: list[str] = []
        self._archive = archive
        self._folder = folder
        self._carried = [folder / entry for entry in archive.entries if is_library(entry)]

    def open_model(self, path: Path) -> ctypes.CDLL:
        binary = self._open(path)
        if sys.platform == "linux" and (name := self._opened_later(path)):
            raise self._not_on_the_search_path(name)
        return binary

    def _open(self, path: Path, waiting: tuple[str, ...] = (), mode: int = ctypes.RTLD_LOCAL) -> ctypes.CDLL:
        supplied: set[str] = set()
        while True:
            try:
                return ctypes.CDLL(str(path), mode)
            except OSError as error:
                complaint = str(error).replace(f"{self._folder}/", "")
            if library := _MISSING_LIBRARY.search(complaint):
                name = Path(library[1] or library[2]).name
                if name in supplied or name in waiting:
                    raise self._not_on_the_search_path(name)
                supplied.add(name)
                self._open(self._carried_library(name, path), (*waiting, name))
            elif not (missing := _MISSING_SYMBOL.search(complaint)):
                raise InputError(
                    f"{self._archive.path}: this system cannot load its binary ({complaint}). "
                    "Ask its supplier for one built for this system, or for sources."
                )
            elif not supplied.issuperset(_OFTEN_UNLINKED):
                supplied.update(_OFTEN_UNLINKED)
                _share_system_libraries()
            elif lender := self._lender(self._mendable(missing), path, {*supplied, *waiting}):
                supplied.add(lender.name)
                with contextlib.suppress(InputError):  # it may only be using that symbol too
                    self._open(lender, (*waiting, path.name), ctypes.RTLD_GLOBAL)
            else:
                return self._open_without(self._mendable(missing), path, mode)

    def _carried_library(self, name: str, user: Path) -> Path:
        found = [path for path in self._carried if path.name == name != user.name]
        if found:
            return min(
                found, key=lambda path: (path.parent != user.parent, user.parent.name not in path.parts)
            )
        if name.startswith("libpython"):
            remedy = "It embeds that version of Python: install its shared library, or run wetend under it."
        else:
            remedy = "Install the package that provides it, or add its folder to the library search path."
        raise InputError(
            f"{self._archive.path} needs the library {name}, which is not on this machine. {remedy}"
        )

    def _mendable(self, missing: re.Match[str]) -> str:
        """The missing symbol, if this process can do something about it."""
        symbol = missing[1] or missing[2]
        if symbol.lstrip("_").startswith("Py"):
            raise InputError(
                f"{self._archive.path} embeds Python and needs {symbol} from libpython, which this Python "
                "does not provide. Run wetend under the version of Python that the FMU was built for."
            )
        if not is_process_disposable():  # what one FMU's library lends, every later FMU would be given too
            raise NeedsOwnProcessError(self._why_no_symbol(symbol))
        return symbol

    def _lender(self, symbol: str, path: Path, tried: set[str]) -> Path | None:
        """A library beside it that may define the symbol, though it was not linked with it."""
        others = (other for other in self._beside(path) if other.name not in tried)
        return next((other for other in others if f"{symbol}\0".encode() in other.read_bytes()), None)

    def _open_without(self, symbol: str, path: Path, mode: int) -> ctypes.CDLL:
        """ctypes insists on every function at once, but the system can wait until one is called."""
        dlopen = ctypes.CDLL(None).dlopen
        dlopen.restype = ctypes.c_void_p
        handle = dlopen(os.fsencode(path), os.RTLD_LAZY | mode)
        if not handle:
            raise InputError(self._why_no_symbol(symbol))
        self.warnings.append(
            f"{self._why_no_symbol(symbol)} Should it ever call that, it exits with status 127."
        )
        return ctypes.CDLL(str(path), handle=handle)

    def _opened_later(self, path: Path) -> str | None:
        """A library beside it that it names but has not loaded, and that it would look for in vain."""
        if str(path.parent) in os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep):
            return None
        names = [other.name for other in self._beside(path) if not _is_loaded(other.name)]
        code = path.read_bytes() if names else b""
        if b"$ORIGIN" in code:
            return None
        return next((name for name in names if b"\0%s\0" % os.fsencode(name) in code), None)

    def _beside(self, path: Path) -> list[Path]:
        return [other for other in self._carried if other.parent == path.parent and other != path]

    def _not_on_the_search_path(self, name: str) -> NeedsOwnProcessError:
        return NeedsOwnProcessError(
            f"{self._archive.path}: the loader does not find '{name}', which the FMU carries. "
            "Ask its supplier to link the binary with the run path $ORIGIN."
        )

    def _why_no_symbol(self, symbol: str) -> str:
        return (
            f"{self._archive.path} needs the symbol {symbol}, which no library that it is linked with "
            "defines. Ask its supplier which library provides it."
        )


def _is_loaded(name: str) -> bool:
    try:
        ctypes.CDLL(name, os.RTLD_NOLOAD)
    except OSError:
        return False
    return True


def _share_system_libraries() -> None:
    for name in _OFTEN_UNLINKED:
        with contextlib.suppress(OSError):
            ctypes.CDLL(name, ctypes.RTLD_GLOBAL)
