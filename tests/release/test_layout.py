"""The folders keep to their floors, and the package holds all of them."""

import ast
import re
from importlib.util import resolve_name

import pytest
from support.checkout import FOLDERS, PACKAGES, PROJECT, ROOT, product_files

FLOORS = {
    "cli": 6,
    "cases": 5,
    "master": 4,
    "fmus": 4,
    "python_components": 4,
    "export": 3,
    "design": 3,
    "participants": 2,
    "modeling": 1,
    "signals": 1,
    "foundation": 0,
}
# Copied into a user's project, and never imported from here.
TEMPLATE = ROOT / "cases" / "template"


def package_of(path):
    return ".".join(["wetend", *path.relative_to(ROOT).parts[:-1]])


def modules_named_in_python(source):
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module, names, level):
                parent = "." * level + (f"{module}." if module else "")
                yield from (parent + alias.name for alias in names)
            case ast.Constant(str(text)) if re.fullmatch(r"(\.\.+|wetend\.)\w[\w.]*", text):
                yield text  # as given to import_module


def modules_named_in_cython(source):
    return re.findall(r"^\s*(?:from|c?import) ([\w.]+)", source, re.MULTILINE)


def folders_imported(source, suffix, package):
    names = modules_named_in_python(source) if suffix == ".py" else modules_named_in_cython(source)
    modules = [resolve_name(name, package).split(".") for name in names]
    return {module[1] for module in modules if module[0] == "wetend" and len(module) > 1} & set(FLOORS)


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_imports_only_from_the_floors_below_it(folder):
    upward = [
        f"{path.relative_to(ROOT)} imports {other}"
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".py", ".pyx", ".pxd")
        for other in folders_imported(path.read_text(encoding="utf-8"), path.suffix, package_of(path))
        if other != folder and FLOORS[other] >= FLOORS[folder]
    ]
    assert upward == []


@pytest.mark.parametrize(
    ("suffix", "source"),
    [
        (".py", "import wetend.master.system"),
        (".py", "from wetend import master"),
        (".py", "from .. import master"),
        (".py", "def late():\n    from ..master.system import System"),
        (".py", "import_module('..master', __package__)"),
        (".pxd", "from ..master.trace cimport Trace"),
    ],
)
def test_each_way_to_import_is_seen(suffix, source):
    assert folders_imported(source, suffix, "wetend.signals") == {"master"}


def test_pyproject_lists_every_package():
    folders = {path.parent.name for path in ROOT.glob("*/__init__.py")} - {"benchmarks", "tests"}
    modules = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    assert {package_of(path) for path in modules if TEMPLATE not in path.parents} == set(PACKAGES)


def test_every_folder_says_that_it_is_typed():
    assert [folder for folder in FOLDERS if not (ROOT / folder / "py.typed").exists()] == []


def test_every_data_file_is_packaged():
    packaged = {
        path
        for key, patterns in PROJECT["tool"]["setuptools"]["package-data"].items()
        for package in (PACKAGES if key == "*" else [key])
        for pattern in patterns
        for path in ROOT.joinpath(*package.split(".")[1:]).glob(pattern)
    }
    data = [path for path in product_files() if path.suffix not in (".py", ".pyx", ".pxd")]
    assert [path for path in data if path not in packaged] == []
