"""Exports what a name on the command line stands for: a class, or a case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..export.exporting import Export, export_fmu
from ..foundation.errors import InputError
from .catalog import find_block, shipped_cases, split_reference
from .construction import construct

_CASE_SUFFIXES = (".toml", ".ssp", ".ssd", ".fmu")


@dataclass(frozen=True)
class ExportRequest:
    values: Mapping[str, Any]
    """Named as for `--set`. The rest is for cases only."""
    variant: str | None
    inputs: Mapping[str, str]
    outputs: Mapping[str, str]
    parameters: Mapping[str, str]


def export_named(
    what: str, path: Path | None, request: ExportRequest, *, native: bool, **options: Any
) -> Export:
    """`options` are those of `export_fmu`. With no `path`, the file is named after the class or case."""
    if _is_case(what):
        from .exporting import export_case
        from .loading import load_case

        case = load_case(what)
        case = case.variant(request.variant) if request.variant else case
        case = case.with_values(request.values, origin="--set")
        options |= {"inputs": request.inputs, "outputs": request.outputs, "parameters": request.parameters}
        return export_case(case, path or f"{case.name}.fmu", **options)

    block_class = find_block(what)
    if request.variant or request.inputs or request.outputs or request.parameters:
        raise InputError(
            f"{what} is a class, whose FMU has the variables that it declares. "
            "--variant, --input, --output and --parameter are for cases."
        )
    block = construct(block_class, request.values)
    return export_fmu(block, path or f"{block_class.__name__}.fmu", native=native, **options)


def _is_case(what: str) -> bool:
    if split_reference(what)[0]:
        return False
    # Cases have hyphens and classes do not, so a misspelt name gets the suggestions of its own kind.
    is_named_like_a_case = what in shipped_cases() or (what.islower() and "-" in what and "." not in what)
    return is_named_like_a_case or what.lower().endswith(_CASE_SUFFIXES) or Path(what, "case.toml").is_file()
