"""Nothing needs what only POSIX systems have. This is as near to Windows as the tests come."""

import os
import subprocess
import sys

import pandas as pd
import pytest
from support.checkout import PACKAGES

# Loaded by every Python that a command starts. It hides things from wetend alone, since the standard
# library knows that it is on POSIX.
_LIKE_WINDOWS = """
import builtins, multiprocessing, os, signal, sys

def called_by_wetend():
    caller = sys._getframe(1).f_back
    return caller and caller.f_globals.get("__name__", "").startswith("wetend.")

def hide(module, names):
    hidden = {name: vars(module).pop(name) for name in names.split() if name in vars(module)}

    def find(name):
        if name not in hidden or called_by_wetend():
            raise AttributeError(name)
        return hidden[name]

    module.__getattr__ = find

hide(os, "fork sched_getaffinity killpg setsid WNOHANG")
hide(signal, "SIGKILL SIGALRM SIGHUP SIGBUS setitimer alarm")
multiprocessing.get_context = lambda method=None, get=multiprocessing.get_context: get("spawn")

def checked_import(name, globals=None, locals=None, fromlist=(), level=0, original=builtins.__import__):
    at_top_level = called_by_wetend() and sys._getframe(1).f_code.co_name == "<module>"
    if at_top_level and not level and name in ("fcntl", "resource", "pwd", "termios", "pty"):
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
print(importlib.import_module("wetend.master.forking").CAN_FORK)
"""
    assert python("-c", program).stdout == "False\n"


def test_a_case_runs_and_is_swept_without_fork(python, tmp_path):
    python("-m", "wetend.cli", "run", "air-tank-pi", "--out", "run")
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
