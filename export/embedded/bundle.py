"""A component with the user's source files that it needs, as files for an FMU's resources, and back."""

from __future__ import annotations

import ast
import importlib
import io
import pickle
import sys
import sysconfig
from dataclasses import dataclass
from functools import cache, reduce
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import FunctionType
from typing import Any

from ...foundation.errors import InputError
from ...modeling.component import Component

_PICKLE = "component.pickle"
_CODE = "code"
_OWN_PACKAGE = __name__.partition(".")[0]


@dataclass(frozen=True)
class Bundle:
    files: dict[str, bytes]
    packages: frozenset[str]
    """The installed packages that the user's files import."""


def pack(component: Component) -> Bundle:
    packer = _Packer()
    try:
        packer.dump(component)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"{type(component).__name__} holds something that cannot be stored in an FMU ({error}). "
            "Create it in initialize rather than in __init__."
        ) from error
    files = {f"{_CODE}/{name}": source for name, source in sorted(packer.sources.items())}
    return Bundle({_PICKLE: packer.buffer.getvalue(), **files}, frozenset(packer.packages))


@cache
def _modules_in(folder: Path) -> dict[str, Any]:
    """Each FMU keeps its own modules, since two may hold different files of one name."""
    return {}


def unpack(resources: Path) -> Component:
    folder = resources / _CODE
    tops = {path.stem for path in folder.glob("*")}

    def take_out() -> dict[str, Any]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in tops}

    others, writes_bytecode = take_out(), sys.dont_write_bytecode
    sys.modules.update(_modules_in(folder))
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # an FMU may not write into its resources
    try:
        return _Unpacker(io.BytesIO((resources / _PICKLE).read_bytes())).load()
    finally:
        sys.dont_write_bytecode = writes_bytecode
        sys.path.remove(str(folder))
        if tops and str(folder) not in sys.path:
            sys.path.append(str(folder))  # for imports inside methods
        _modules_in(folder).update(take_out())
        sys.modules.update(others)


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, reference: str) -> Any:
        module, _, name = reference.partition(":")
        return reduce(getattr, name.split("."), importlib.import_module(module))


class _Packer(pickle.Pickler):
    """Names the user's classes and functions by their files, which it gathers."""

    def __init__(self) -> None:
        self.buffer = io.BytesIO()
        super().__init__(self.buffer, protocol=4)
        self.sources: dict[str, bytes] = {}
        self.packages: set[str] = set()

    def persistent_id(self, item: Any) -> str | None:
        if not isinstance(item, type | FunctionType):
            return None
        module, top = item.__module__, item.__module__.partition(".")[0]
        file = getattr(sys.modules.get(module), "__file__", None)
        if top in (_OWN_PACKAGE, *sys.stdlib_module_names) or (
            file and _is_installed(file) and top != "__main__"
        ):
            self.packages.add(top)
            return None
        if file is None or "<" in item.__qualname__:
            raise InputError(
                f"{item.__qualname__} cannot be stored in an FMU. Define it at the top level of a .py file."
            )
        path = Path(file)
        if module == "__main__" and "__name__" not in path.read_text(encoding="utf-8", errors="replace"):
            raise InputError(
                f"The FMU would run all of {path.name} to get {item.__qualname__}. "
                'Move the class into a file of its own, or put the rest under `if __name__ == "__main__":`.'
            )
        # A script, or a file loaded by its path, has a name that says nothing about the file.
        name = (
            module
            if module.rpartition(".")[2] in (path.stem, path.parent.name)
            else path.stem.replace(".", "_")
        )
        self._gather(name, path)
        return f"{name}:{item.__qualname__}"

    def _gather(self, module: str, path: Path) -> None:
        is_package = path.stem == "__init__"
        stored = module.replace(".", "/") + ("/__init__.py" if is_package else ".py")
        if stored in self.sources:
            return
        self.sources[stored] = path.read_bytes()
        package = module if is_package else module.rpartition(".")[0]
        for imported in filter(None, [package, *_imports(self.sources[stored], package)]):
            top = imported.partition(".")[0]
            origin = None if top in (_OWN_PACKAGE, *sys.stdlib_module_names) else _origin(top)
            if origin and _is_installed(origin):
                self.packages.add(top)
            elif top not in (_OWN_PACKAGE, *sys.stdlib_module_names) and (origin := _origin(imported)):
                self._gather(imported, Path(origin))


def _imports(source: bytes, package: str) -> list[str]:
    names: list[str] = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return names


def _origin(module: str) -> str | None:
    try:
        found = find_spec(module)
    except (ImportError, ValueError):
        return None
    return found.origin if found and found.has_location else None


def _is_installed(file: str) -> bool:
    path = Path(file).resolve()
    in_library = path.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())
    return in_library or path.suffix != ".py" or bool({"site-packages", "dist-packages"} & set(path.parts))
