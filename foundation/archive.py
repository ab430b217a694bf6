"""Zip archives that someone else made: FMUs, SSPs and workbooks."""

import os
import re
import shutil
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError, suggest
from .limits import (
    ARCHIVE_BYTES,
    ARCHIVE_ENTRIES,
    ARCHIVE_EXPANSION,
    UNPACKED_BYTES,
    XML_BYTES,
    Limit,
)

_HARMLESS_BYTES = 64 * 2**20  # below this, how far an archive expands does not matter
_LONGEST_LINK = 4096
_DRIVE = re.compile(r"[A-Za-z]:")
_GET_AGAIN = "Copy or download it again."


class Archive:
    """A zip file whose entries are within the limits and stay inside the folder that they unpack to.

    `entries` holds the files under their names with forward slashes, and `misnamed` the names that had to
    be corrected. Anything wrong with the file raises `InputError`.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[str, zipfile.ZipInfo] = {}
        self.misnamed: list[str] = []
        self._folders: list[str] = []
        with self._opened() as archive:
            listed = archive.infolist()
        ARCHIVE_ENTRIES.check(len(listed), str(path))
        unpacked = sum(entry.file_size for entry in listed)
        UNPACKED_BYTES.check(unpacked, str(path))
        if unpacked > _HARMLESS_BYTES:
            ARCHIVE_EXPANSION.check(unpacked // path.stat().st_size, str(path))
        for entry in listed:
            self._admit(entry)

    def read(self, name: str, limit: Limit = XML_BYTES) -> bytes:
        entry = self.entries[name]
        limit.check(entry.file_size, f"{self.path}: {name}")
        with self._opened() as archive:
            return _stated_content(archive, entry)

    def unpack(self, folder: Path, under: str = "") -> None:
        """Write the entries whose names start with `under`. A link becomes a copy of its target."""
        with self._opened() as archive:
            for name, entry in self.entries.items():
                if not name.startswith(under):
                    continue
                source = self._behind_links(archive, name)
                target = folder / name
                try:
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with archive.open(source) as packed, target.open("wb") as file:
                        shutil.copyfileobj(packed, file)
                    # Archives made on Windows carry no modes, and some FMUs start a program of their own.
                    target.chmod(0o700)
                except OSError as error:
                    raise InputError(
                        f"{self.path}: cannot unpack '{entry.filename}' into {folder}: "
                        f"{error.strerror or error}. Set WETEND_TEMP to a folder with room for it."
                    ) from None
        for name in self._folders:  # an FMU may count on an empty one
            if name.startswith(under):
                with suppress(OSError):
                    (folder / name).mkdir(parents=True, exist_ok=True)

    def _admit(self, entry: zipfile.ZipInfo) -> None:
        spelled = entry.orig_filename.replace("\\", "/")
        parts = [part for part in spelled.split("/") if part not in ("", ".")]
        if spelled.startswith("/") or any(map(_leads_elsewhere, parts)):
            raise InputError(
                f"{self.path}: the entry {entry.orig_filename!r} would land outside the folder that the "
                "archive is unpacked to. Do not use this file; ask its supplier for a correct one."
            )
        if not parts or spelled.endswith("/"):
            self._folders.append("/".join(parts))
            return
        if entry.flag_bits & 1:
            raise InputError(f"{self.path} is encrypted. Ask its supplier for a file without a password.")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # The standards allow no other method, and with the others Python cannot bound what it unpacks.
            raise InputError(
                f"{self.path}: the entry {entry.orig_filename!r} is packed by an unusual method. "
                "Pack it again as a plain, deflated zip."
            )
        name = "/".join(parts)
        if name != entry.orig_filename:
            self.misnamed.append(entry.orig_filename)
        self.entries[name] = entry

    def _behind_links(self, archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
        """Libraries are often packed with their version links. Only links to other entries are followed."""
        entry = self.entries[name]
        seen = {name}
        while stat.S_ISLNK(entry.external_attr >> 16) and entry.file_size < _LONGEST_LINK:
            link = _stated_content(archive, entry).decode(errors="replace")
            name = os.path.normpath(Path(name).parent / link).replace(os.sep, "/")
            if name in seen or name not in self.entries:
                break
            seen.add(name)
            entry = self.entries[name]
        if len(seen) > 1:  # many links to one large entry would otherwise get round the limit
            links = sum(stat.S_ISLNK(other.external_attr >> 16) for other in self.entries.values())
            UNPACKED_BYTES.check(links * entry.file_size, str(self.path))
        return entry

    @contextmanager
    def _opened(self) -> Iterator[zipfile.ZipFile]:
        try:
            ARCHIVE_BYTES.check(self.path.stat().st_size, str(self.path))
            with zipfile.ZipFile(self.path) as archive:
                yield archive
        except FileNotFoundError:
            neighbours = [file.name for file in self.path.parent.glob("*") if file.suffix == self.path.suffix]
            hint = suggest(self.path.name, neighbours) if neighbours else "Check the path."
            raise InputError(f"{self.path}: there is no such file. {hint}") from None
        except NotImplementedError as error:
            raise InputError(f"{self.path}: {error}. Pack it again as a plain, deflated zip.") from None
        except (zipfile.BadZipFile, zlib.error, EOFError, UnicodeDecodeError) as error:
            raise InputError(self._why_unreadable(error)) from None
        except OSError as error:
            if self.path.is_dir():
                raise InputError(f"{self.path} is a folder. Name the packed file.") from None
            raise InputError(f"{self.path} cannot be read: {error.strerror or error}.") from None

    def _why_unreadable(self, error: Exception) -> str:
        with self.path.open("rb") as file:
            beginning = file.read(64)
        if not beginning:
            return f"{self.path} is empty, not a zip archive. {_GET_AGAIN}"
        if beginning.startswith(b"version https://git-lfs"):
            return f"{self.path} is a Git LFS pointer, not a zip archive. Run: git lfs pull"
        if not beginning.startswith(b"PK"):
            return f"{self.path} is not a zip archive, as it should be. Check that it is the right file."
        if not zipfile.is_zipfile(self.path):
            return f"{self.path} is a truncated zip archive: its end is missing. {_GET_AGAIN}"
        return f"{self.path} is a damaged zip archive ({error}). {_GET_AGAIN}"


def _stated_content(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """Asked for everything, zipfile would inflate far past the size that the entry states."""
    with archive.open(entry) as file:
        return file.read(entry.file_size + 1)


def _leads_elsewhere(part: str) -> bool:
    # Windows drops trailing spaces, and takes a drive letter in any part for a new start.
    return part.rstrip(" ") == ".." or "\0" in part or bool(_DRIVE.match(part))
