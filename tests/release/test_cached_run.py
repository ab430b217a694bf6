"""Loading casadi takes a good part of a second, and only building an FMU needs it."""

import os
import re
import subprocess
import sys


def packages_loaded_by_a_run(folder):
    # The variable reaches the supervised process too.
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1", "WETEND_CACHE": str(folder / "cache")}
    command = [sys.executable, "-m", "wetend.cli", "run", "headbox-pi", "--stop", "5"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    return set(re.findall(r"^import time:.*\| +(\w+)", done.stderr, re.MULTILINE))


def test_only_the_first_run_loads_casadi(tmp_path):
    assert "casadi" in packages_loaded_by_a_run(tmp_path)
    assert "casadi" not in packages_loaded_by_a_run(tmp_path)
