"""The project's own files, for tests of the manual, the layout and the packaging."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PACKAGES = PROJECT["tool"]["setuptools"]["packages"]
FOLDERS = sorted({package.split(".")[1] for package in PACKAGES})


def product_files(pattern="*"):
    """The files of the product's folders, without what running or building leaves in them."""
    return [
        path
        for folder in FOLDERS
        for path in sorted((ROOT / folder).rglob(pattern))
        if path.is_file() and path.suffix not in (".pyc", ".so", ".pyd")
    ]
