"""A case with the options of a command applied to it."""

from collections.abc import Iterable
from pathlib import Path

from ..foundation.errors import InputError
from ..modeling.units import quantity_in
from .case import Case
from .draft import Origin
from .loading import load_case
from .values import parse_assignments, parse_value


def adjusted_case(
    reference: str,
    assignments: Iterable[str] | None = None,
    *,
    variant: str | None = None,
    inputs: Path | None = None,
    **settings: str | float | None,
) -> Case:
    """`settings` are keys of `[simulation]`, as they were typed. Those that are None were not given."""
    if settings.get("tolerance") is not None and settings.get("step") is not None:
        raise InputError("Give either --tolerance, for steps that the master chooses, or --step, not both.")
    case = load_case(reference)
    if variant is not None:
        case = case.variant(variant)
    if inputs is not None:
        data = [*case._draft.table.get("data", []), {"file": str(inputs)}]
        draft = case._draft.overlaid({"data": data}, Origin("--inputs", Path.cwd()))
        case = Case(case.name, case.folder, draft, case._variants)
    typed = {
        f"simulation.{key}": parse_value(value) if isinstance(value, str) else value
        for key, value in settings.items()
        if value is not None
    }
    values = parse_assignments(assignments) | typed
    return case.with_values(values, origin="The command line") if values else case


def seconds_in(text: str | None, option: str) -> float | None:
    try:
        return None if text is None else quantity_in(text, "s")
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def default_folder(case: Case, suffix: str = "") -> Path:
    return Path("results", f"{case.name}-{suffix}" if suffix else case.name)
