"""Temporary folders, which the next run clears away if their owner is killed before it can.

The owner keeps a file in each locked, and the system lifts that lock however the owner ends.
"""

import contextlib
import functools
import os
import platform
import shutil
import sys
import tempfile
from pathlib import Path
from typing import BinaryIO

from ...foundation.errors import InputError

PREFIX = "wetend-"
_OWNER_FILE = "owner"

_locks: dict[Path, BinaryIO] = {}


def new_folder(within: Path | None = None) -> Path:
    """A folder of this user's alone: `within` another, or else in WETEND_TEMP or the system's folder."""
    parent = within or Path(os.environ.get("WETEND_TEMP") or tempfile.gettempdir()).expanduser().absolute()
    try:
        parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent))
    except OSError as error:
        raise InputError(
            f"Cannot make a temporary folder in {parent}: {error.strerror}. "
            "Set WETEND_TEMP to a folder that you can write to."
        ) from None
    if within is None:
        _clear_abandoned(parent)
        claim_folder(folder)
    return folder


def claim_folder(folder: Path) -> None:
    """The file is filled only once it is locked, so a folder that cannot be locked is never cleared."""
    with contextlib.suppress(OSError):
        file = _locks[folder] = (folder / _OWNER_FILE).open("wb", buffering=0)
        _lock(file)
        file.write(_machine())


def remove_folder(folder: Path) -> None:
    if file := _locks.pop(folder, None):
        file.close()  # Windows cannot delete an open file
    shutil.rmtree(folder, ignore_errors=True)


@functools.cache
def _clear_abandoned(parent: Path) -> None:
    with contextlib.suppress(OSError):
        for folder in filter(_is_abandoned, list(parent.glob(f"{PREFIX}*"))):
            shutil.rmtree(folder, ignore_errors=True)


def _is_abandoned(folder: Path) -> bool:
    marker = folder / _OWNER_FILE
    try:
        if (sys.platform != "win32" and folder.lstat().st_uid != os.geteuid()) or not marker.is_file():
            return False
        with marker.open("r+b", buffering=0) as file:
            # A lock on a shared disk may not show from here.
            is_from_here = file.read(len(_machine()) + 1) == _machine()
            if is_from_here:
                _lock(file)
            return is_from_here
    except OSError:
        return False


def _lock(file: BinaryIO) -> None:
    """Raises OSError if another holds the lock."""
    if sys.platform == "win32":
        import msvcrt

        file.seek(0)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _machine() -> bytes:
    return f"wetend on {platform.node()}\n".encode(errors="replace")
