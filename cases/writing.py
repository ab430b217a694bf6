"""A case's table as TOML text."""

from typing import Any

import tomli_w

from .overlay import Table


def toml_text(table: Table) -> str:
    return tomli_w.dumps(_plain(table), multiline_strings=True)


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's, and no key for what was left out."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
