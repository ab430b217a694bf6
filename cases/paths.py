"""Paths as people write them in case files."""

import os
from pathlib import Path

from ..foundation.errors import InputError, suggest

PathLike = str | os.PathLike[str]


def absolute_path(written: str | Path, folder: Path) -> Path:
    """`written` seen from `folder`. Backslashes separate folders on every system."""
    return Path(os.path.normpath(folder.absolute() / os.path.expanduser(str(written).replace("\\", "/"))))  # noqa: PTH111


def existing_file(written: str | Path, folder: Path = Path()) -> Path:
    """The same, or an error that offers the nearest name."""
    path = absolute_path(written, folder)
    if not str(written).isprintable():
        raise InputError(
            f"The path {str(written)!r} holds a control character. Between double quotes a backslash "
            "starts an escape: write the path with / or between single quotes."
        )
    try:
        if path.is_file():
            return path
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        if not path.parent.is_dir():
            raise InputError(f"There is no file {path}: its folder does not exist. Correct the path.")
        alike = [other.name for other in sorted(path.parent.iterdir()) if other.suffix == path.suffix]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    remedy = suggest(path.name, alike) if alike else "Correct the path."
    raise InputError(f"There is no file {path}. {remedy}")
