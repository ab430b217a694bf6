"""Imports the Python files that a case names, and tells their mistakes from ours."""

import hashlib
import sys
import traceback
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from ..foundation.errors import InputError

_PREFIX = "wetend_user_"

_files: set[str] = set()
_added_folders: list[Path] = []


def import_file(path: Path) -> ModuleType:
    """Import a user's file once for each content, under a name that no other file can have."""
    source = path.read_bytes()
    name = _PREFIX + hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    if name in sys.modules:
        return sys.modules[name]
    spec = spec_from_file_location(name, path)
    if spec is None:
        raise InputError(f"{path} is not a Python file. Its name must end in .py.")
    _let_import_from(path.parent)
    _files.add(str(path))
    module = sys.modules[name] = module_from_spec(spec)
    try:
        # Compiled here, since cached bytecode would miss an edit made within the same second.
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise InputError(users_fault(error) or f"{path}: {error}") from error
    return module


def users_fault(error: BaseException) -> str | None:
    """The error as one line with its place, if it passed through a user's file."""
    if isinstance(error, SyntaxError) and _is_users(error.filename or ""):
        return f"{error.filename}, line {error.lineno}: {error.msg}."
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if _is_users(frame.filename)]
    if not frames:
        return None
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return f"{frames[-1].filename}, line {frames[-1].lineno}: {cause}"


def neighbours(folder: Path) -> dict[str, Path]:
    """The modules that have been imported through `folder`.

    Those that merely lie below it, as an environment's packages may, are not among them.
    """
    found = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and file.startswith(str(folder)) and not name.startswith(("__", _PREFIX)):
            path = Path(file)
            depth = name.count(".") + (path.stem == "__init__")
            if path.parents[min(depth, len(path.parents) - 1)] == folder:
                found[name] = path
    return found


def _is_users(file: str) -> bool:
    return file in _files or Path(file).parent in _added_folders


def _let_import_from(folder: Path) -> None:
    """The folder comes after the installed packages, so as to hide none, but before other projects'."""
    if str(folder) in sys.path and folder not in _added_folders:
        return
    for other in (other for other in _added_folders if other != folder):
        for name in neighbours(other):
            top = name.partition(".")[0]
            if (folder / f"{top}.py").exists() or (folder / top).is_dir():
                del sys.modules[name]  # or this project would get the other one's module of that name
    _added_folders[:] = [folder, *(other for other in _added_folders if other != folder)]
    ours = list(map(str, _added_folders))
    sys.path[:] = [*(entry for entry in sys.path if entry not in ours), *ours]
