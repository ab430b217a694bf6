"""`wetend inspect`: what an FMU says about itself."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .terminal import say, show_json, show_table

_MOST_ROWS = 200
_MOST_ELEMENTS = 6
_CAPABILITIES = {
    "variable_step": "variable step",
    "input_shape": "inputs within a step",
    "rollback": "rollback",
    "serialization": "state can be stored",
    "output_slopes": "output derivatives",
    "events": "event mode",
    "preferred_step": "suggested step (s)",
    "step_quantum": "internal step (s)",
    "once_per_process": "only once per process",
}


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE.fmu", help="The FMU.", show_default=False)],
    patterns: Annotated[
        list[str] | None,
        typer.Option(
            "--filter",
            metavar="TEXT",
            help="Only variables whose name has this text or fits this pattern, such as 'tank.*'; or only "
            "those of a role: input, output, parameter or local. May be repeated.",
        ),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 2 if it has any defect.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show an FMU's variables, capabilities, platforms and defects. None of its code is run."""
    from ..participants.opening import open_runnable
    from ..participants.summary import summarize

    summary = summarize(open_runnable(file, strict=strict), patterns or ())
    if as_json:
        show_json(summary)
        return
    _show_heading(summary)
    interfaces = summary["interfaces"]
    say()
    rows = [
        [label, *(_word(each[key]) for each in interfaces.values())] for key, label in _CAPABILITIES.items()
    ]
    show_table(
        ["capability", *interfaces], [row for row in rows if any(cell is not None for cell in row[1:])]
    )
    say()
    _show_variables(summary, filtered=bool(patterns))
    say()
    say(f"Defects: {len(summary['defects']) or 'none'}")
    for defect in summary["defects"]:
        say(f"  line {defect['line']}: {defect['message']}" if defect["line"] else f"  {defect['message']}")


def _show_heading(summary: dict[str, Any]) -> None:
    say(
        f"{summary['model_name']}: FMI {summary['fmi_version']}"
        + (f", from {summary['tool']}" if summary["tool"] else "")
    )
    if summary["description"]:
        say(summary["description"])
    sources = "; C sources" if summary["has_sources"] else ""
    say(f"Platforms: {', '.join(summary['platforms']) or 'none'}{sources}")
    if summary["cannot_run_because"]:
        say(summary["cannot_run_because"])
    given = [
        f"{name} {value:g}" for name, value in summary["default_experiment"].items() if value is not None
    ]
    if given:
        say(f"Default experiment: {', '.join(given)}")


def _show_variables(summary: dict[str, Any], filtered: bool) -> None:
    order = ["input", "output", "parameter", "local"]
    variables = sorted(summary["variables"], key=lambda variable: order.index(variable["role"]))
    shown = variables if filtered else variables[:_MOST_ROWS]
    rows = [
        [
            each["name"],
            each["role"] + (", tunable" if each["role"] == "parameter" and each["tunable"] else ""),
            each["type"] + (str(each["shape"]) if each["shape"] else ""),
            each["unit"],
            _start(each["start"]),
            each["description"],
        ]
        for each in shown
    ]
    if rows:
        show_table(["variable", "role", "type", "unit", "start", "description"], rows)
    if len(shown) < summary["variable_count"]:
        say(
            f"{len(shown)} of {summary['variable_count']} variables."
            + ("" if filtered else " Choose others with --filter.")
        )


def _word(value: object) -> object:
    return ("yes" if value else "no") if isinstance(value, bool) else value


def _start(value: Any) -> object:
    if isinstance(value, list):
        return str(
            [_start(each) for each in value[:_MOST_ELEMENTS]] + ["..."] * (len(value) > _MOST_ELEMENTS)
        ).replace("'", "")
    return str(value).lower() if isinstance(value, bool) else value
