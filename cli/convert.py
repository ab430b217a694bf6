"""`wetend convert`."""

from pathlib import Path
from typing import Annotated

import typer

from ..foundation.errors import InputError
from .options import CaseArgument, SetOption, VariantOption
from .terminal import say


def convert(
    case: CaseArgument,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="The .ssp or .toml file to write.")
    ],
    assignments: SetOption = None,
    variant: VariantOption = None,
    fmi: Annotated[
        int | None, typer.Option(metavar="2|3", help="For models and components.  [default: 2]")
    ] = None,
    platforms: Annotated[
        list[str] | None,
        typer.Option("--platform", metavar="P", help="Build them for this platform. Repeatable."),
    ] = None,
    ssd: Annotated[
        str | None, typer.Option(metavar="NAME", help="Convert this system of the package.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write a case as an SSP that holds its FMUs, or an SSP as a case file."""
    from ..cases.adjusting import adjusted_case
    from ..cases.ssp import convert_ssp, write_ssp

    if out.exists() and not force:
        raise InputError(f"{out} exists. Name another file, or add --force.")
    if out.suffix.lower() == ".ssp":
        if ssd or fmi not in (None, 2, 3):
            raise InputError(
                "--ssd applies only to writing a .toml file." if ssd else "--fmi must be 2 or 3."
            )
        chosen = adjusted_case(case, assignments, variant=variant)
        write_ssp(chosen, out, fmi=3 if fmi == 3 else 2, platforms=platforms or ())
    elif out.suffix.lower() == ".toml" and Path(case).suffix.lower() in (".ssp", ".ssd"):
        if assignments or variant or fmi or platforms:
            raise InputError("--set, --variant, --fmi and --platform apply only to writing an .ssp file.")
        convert_ssp(case, out, ssd=ssd, overwrite=force)
    else:
        raise InputError(
            f"Cannot convert {case} to {out}. A case becomes an .ssp; an .ssp or .ssd becomes a .toml."
        )
    say(f"Wrote {out}")
