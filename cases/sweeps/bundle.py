"""The files that a sweep needs, for workers that share no disk with it."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ...foundation.cache import cached_entry, content_key
from ..overlay import Table, with_paths
from ..user_code import neighbours


@dataclass(frozen=True)
class Bundle:
    key: str
    files: dict[str, bytes]
    """By `packed_name`, which keeps each file beside its neighbours."""

    @classmethod
    def of(cls, paths: Iterable[Path]) -> "Bundle":
        files = {packed_name(str(path)): path.read_bytes() for path in sorted(paths)}
        return cls(content_key(*(part for pair in files.items() for part in pair)), files)

    def unpack(self) -> Path:
        """The folder in this machine's cache that holds the files."""

        def write(folder: Path) -> None:
            for name, content in self.files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)

        return cached_entry("sweep-files", self.key, write)


def packed_name(path: str) -> str:
    return str(
        PurePosixPath(*(part.strip("/\\:").replace("\\", "_") for part in Path(path).parts if part != "/"))
    )


def packed(table: Table) -> Table:
    """The table with its paths as they are in a bundle."""
    return with_paths(table, packed_name)


def needed_files(named: Iterable[Path]) -> set[Path]:
    """The named files that exist, and the modules that their Python files imported from beside them."""
    files = {path for path in named if path.is_file()}
    folders = {path.parent for path in files if path.suffix == ".py"}
    return files | {path for folder in folders for path in neighbours(folder).values() if path.is_file()}
