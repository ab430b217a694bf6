"""The version of the product."""

import tomllib
from functools import cache
from pathlib import Path


@cache
def wetend_version() -> str:
    """From the checkout where there is one, since an editable install's metadata may be older."""
    project_file = Path(__file__).parent.parent / "pyproject.toml"
    if project_file.is_file():
        return str(tomllib.loads(project_file.read_text(encoding="utf-8"))["project"]["version"])

    from importlib.metadata import version

    return version("wetend")
