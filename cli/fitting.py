"""The fit of a bump test's file, which `identify` and `tune pi` share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..foundation import InputError
from .options import seconds_option
from .terminal import say, show_table, warn

if TYPE_CHECKING:
    from ..design import BumpFit
    from ..signals import ReadOptions

StartOption = Annotated[float | None, seconds_option(help="Leave out the data before this time.")]
StopOption = Annotated[float | None, seconds_option(help="Leave out the data after this time.")]
DriftOption = Annotated[
    bool | None,
    typer.Option("--drift/--no-drift", help="Fit a steady drift too.  [default: if it stands out]"),
]


def fit_file(
    path: Path,
    input: str,
    output: str,
    reading: "ReadOptions",
    *,
    start: float | None,
    stop: float | None,
    drift: bool | None,
) -> "BumpFit":
    """Identify a bump test, and say what was dropped or is doubtful."""
    from ..design import identify_bump_test
    from ..signals import read_measured

    data = read_measured(path, reading)
    # Each column on its own, since a historian may log the two in different rows.
    bumped, responding = data.select(input), data.select(output)
    if bumped.names == responding.names:
        raise InputError(f"--input and --output both name the column '{bumped.names[0]}'. Give two columns.")
    for warning in dict.fromkeys(bumped.warnings + responding.warnings):
        warn(warning)
    kept = (data.time >= (-math.inf if start is None else start)) & (
        data.time <= (math.inf if stop is None else stop)
    )
    if not kept.any():
        raise InputError(
            f"--start and --stop leave nothing of {path}, "
            f"which runs from {data.time[0]:g} to {data.time[-1]:g} s."
        )
    try:
        columns = (column[kept] for column in (data.time, data[input], data[output]))
        fit = identify_bump_test(*columns, drift=drift)
    except InputError as error:
        raise InputError(f"{path}, from '{input}' to '{output}': {error}") from None
    for warning in fit.warnings:
        warn(warning)
    return fit


def show_fit(fit: "BumpFit") -> None:
    model, error = fit.model, fit.uncertainty
    show_table(
        ["process", "value", "standard error"],
        [
            ("gain", f"{model.gain:.4g}", f"{error.gain:.2g}"),
            ("time constant", f"{model.time_constant:.4g} s", f"{error.time_constant:.2g} s"),
            ("delay", f"{model.delay:.4g} s", f"{error.delay:.2g} s"),
        ],
    )
    say(f"The model explains {100 * fit.explained:.1f} % of the output's variance.")
