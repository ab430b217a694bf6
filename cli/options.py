"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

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
