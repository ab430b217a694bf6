"""The temporary folder in which FMUs are unpacked. It exists only while an instance needs it."""

import atexit
import os
import threading
from collections import Counter
from pathlib import Path
from typing import Self

from ...foundation.archive import Archive
from .folders import claim_folder, new_folder, remove_folder
from .library import unload_to_delete

_NAME_DIGITS = 16


def new_private_folder() -> Path:
    """A folder of this user's alone. Inside a supervised process, it lies in the supervisor's."""
    return new_folder(_workspace.given_root)


def unpack_within(root: Path) -> None:
    """Use a folder that another process made and will remove, whatever becomes of this one."""
    _start_afresh()
    _workspace.given_root = _workspace.root = root


def folder_name(sha256: str) -> str:
    return sha256[:_NAME_DIGITS]


class Lease:
    """An unpacked FMU, which stays on disk until its last lease is released.

    It returns to the same path each time, since its library stays loaded and may have noted where it was.
    """

    def __init__(self, archive: Archive, sha256: str) -> None:
        self._workspace: _Workspace | None = _workspace
        self.folder = _workspace.acquire(archive, folder_name(sha256))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        """Only a failure releases it. Otherwise it has passed to what was loaded from it."""
        if error_type:
            self.release()

    def release(self) -> None:
        # After a fork, the folder is the parent's to remove.
        if self._workspace is _workspace:
            _workspace.release(self.folder.name)
        self._workspace = None


class _Workspace:
    def __init__(self) -> None:
        self.given_root: Path | None = None
        self.root: Path | None = None
        self._leases: Counter[str] = Counter()
        self._lock = threading.RLock()

    def acquire(self, archive: Archive, name: str) -> Path:
        with self._lock:
            folder = self._existing_root() / name
            self._leases[name] += 1
            if self._leases[name] == 1:
                try:
                    archive.unpack(folder)
                except BaseException:
                    self.release(name)
                    raise
            return folder

    def release(self, name: str) -> None:
        with self._lock:
            self._leases[name] -= 1
            if self._leases[name] > 0 or self.root is None:
                return
            del self._leases[name]
            unload_to_delete(self.root / name)
            whole = not self._leases and not self.given_root
            remove_folder(self.root if whole else self.root / name)

    def clear(self) -> None:
        if self._leases and self.root and not self.given_root:
            remove_folder(self.root)

    def _existing_root(self) -> Path:
        if self.root and (self._leases or self.given_root):
            return self.root
        fresh = new_private_folder()
        if self.root and self.root.parent == fresh.parent:
            try:
                self.root.mkdir(mode=0o700)
            except OSError:  # someone else has taken the name since
                pass
            else:
                remove_folder(fresh)
                claim_folder(self.root)
                return self.root
        self.root = fresh
        return fresh


def _start_afresh() -> None:
    global _workspace
    _workspace = _Workspace()


_workspace = _Workspace()
atexit.register(lambda: _workspace.clear())
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)
