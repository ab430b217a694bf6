"""`wetend export`: a class or a whole case as an FMU."""

from pathlib import Path
from typing import Annotated

import typer

from .options import SetOption, VariantOption
from .terminal import say, warn


def _picking(flag: str, what: str) -> typer.models.OptionInfo:
    return typer.Option(flag, metavar="NAME=COMPONENT.VARIABLE", help=f"For a case: {what}. Repeatable.")


def export(
    what: Annotated[
        str,
        typer.Argument(metavar="WHAT", help="A shipped class, file.py:Class, a shipped case or a case file."),
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE.fmu", help="The file to write.  [default: WHAT.fmu]"),
    ] = None,
    fmi: Annotated[int, typer.Option("--fmi", metavar="2|3", help="The version of FMI.")] = 2,
    platform: Annotated[
        list[str] | None,
        typer.Option(
            "--platform",
            metavar="P",
            help="x86_64-linux, aarch64-linux, x86_64-windows, x86_64-darwin, aarch64-darwin or all. "
            "Repeatable.  [default: this machine's]",
        ),
    ] = None,
    assignments: SetOption = None,
    native: Annotated[bool, typer.Option("--native", help="Fail rather than embed Python.")] = False,
    model_exchange: Annotated[
        bool, typer.Option("--model-exchange", help="Offer Model Exchange as well as co-simulation.")
    ] = False,
    tolerance: Annotated[
        float | None,
        typer.Option("--tolerance", metavar="X", help="The largest difference that the self-check accepts."),
    ] = None,
    variant: VariantOption = None,
    inputs: Annotated[list[str] | None, _picking("--input", "an input of the FMU")] = None,
    outputs: Annotated[list[str] | None, _picking("--output", "an output of the FMU")] = None,
    parameters: Annotated[list[str] | None, _picking("--parameter", "a parameter of the FMU")] = None,
) -> None:
    """Export a Model, a Component or a whole case as an FMU, and check it against the original."""
    from ..cases.export_by_name import ExportRequest, export_named
    from ..cases.values import parse_assignments

    request = ExportRequest(
        parse_assignments(assignments), variant, *(_picks(picks) for picks in (inputs, outputs, parameters))
    )
    options = {
        "fmi": fmi,
        "platforms": platform or (),
        "model_exchange": model_exchange,
        "tolerance": tolerance,
    }
    done = export_named(what, out, request, native=native, **options)
    kind = "native code" if done.native else "embedded Python"
    size = done.path.stat().st_size / 1000
    say(f"Wrote {done.path}: FMI {fmi}.0, {kind} for {', '.join(done.platforms)}, {size:,.0f} kB.")
    if done.built_in:
        say(f"Built in, so the importer cannot change them: {', '.join(done.built_in)}.")
    check = done.check
    assert check is not None
    where = f", in {check.difference.variable}" if check.difference.variable else ""
    say(
        f"Valid, and run beside {check.reference} for {check.steps} steps. "
        f"Largest relative difference: {check.difference.size:.2g}{where} (accepted: {check.tolerance:g})."
    )
    if check.drifts_at is not None:
        warn(
            f"The case magnifies the solvers' errors, so no two runs of it agree for long. From t = "
            f"{check.drifts_at:g} s the FMU only matches as well as two co-simulations match each other."
        )
    if not done.native:
        warn(f"{done.obstacle}\nSo the FMU only runs where there is {', '.join(done.needs)}.")


def _picks(assignments: list[str] | None) -> dict[str, str]:
    """A bare "component.variable" keeps its name."""
    pairs = (assignment.partition("=") for assignment in assignments or ())
    return {name.strip(): (signal if equals else name).strip() for name, equals, signal in pairs}
