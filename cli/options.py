"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..foundation import InputError


def seconds_option(*names: str, help: str) -> Any:
    """An option that takes seconds, or a time such as '2 min'."""
    return typer.Option(*names, metavar="SECONDS", parser=_seconds, help=help)


def _seconds(text: str) -> float:
    from ..modeling.units import quantity_in

    try:
        return quantity_in(text, "s")
    except InputError as error:
        raise typer.BadParameter(str(error)) from None


CaseArgument = Annotated[
    str,
    typer.Argument(metavar="CASE", help="A shipped case's name, or a .toml, .ssp, .ssd or .fmu file."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Give a value, such as 2.5 or '60 psig'. Repeatable."),
]
OutOption = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="DIR", help="The folder for the results.  [default: results/CASE]"),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead.")]
NoReportOption = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]
StopOption = Annotated[
    str | None, typer.Option("--stop", metavar="T", help="When to end: seconds, or such as '20 min'.")
]
ToleranceOption = Annotated[
    float | None, typer.Option("--tolerance", metavar="X", help="Let the master choose steps for this error.")
]
StepOption = Annotated[
    str | None, typer.Option("--step", metavar="H", help="Take fixed steps of this length.")
]
VariantOption = Annotated[
    str | None, typer.Option("--variant", metavar="NAME", help="Take only this variant of the case.")
]
