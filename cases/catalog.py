"""Finds what a name in a case file or on the command line stands for: a shipped case, or a class."""

import hashlib
import inspect
import sys
import tomllib
import traceback
from dataclasses import dataclass
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from ..foundation.errors import InputError, suggest
from ..modeling.variables import Block
from .paths import existing_file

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
            if issubclass(found, Block):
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
        module = _import_file(existing_file(file, folder))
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


def _import_file(path: Path) -> ModuleType:
    """Import a user's file once for each content, under a name that no other file can have."""
    source = path.read_bytes()
    name = "wetend_user_" + hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    if name in sys.modules:
        return sys.modules[name]
    spec = spec_from_file_location(name, path)
    if spec is None:
        raise InputError(f"{path} is not a Python file. Its name must end in .py.")
    module = sys.modules[name] = module_from_spec(spec)
    if str(path.parent) not in sys.path:
        # Last, so that the file finds its neighbours but none of them hides an installed package.
        sys.path.append(str(path.parent))
    try:
        # Compiled here, since cached bytecode would miss an edit made within the same second.
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise InputError(describe_user_error(error, path)) from error
    return module


def describe_user_error(error: BaseException, path: Path) -> str:
    """An exception from a user's file, as one line with its place."""
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}: {error.msg}."
    lines = [
        frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
    ]
    place = f"{path}, line {lines[-1]}" if lines else str(path)
    return (
        f"{place}: {error}" if isinstance(error, InputError) else f"{place}: {type(error).__name__}: {error}"
    )
