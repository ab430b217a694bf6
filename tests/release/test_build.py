"""What setup.py does when compilers fail, tried on a small stand-in for the stepping loop."""

import os
import shutil
import subprocess
import sys

import pytest
from support.checkout import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a build that heeds CC")


@pytest.fixture
def build(tmp_path):
    """Builds with a system compiler that exists but fails, as the placeholder of macOS does."""
    pytest.importorskip("Cython")
    pytest.importorskip("setuptools")
    for script in ROOT.glob("setup*.py"):
        shutil.copy(script, tmp_path)
    (tmp_path / "pyproject.toml").write_text(
        '[project]\nname = "small"\nversion = "1"\n[tool.setuptools]\npackages = []\n'
    )
    (tmp_path / "loop").mkdir()
    (tmp_path / "loop" / "step.py").write_text("def twice(x):\n    return 2 * x\n")
    (tmp_path / "loop" / "step.pxd").write_text("cpdef int twice(int x)\n")

    def build(**variables):
        environment = os.environ | {"CC": "false", "WETEND_REQUIRE_COMPILED": ""} | variables
        command = [sys.executable, "setup.py", "build_ext", "--build-lib", "built"]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    return build


@pytest.fixture
def broken_zig(tmp_path):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "ziglang.py").write_text("raise SystemExit(1)\n")
    return {"PYTHONPATH": str(tmp_path / "broken")}


@pytest.mark.slow
def test_zig_takes_over(build, tmp_path):
    done = build()
    assert done.returncode == 0, done.stderr
    use = [sys.executable, "-c", "import sys; sys.path.insert(0, ''); import step; print(step.twice(21))"]
    assert subprocess.check_output(use, cwd=tmp_path / "built" / "wetend" / "loop", text=True) == "42\n"


def test_with_no_compiler_at_all_the_loop_is_left_interpreted(build, broken_zig, tmp_path):
    done = build(**broken_zig)
    assert (done.returncode, "will run interpreted" in done.stderr) == (0, True)
    assert list(tmp_path.rglob("*.so")) == []


def test_a_compiled_loop_can_be_insisted_on(build, broken_zig):
    done = build(**broken_zig, WETEND_REQUIRE_COMPILED="1")
    assert (done.returncode, "The zig compiler failed" in done.stderr) == (1, True)
