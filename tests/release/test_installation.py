"""Installs the project in each way, into a fresh environment, and runs the README's first case there."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from support.checkout import ROOT, product_files

pytestmark = pytest.mark.slow

FIRST_CASE = re.search(r"/wetend run (\S+)", (ROOT / "README.md").read_text(encoding="utf-8"))[1]
TOOLCHAIN = re.compile(
    r"(.*-)?(cc|c89|c99|c\+\+|cpp|gcc|g\+\+|clang|clang\+\+|as|ld|ld\..*|lld|zig)(-[\d.]+)?"
)


def run(*command, folder, environment=None):
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


@pytest.fixture(scope="module")
def uv():
    return pytest.importorskip("uv").find_uv_bin()


@pytest.fixture(scope="module")
def git():
    return shutil.which("git") or pytest.skip("git is not installed")


@pytest.fixture
def repository(git, tmp_path):
    """A repository of the checkout as it stands, uncommitted changes included."""
    if not (ROOT / ".git").exists():
        pytest.skip("the project is not in a git repository")
    copy = tmp_path / "repository"
    listing = run(git, "ls-files", "-z", "--cached", "--others", "--exclude-standard", folder=ROOT)
    for name in listing.split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    run(git, "init", folder=copy)
    run(git, "add", ".", folder=copy)
    run(git, "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "Copy", folder=copy)
    return copy


@pytest.fixture
def environment(request, tmp_path, tmp_path_factory):
    """The variables of a newcomer's shell: an empty cache, and no way into the checkout."""
    ours = ("PYTHON", "WETEND_", "ZIG_", "VIRTUAL_ENV")
    variables = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    variables["WETEND_CACHE"] = str(tmp_path / "cache")
    if request.param == "system_compiler":
        if not shutil.which("cc"):
            pytest.skip("cc is not installed")
        return variables
    if os.name != "posix":
        pytest.skip("hiding the compiler needs POSIX links")
    programs = tmp_path / "programs"
    programs.mkdir()
    for found in (program for folder in os.get_exec_path() for program in Path(folder).glob("*")):
        if not TOOLCHAIN.fullmatch(found.name) and not (programs / found.name).is_symlink():
            (programs / found.name).symlink_to(found)
    assert not shutil.which(sysconfig.get_config_var("CC").split()[0], path=programs)
    for name in ("CC", "LDSHARED"):
        variables.pop(name, None)
    # The first trial fills zig's cache, which spares the others most of their compiling.
    caches = ("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR")
    shared = dict.fromkeys(caches, str(tmp_path_factory.getbasetemp() / "zig"))
    return variables | shared | {"PATH": str(programs)}


def requirement(form, repository, uv, environment):
    if form == "git":
        return f"wetend @ git+{repository.as_uri()}"
    # Asked for neither, uv builds the archive and then the wheel from it, so that both are tried.
    only = ["--sdist"] if form == "archive" else []
    run(uv, "build", "--python", sys.executable, *only, folder=repository, environment=environment)
    (file,) = (repository / "dist").glob("*.tar.gz" if form == "archive" else "*.whl")
    return file


@pytest.mark.parametrize(
    ("form", "environment"),
    [
        (form, compiler)
        for form in ("wheel", "archive", "git")
        for compiler in ("system_compiler", "no_compiler")
    ],
    indirect=["environment"],
)
def test_an_installation_runs_the_first_case(form, environment, repository, uv, tmp_path):
    home = tmp_path / "Zoë's work"
    venv.create(home / "env", symlinks=os.name == "posix")
    paths = sysconfig.get_paths("venv", vars={"base": home / "env", "platbase": home / "env"})
    wanted = requirement(form, repository, uv, environment)
    run(uv, "pip", "install", "--python", home / "env", wanted, folder=home, environment=environment)
    shutil.rmtree(repository, ignore_errors=True)

    run(Path(paths["scripts"], "wetend"), "run", FIRST_CASE, folder=home, environment=environment)

    results = home / "results" / FIRST_CASE
    summary = json.loads((results / "summary.json").read_text(encoding="utf-8"))
    assert (summary["status"], summary["compiled"]) == ("ok", True)
    assert (results / "report.html").is_file()

    (record,) = Path(paths["platlib"]).glob("wetend-*.dist-info/RECORD")
    installed = {line.partition(",")[0] for line in record.read_text(encoding="utf-8").splitlines()}
    commands = {name for name in installed if name.startswith("..")}
    assert {Path(name).stem for name in commands} == {"wetend"}
    assert {name.partition("/")[0] for name in installed - commands} == {"wetend", record.parent.name}
    needed = [path for path in product_files() if path.suffix not in (".pxd", ".pyx")]
    assert {f"wetend/{path.relative_to(ROOT).as_posix()}" for path in needed} - installed == set()
