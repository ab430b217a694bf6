"""Writing a file so that a kill or a full disk leaves the old one or the new one, never part of either."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import RunError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is written."""
    # Always the same name, so that the next attempt clears what a killed one left.
    draft = path.with_name(f".{path.name}.wetend-draft")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        if draft.exists():
            draft.unlink()


def write_failure(path: Path, error: OSError) -> RunError:
    return RunError(f"Cannot write {path}: {error.strerror or error}. Make room, or choose another folder.")
