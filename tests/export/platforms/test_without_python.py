"""Exported FMUs under a C program: on this machine, and as Windows binaries under Wine."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import fmpy
import numpy as np
import pytest
import support.fmu_instance
from support.own_components import Divider, Mathematician
from support.small_models import Lag
from support.ticks import ticks
from wetend.export import export_fmu
from wetend.export.runtime_files import standard_headers
from wetend.foundation.toolchain import find_compiler, host_platform
from wetend.python_components import PI

PLAYER = Path(support.fmu_instance.__file__).with_name("importers") / "play.c"
KERNEL = "LIBRARY kernel32.dll\nEXPORTS\nLoadLibraryA\nGetProcAddress\nGetStdHandle\nWriteFile\nExitProcess\n"
WINDOWS = "x86_64-windows"
STEP = 0.5
VALUES = (3 * np.sin(0.37 * np.arange(200))).tolist()


@pytest.fixture(scope="module")
def under_wine(tmp_path_factory):
    if sys.platform != "linux" or host_platform().name != "x86_64-linux" or not shutil.which("wine"):
        pytest.skip("needs wine")
    prefix = tmp_path_factory.mktemp("wine")
    # With these libraries off, Wine does not offer to download Mono and Gecko.
    settings = {"WINEPREFIX": str(prefix), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml="}
    environment = {**os.environ, **settings}
    yield environment
    subprocess.run(["wineserver", "--wait"], env=environment)
    shutil.rmtree(prefix)


def play(block, fmi, folder, names, values=VALUES, wine=None):
    compiler = find_compiler(WINDOWS if wine else None)
    platforms = [WINDOWS] if wine else []
    path = export_fmu(block, folder / "one.fmu", fmi=fmi, platforms=platforms, check=False).path
    description = fmpy.read_model_description(path, validate=False)
    (library,) = Path(fmpy.extract(path, folder / "unpacked")).glob("binaries/*/*")
    references = {variable.name: variable.valueReference for variable in description.modelVariables}
    (folder / "script.h").write_text(
        f'#define FMI {fmi}\n#define STEP {STEP}\n#define TOKEN "{description.guid}"\n'
        f'#define LIBRARY "./{shutil.copy(library, folder / library.name).name}"\n'
        f"static const unsigned input = {references[names[0]]}, output = {references[names[1]]};\n"
        f"static const double values[] = {{{', '.join(map(float.hex, values))}}};\n"
    )
    program, linked = folder / "play.exe", ["-ldl"] if sys.platform == "linux" else []
    if compiler.platform.name == WINDOWS:
        (folder / "kernel.def").write_text(KERNEL)
        linked = ["-nostdlib", compiler.build_import_library(folder / "kernel.def", folder / "kernel.lib")]
    flags = [f"-I{folder}", f"-I{standard_headers()}"]
    player = compiler.compile_object(PLAYER, folder / "play.o", flags=flags)
    compiler._run([str(player), *map(str, linked), "-o", program.name], folder)
    # With no environment, not even a Python on the PATH is within reach.
    command = ["wine", program] if wine else [program]
    return subprocess.run(command, cwd=folder, env=wine or {}, capture_output=True, timeout=900)


def outputs(done):
    assert done.returncode == 0, (done.stdout, done.stderr)
    return np.frombuffer(done.stdout)


def controller():
    return PI(gain=0.7, integral_time=3.0, sample_time=STEP, minimum=-2.0, maximum=1.5, setpoint=0.3)


@pytest.mark.parametrize("fmi", [2, 3])
def test_the_pi_runs_from_c_bit_for_bit(tmp_path, fmi):
    shown = outputs(play(controller(), fmi, tmp_path, ["measurement", "output"]))
    assert shown.tolist() == ticks(controller(), measurement=VALUES).tolist()
    assert (shown.min(), shown.max()) == (-2.0, 1.5)


@pytest.mark.parametrize("fmi", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_its_windows_binary_gives_the_same_bits(tmp_path, under_wine, fmi):
    shown = outputs(play(controller(), fmi, tmp_path, ["measurement", "output"], wine=under_wine))
    assert shown.tolist() == ticks(controller(), measurement=VALUES).tolist()


def test_windows_has_every_mathematical_function(tmp_path, under_wine):
    shown = outputs(play(Mathematician(), 2, tmp_path, ["input", "output"], wine=under_wine))
    np.testing.assert_allclose(shown, ticks(Mathematician(), input=VALUES), rtol=1e-12)


def test_a_model_is_integrated_on_windows(tmp_path, under_wine):
    state, exact = 0.0, []
    for value in VALUES:
        exact.append(state := value + (state - value) * np.exp(-STEP / 2))
    shown = outputs(play(Lag(), 2, tmp_path, ["u", "x"], wine=under_wine))
    np.testing.assert_allclose(shown, exact, atol=1e-6)


def test_an_error_has_its_message_on_windows(tmp_path, under_wine):
    done = play(Divider(), 2, tmp_path, ["débit", "double"], [-2.5], wine=under_wine)
    assert (done.returncode, done.stdout) == (1, b"100%% of -2.5 is negative")
