"""An SSP as a case file of its own, with the FMUs unpacked beside it."""

import filecmp
import os
import shutil
from pathlib import Path

from ...foundation.cache import cache_folder
from ...foundation.errors import InputError
from ..case import Case
from ..folder import write_whole
from .reading import read_ssp

_FMU_FOLDER = "resources"


def convert_ssp(
    source: str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    ssd: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the case file `path`. Packed FMUs go into `resources` beside it, replacing nothing."""
    target = Path(path).absolute()
    if target.exists() and not overwrite:
        raise InputError(f"{path} exists. Name another file, or allow it to be replaced (--force).")
    table = read_ssp(source, ssd=ssd)
    Case.from_table(table, name=str(source)).build()  # nothing is written for a system that would be refused
    copies: dict[Path, Path] = {}
    for entry in table["components"].values():
        fmu = Path(entry["fmu"])
        if fmu.is_relative_to(cache_folder()):
            copies[fmu] = copies.get(fmu) or _copied(fmu, target.parent / _FMU_FOLDER)
            entry["fmu"] = str(copies[fmu])
    target.parent.mkdir(parents=True, exist_ok=True)
    write_whole(target, Case.from_table(table, name=target.stem).to_toml(target.parent))
    return Path(path)


def _copied(fmu: Path, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    copy, number = folder / fmu.name, 1
    while copy.exists() and not filecmp.cmp(fmu, copy, shallow=False):
        number += 1
        copy = folder / f"{fmu.stem}-{number}{fmu.suffix}"
    if not copy.exists():
        shutil.copyfile(fmu, copy)
    return copy
