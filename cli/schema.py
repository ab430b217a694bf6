"""`wetend schema`."""

from .terminal import show_json


def schema() -> None:
    """Print the case file's JSON Schema, for editors."""
    from ..cases.editor_schema import case_schema

    show_json(case_schema())
