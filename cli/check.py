"""`wetend check`."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import typer

from .options import CaseArgument, JsonOption, SetOption, VariantOption
from .terminal import say, show_json, show_table, warn

if TYPE_CHECKING:
    from ..master import Overview
    from ..participants.description import Capabilities


def check(
    case: CaseArgument,
    assignments: SetOption = None,
    variant: VariantOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show how a case would run, without running it; or try out an FMU."""
    if case.lower().endswith(".fmu") and not assignments and not variant:
        from ..cases.paths import existing_file
        from .check_fmu import show_fmu_check

        if not show_fmu_check(existing_file(case), as_json=as_json):
            raise typer.Exit(1)
        return

    from ..cases.adjusting import adjusted_case
    from ..cases.folder import json_safe

    chosen = adjusted_case(case, assignments, variant=variant)
    overview = chosen.check(trials=True)
    others = {name: chosen.variant(name).check(trials=True) for name in chosen.variants}
    if as_json:
        show_json(json_safe(asdict(overview) | {"variants": others}))
        return
    _show(overview)
    if others:
        say(f"\nIts variants are sound too: {', '.join(others)}. --variant NAME shows one.")


def _show(overview: "Overview") -> None:
    parts = [(name, overview.participants[name]) for name in overview.order]
    rows = [(name, part.model, part.kind, part.pace, _offers(part.capabilities)) for name, part in parts]
    show_table(["component", "model", "kind", "pace", "offers"], rows, title="In the order of stepping:")
    say("\nAlgebraic loops:" if overview.loops else "\nThere is no algebraic loop.")
    for loop in overview.loops:
        say(f"  {', '.join(loop.variables)}\n    {loop.method}")
    if overview.unconnected:
        show_table(["input", "starts at"], overview.unconnected.items(), title="\nUnconnected inputs:")
    else:
        say("\nEvery input is connected.")
    for text in overview.warnings:
        warn(text)


def _offers(capabilities: "Capabilities") -> str:
    offered = {
        "variable steps": capabilities.variable_step and not capabilities.sample_time,
        "rollback": capabilities.rollback,
        "input derivatives": capabilities.input_shape == "polynomial",
        "output derivatives": capabilities.output_slopes,
        "events": capabilities.events,
        "checkpoints": capabilities.serialization,
    }
    return ", ".join(name for name, present in offered.items() if present) or "fixed steps only"
