"""The folder in which builds are kept, each under a hash of what it was made from.

An entry appears whole or not at all, is checked each time it is used, and holds no absolute paths.
So the folder can be shared by parallel runs, moved, or deleted.
"""

import hashlib
import json
import os
import shutil
import stat
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .errors import InputError

_ENTRIES = "wetend-entries"
_MANIFEST = ".manifest.json"
_KEY_DIGITS = 32  # 128 bits, and short enough for the path limit of Windows
_REMEDY = "Set WETEND_CACHE to a folder of your own."


def cache_folder() -> Path:
    """The folder that holds the entries: inside WETEND_CACHE, or else the user's cache folder."""
    chosen = os.environ.get("WETEND_CACHE")
    if not chosen:
        from platformdirs import user_cache_dir

        chosen = user_cache_dir("wetend", appauthor=False)
    folder = Path(chosen).expanduser().absolute() / _ENTRIES
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        _keep_private(folder)
    except OSError as error:
        raise InputError(f"Cannot use the cache folder {folder}: {error.strerror}. {_REMEDY}") from error
    return folder


def content_key(*parts: str | bytes) -> str:
    """A name for the entry made from `parts`."""
    digest = hashlib.sha256()
    for part in parts:
        data = part.encode("utf-8", "surrogatepass") if isinstance(part, str) else part
        digest.update(len(data).to_bytes(8, "little"))
        digest.update(data)
    return digest.hexdigest()[:_KEY_DIGITS]


def cached_entry(kind: str, key: str, build: Callable[[Path], object]) -> Path:
    """The folder of an entry. If it is missing or damaged, `build` first fills an empty folder.

    That folder is renamed afterwards, so `build` must not write its path into any file.
    """
    entry = cache_folder() / kind / key
    if _is_intact(entry):
        return entry

    from filelock import FileLock

    # A name of its own, since the compiler of a killed build may still be writing into that one's draft.
    draft = entry.with_name(f"{key}.draft-{os.urandom(3).hex()}")
    try:
        entry.parent.mkdir(exist_ok=True)
        lock = FileLock(entry.with_name(f"{key}.lock")).acquire()
    except OSError as error:
        raise InputError(
            f"Cannot write to the cache at {entry.parent}: {error.strerror}. {_REMEDY}"
        ) from error
    with lock:
        if _is_intact(entry):  # another process built it while this one waited
            return entry
        for abandoned in entry.parent.glob(f"{key}.draft-*"):
            _remove(abandoned)
        draft.mkdir()
        try:
            build(draft)
            files = sorted(path for path in draft.rglob("*") if path.is_file())
            manifest = {path.relative_to(draft).as_posix(): _file_hash(path) for path in files}
            (draft / _MANIFEST).write_text(json.dumps(manifest), encoding="ascii")
            _remove(entry)
            draft.rename(entry)
        finally:
            _remove(draft)
    return entry


def cache_size() -> int:
    """The bytes that the entries take up."""
    size = 0
    for folder, _, names in os.walk(cache_folder()):
        for name in names:
            with suppress(OSError):  # a build has just ended, and moved it
                size += Path(folder, name).stat().st_size
    return size


def clear_cache() -> int:
    """Delete every entry, and nothing else that WETEND_CACHE may hold. Returns the bytes freed."""
    before = cache_size()
    _remove(cache_folder())
    return before - cache_size()


def _keep_private(folder: Path) -> None:
    """Entries are loaded as code, so nobody else may be able to put one there."""
    if os.name != "posix":
        return
    status = folder.stat()
    if status.st_uid != os.geteuid():
        raise InputError(f"The cache folder {folder} belongs to another user. {_REMEDY}")
    if stat.S_IMODE(status.st_mode) & 0o077:
        folder.chmod(0o700)


def _is_intact(entry: Path) -> bool:
    try:
        manifest = json.loads((entry / _MANIFEST).read_bytes())
        return bool(manifest) and all(_file_hash(entry / name) == known for name, known in manifest.items())
    except (OSError, ValueError, AttributeError):
        return False


def _file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
