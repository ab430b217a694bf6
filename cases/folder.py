"""The folder of a run or sweep. Its summary lists the files that are ours; no other is ever replaced."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..foundation.cache import cache_folder, content_key
from ..foundation.errors import InputError
from ..foundation.files import replacing

SUMMARY = "summary.json"
RESULTS = "results.csv"
JUMPS = "jumps.csv"
TABLE = "sweep.csv"
REPORT = "report.html"
LOG = "run.log"
JOURNAL = "sweep.journal"
REPORT_MARK = b'<meta name="generator" content="wetend'
_GENERATOR = "wetend"


class ResultFolder:
    """Nothing is touched until `begin`, so that wrong input leaves earlier results as they are."""

    def __init__(self, path: Path, files: Iterable[str], *, inputs: Iterable[Path] = ()) -> None:
        self.path = path
        self.begun = False
        self._files = [SUMMARY, *files]
        refuse_unwritable(path, "--out")
        self.earlier = read_summary(path)
        """The summary of the results that the folder holds now, if any."""
        self._earlier_files = self._listed_files()
        self._refuse_foreign_files()
        earlier = {(path / name).resolve() for name in self._earlier_files}
        for needed in inputs:
            if needed.resolve() in earlier:
                raise InputError(
                    f"The case reads {needed}, which this run would replace. Copy it elsewhere, "
                    "or choose another folder with --out."
                )

    def begin(self, summary: dict[str, Any], *, keep: Iterable[str] = ()) -> None:
        """Remove the earlier results. `summary` stands until the final one, so it must not claim success."""
        if self.begun:
            return
        self.path.mkdir(parents=True, exist_ok=True)
        # Both lists stand while the earlier files go, so that a kill leaves none of them unclaimed.
        self._write_summary(summary, [*self._files, *self._earlier_files])
        self.begun = True
        for name in sorted(set(self._earlier_files) - {SUMMARY, *keep}):
            (self.path / name).unlink(missing_ok=True)
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):  # it holds more
                    (self.path / parent).rmdir()
        self._write_summary(summary, self._files)

    def discard(self, name: str) -> None:
        """Remove one file of the earlier results."""
        if name in self._earlier_files:
            (self.path / name).unlink(missing_ok=True)

    def write_summary(self, summary: dict[str, Any]) -> None:
        """Claims only what was written, and the reports, which come later and are known by their mark."""
        written = [name for name in self._files if _is_report(name) or (self.path / name).exists()]
        self._write_summary(summary, written)

    def _write_summary(self, summary: dict[str, Any], files: list[str]) -> None:
        write_json(self.path / SUMMARY, summary | {"generator": _GENERATOR, "files": sorted(set(files))})

    def _listed_files(self) -> list[str]:
        listed = self.earlier.get("files") if self.earlier else None
        root = self.path.resolve()
        return [
            name
            for name in (listed if isinstance(listed, list) else ())
            if isinstance(name, str)
            and name.isprintable()
            and (root / name).parent.resolve().is_relative_to(root)
            and not (root / name).is_dir()
            and (not _is_report(name) or _bears(root / name, REPORT_MARK))
        ]

    def _refuse_foreign_files(self) -> None:
        for name in self._files:
            if name not in self._earlier_files and os.path.lexists(self.path / name):
                raise InputError(
                    f"{self.path / name} is in the way, and is not part of an earlier run's results there. "
                    "Move it, or choose another folder with --out."
                )


def refuse_unwritable(folder: Path, option: str) -> None:
    """Find out before the work, not after it, that nothing can be written in `folder`."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder. Choose another place with {option}.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"You may not write in {nearest}. Choose another place with {option}.")


def refuse_foreign_file(path: Path, kind: str, mark: bytes, option: str) -> None:
    """A file may replace only an earlier one of its `kind`, which has `mark` at its top."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file with {option}.")
    refuse_unwritable(path.parent, option)
    if path.is_file() and path.stat().st_size and not _bears(path, mark):
        raise InputError(
            f"{path} is in the way, and is not {kind} of ours. Move it, or name another file with {option}."
        )


def _is_report(name: str) -> bool:
    return Path(name).name == REPORT


def _bears(path: Path, mark: bytes) -> bool:
    try:
        with path.open("rb") as file:
            return mark in file.read(1024)
    except OSError:
        return False


@contextmanager
def reserved(path: Path) -> Iterator[None]:
    """Keep other processes' runs out of the folder meanwhile.

    The lock is one byte, chosen by the path, of a file in the cache. So it leaves nothing behind, ends with
    its process, and is not inherited by the workers.
    """
    with (cache_folder() / "result-folders.lock").open("ab") as file:
        byte = int(content_key(str(path.resolve())), 16) % 2**31
        try:
            if sys.platform == "win32":
                import msvcrt

                file.seek(byte)
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
        except (BlockingIOError, PermissionError):
            raise InputError(
                f"Another run is writing to {path}. Wait for it, or choose another folder with --out."
            ) from None
        except OSError:
            pass  # some network disks have no locks, which is no reason not to run
        yield


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary in `folder`, if there is one and we wrote it."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return summary if isinstance(summary, dict) and summary.get("generator") == _GENERATOR else None


def write_json(path: Path, data: dict[str, Any]) -> None:
    """A line for each key: easy to scan, and many times quicker to write than a fully indented file."""
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in json_safe(data).items())
    write_whole(path, "{\n" + ",\n".join(lines) + "\n}\n")


def write_whole(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))


def json_safe(value: Any) -> Any:
    """`value` in JSON's own types. JSON has no NaN or infinity, so those become null."""
    if isinstance(value, float):
        return float(value) if value - value == 0 else None
    if value is None or isinstance(value, str | int):
        return value
    if hasattr(value, "items"):
        return {str(key): json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_safe(item) for item in value]
    if hasattr(value, "__dataclass_fields__"):
        return {name: json_safe(getattr(value, name)) for name in value.__dataclass_fields__}
    return json_safe(value.tolist()) if hasattr(value, "tolist") else str(value)
