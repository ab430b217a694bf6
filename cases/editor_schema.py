"""The case file's JSON Schema, for editors. `docs/case.schema.json` is its published copy."""

import ast
import inspect
from itertools import pairwise
from typing import Any

from . import schema

_REMOVABLE = ("components", "connections", "metrics", "checks")


def case_schema() -> dict[str, Any]:
    """A JSON Schema that every valid case file meets, overlays and variants included."""
    root = schema.CaseFile.model_json_schema()
    descriptions = _field_descriptions()
    for title, table in (("CaseFile", root), *root["$defs"].items()):
        for key, entry in table["properties"].items():
            entry.pop("title", None)
            entry["description"] = (descriptions["ReadingKeys"] | descriptions[title])[
                key.replace("from", "source")
            ]
            _drop_null(entry)
    # A file that extends another, and a variant, give only what differs.
    del root["required"], root["$defs"]["SimulationEntry"]["required"]
    keys = root["properties"]
    for section in _REMOVABLE:
        entry = keys[section]["additionalProperties"]
        # The plain table is `b.u = "a.y"`, which TOML reads as nested.
        nested = [{"type": "object", "not": {"required": ["from"]}}] if section == "connections" else []
        keys[section]["additionalProperties"] = {"anyOf": [entry, {"const": False}, *nested]}
    keys["set"] = {"type": "object", "description": "Values, named as for --set."}
    keys["extends"] = {
        "type": "string",
        "description": "The shipped case or file that this one is laid over.",
    }
    keys["variants"] = {
        "type": "object",
        "description": "Overlays that are run and compared with the case, by name.",
        "additionalProperties": {"$ref": "#"},
    }
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root, "title": "wetend case"}


def _drop_null(entry: dict[str, Any]) -> None:
    """TOML has no null: a key is left out instead."""
    if entry.get("default", "") is None:
        del entry["default"]
    choices = [choice for choice in entry.pop("anyOf", []) if choice != {"type": "null"}]
    entry.update(choices[0] if len(choices) == 1 else {"anyOf": choices} if choices else {})


def _field_descriptions() -> dict[str, dict[str, str]]:
    """The docstring under each field. Pydantic can read them too, but would do so at every start."""
    classes = (node for node in ast.parse(inspect.getsource(schema)).body if isinstance(node, ast.ClassDef))
    return {
        table.name: {
            ast.unparse(field.target): ast.literal_eval(text.value)
            for field, text in pairwise(table.body)
            if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
        }
        for table in classes
    }
