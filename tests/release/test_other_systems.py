"""Nothing needs what only POSIX systems have. This is as near to Windows as the tests come."""

import os
import subprocess
import sys

import pandas as pd
import pytest
from support.checkout import PACKAGES

# Loaded by every Python that a command starts. The modules are hidden from wetend alone, since the standard
# library knows that it is on POSIX. A function may import them, in a branch that asks for the platform.
_LIKE_WINDOWS = """
import builtins, multiprocessing, os

vars(os).pop("fork", None)
multiprocessing.get_context = lambda method=None, get=multiprocessing.get_context: get("spawn")

def checked_import(name, globals=None, locals=None, fromlist=(), level=0, original=builtins.__import__):
    ours = globals is locals and (globals or {}).get("__name__", "").startswith("wetend.")
    if ours and not level and name in ("fcntl", "resource", "pwd", "termios", "pty"):
        raise ModuleNotFoundError(name)
    return original(name, globals, locals, fromlist, level)

builtins.__import__ = checked_import
"""


@pytest.fixture
def python(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(_LIKE_WINDOWS, encoding="utf-8")
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": path}

    def python(*arguments):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done

    return python


def test_every_module_loads(python):
    program = f"""
import importlib, pkgutil
for package in {PACKAGES}:
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__, package + "."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
print(importlib.import_module("wetend.master.forking").can_fork())
"""
    assert python("-c", program).stdout == "False\n"


def test_a_case_runs_and_is_swept_without_fork(python, tmp_path):
    python("-m", "wetend.cli", "run", "air-tank-pi", "--no-report", "--out", "run")
    python(
        "-m",
        "wetend.cli",
        "sweep",
        "air-tank-pi",
        "--vary",
        "simulation.seed=1,2",
        "--no-report",
        "--out",
        "sweep",
    )
    sixty_psig = 60 * 6894.757 + 101325
    assert pd.read_csv(tmp_path / "run/results.csv")["tank.pressure"].iloc[-1] == pytest.approx(
        sixty_psig, rel=0.01
    )
    assert list(pd.read_csv(tmp_path / "sweep/sweep.csv")["tank.pressure"]) == pytest.approx(
        [sixty_psig] * 2, rel=0.01
    )
