"""A small working project to start from."""

import json
import os
from pathlib import Path

from ..foundation.errors import InputError
from .editor_schema import case_schema
from .paths import PathLike

_TEMPLATE = Path(__file__).parent / "template"
_TEMPLATE_FILES = ("README.md", "case.toml", "controller.py", "plant.py")


def new_project(folder: PathLike) -> list[Path]:
    """Write a plant, a controller and a case with a check into `folder`, and return their paths."""
    root = Path(folder)
    texts = {root / name: (_TEMPLATE / name).read_text(encoding="utf-8") for name in _TEMPLATE_FILES}
    texts[root / "case.schema.json"] = json.dumps(case_schema(), indent=2) + "\n"
    taken = [path.name for path in texts if os.path.lexists(path)]
    if taken:
        raise InputError(f"{root} already holds {', '.join(taken)}. Choose a new or empty folder.")
    try:
        root.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {root}: {error.strerror}. Choose another.") from None
    for path, text in texts.items():
        path.write_text(text, encoding="utf-8")
    return list(texts)
