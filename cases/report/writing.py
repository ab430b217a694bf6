"""Writing the page for some result folders."""

import os
from collections.abc import Iterable
from pathlib import Path

from ...foundation.errors import InputError
from ..folder import REPORT, REPORT_MARK, refuse_foreign_file, write_whole
from ..paths import PathLike


def write_report(folders: PathLike | Iterable[PathLike], path: PathLike | None = None) -> Path:
    """Write the page of a run or a sweep, or of several runs overlaid, and return its path.

    By default that is `report.html` in a lone folder, and `comparison.html` here for several.
    """
    from .stored import load_runs

    listed = (
        [Path(folders)] if isinstance(folders, str | os.PathLike) else [Path(folder) for folder in folders]
    )
    if not listed:
        raise InputError("Name at least one folder of results.")
    runs = load_runs(listed)
    target = (
        Path(path)
        if path is not None
        else listed[0] / REPORT
        if len(listed) == 1
        else Path("comparison.html")
    )
    refuse_foreign_file(target, "a report", REPORT_MARK, "--out")
    sweeps = [run for run in runs if run.summary.kind == "sweep"]
    if sweeps and len(runs) > 1:
        raise InputError(f"{sweeps[0].folder} holds a sweep, which cannot be overlaid. Report on it alone.")
    if sweeps:
        from .sweep_page import sweep_page

        page = sweep_page(sweeps[0].folder, sweeps[0].summary)
    else:
        from .run_page import run_page

        page = run_page(runs)
    target.parent.mkdir(parents=True, exist_ok=True)
    write_whole(target, page)
    return target
