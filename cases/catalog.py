"""Finds what a name in a case file or on the command line stands for: a shipped case, or a class."""

import inspect
import tomllib
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from ..foundation.errors import InputError, suggest
from ..modeling.variables import Block
from .paths import existing_file
from .user_code import import_file

SHIPPED_CASES = Path(__file__).parent / "shipped"
_SHELVES = {"plant": "..fmus", "component": "..python_components"}


@dataclass(frozen=True)
class CatalogItem:
    group: str
    name: str
    description: str


def shipped_cases() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED_CASES.glob("*.toml"), key=lambda path: path.stem)}


def catalog(word: str = "") -> list[CatalogItem]:
    """The shipped cases and classes whose name or description holds `word`."""
    items = [
        CatalogItem("case", name, tomllib.loads(path.read_text(encoding="utf-8")).get("description", ""))
        for name, path in shipped_cases().items()
    ]
    for group, package in _SHELVES.items():
        for name, found in sorted(_public_classes(package).items()):
            if issubclass(found, Block) and "_only_a_base" not in vars(found):
                first_paragraph = (inspect.getdoc(found) or "").partition("\n\n")[0]
                items.append(CatalogItem(group, name, " ".join(first_paragraph.split())))
    return [item for item in items if word.casefold() in f"{item.name} {item.description}".casefold()]


def find_block(reference: str, folder: Path = Path()) -> type[Block]:
    """The `Model` or `Component` class that `reference` names: "PI", or "file.py:Class" from `folder`."""
    found = find_class(reference, folder)
    if not issubclass(found, Block):
        raise InputError(f"{reference} is neither a Model nor a Component. Derive it from one of them.")
    return found


def find_class(reference: str, folder: Path = Path()) -> type:
    file, name = split_reference(reference)
    if file:
        module = import_file(existing_file(file, folder))
        classes = {key: value for key, value in vars(module).items() if isinstance(value, type)}
        if name not in classes:
            own = [key for key, value in classes.items() if value.__module__ == module.__name__]
            raise InputError(f"{file} has no class '{name}'. {suggest(name, own)}")
        return classes[name]
    if name.endswith(".py"):
        raise InputError(f"Say which class of {name} is meant, as in '{name}:MyClass'.")
    if name.lower().endswith(".fmu"):
        raise InputError(f'{name} is not a class. In a case file, write fmu = "{name}".')
    shipped: dict[str, type] = {}
    for package in _SHELVES.values():
        shipped |= _public_classes(package)
        if name in shipped:
            return shipped[name]
    raise InputError(
        f"There is no shipped class '{name}'. {suggest(name, shipped)} "
        "`wetend list` shows them all; a class of your own is written 'file.py:Class'."
    )


def split_reference(reference: str) -> tuple[str, str]:
    """The file, empty for a shipped class, and the class's name."""
    file, _, name = reference.rpartition(":")
    return (file, name.strip()) if file and not name.endswith(".py") else ("", reference)


def _public_classes(package: str) -> dict[str, type]:
    shelf = import_module(package, __package__)
    members = {name: getattr(shelf, name) for name in getattr(shelf, "__all__", ())}
    return {name: member for name, member in members.items() if isinstance(member, type)}
