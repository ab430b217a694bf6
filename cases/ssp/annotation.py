"""What a case holds and SSP cannot say. It travels as TOML in an annotation, which other tools ignore."""

import tomllib

from ..overlay import Table
from ..schema import FORMAT
from .documents import Document, children

ANNOTATION_TYPE = "org.wetend.case"
# None of these names a file, so a package cannot make a case read or run anything outside it.
CASE_KEYS = ("label", "notes", "simulation", "changes", "metrics", "checks", "report")
COMPONENT_KEYS = ("backend", "isolate", "strict", "step", "min_step", "max_step")


def is_ours(document: Document) -> bool:
    return str(document.root.get("generationTool", "")).startswith("wetend")


def read_annotation(document: Document) -> Table:
    for element in children(document.root, "Annotations", "Annotation"):
        if element.get("type") == ANNOTATION_TYPE:
            try:
                table = tomllib.loads("".join(element.itertext()))
            except (tomllib.TOMLDecodeError, RecursionError) as error:
                raise document.fault(element, f"this annotation is not TOML: {error}. Remove it.") from None
            if table.pop("format", FORMAT) != FORMAT:
                raise document.fault(
                    element, "this annotation has a newer format. Upgrade wetend to read it."
                )
            if not _is_allowed(table):
                raise document.fault(
                    element, "this annotation holds what wetend does not write there. Remove it."
                )
            return table
    return {}


def _is_allowed(table: Table) -> bool:
    components, checks = table.get("components", {}), table.get("checks", {})
    if not all(isinstance(part, dict) for part in (components, checks, table.get("simulation", {}))):
        return False
    return (
        table.keys() <= {*CASE_KEYS, "components"}
        and all(
            isinstance(entry, dict) and entry.keys() <= set(COMPONENT_KEYS) for entry in components.values()
        )
        and all(isinstance(entry, dict) and "reference" not in entry for entry in checks.values())
    )
