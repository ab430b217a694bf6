"""An exported PI: its step beside the same law under PythonFMU, its size, and the time to export it."""

import ctypes
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fmpy
import numpy as np
from wetend.export import export_fmu
from wetend.foundation.toolchain import PLATFORMS, find_compiler
from wetend.python_components import PI

from .frame import Row, at_least, at_most, interleave, ratios, require_close, timed, typical, wetend_command

STEP, PYTHON_STEPS, NATIVE_STEPS = 0.5, 20_000, 1_000_000
TUNING = {"gain": 0.7, "integral_time": 3.0, "minimum": -2.0, "maximum": 1.5, "setpoint": 0.3}

# PythonFMU at its best: PI's own `step` on plain attributes, with no clock and nothing of ours in between.
SLAVE = f"""
from pythonfmu import Fmi2Causality, Fmi2Slave, Real
from wetend.python_components import PI


class PythonPI(Fmi2Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        vars(self).update(vars(PI(**{TUNING})))
        self.register_variable(Real("measurement", causality=Fmi2Causality.input))
        self.register_variable(Real("output", causality=Fmi2Causality.output))

    def do_step(self, time, size):
        PI.step(self, time, size)
        return True
"""
# The importer is C for both, so that Python's cost of a call does not hide the difference.
IMPORTER = """
#include <stddef.h>
typedef int Access(void *, const unsigned *, size_t, double *);
#ifdef _WIN32
__declspec(dllexport)
#else
__attribute__((visibility("default")))
#endif
int play(Access *set, int (*step)(void *, double, double, int), Access *get, void *fmu, unsigned input,
         unsigned output, double size, double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (set(fmu, &input, 1, values + i) || step(fmu, i * size, size, 1) ||
            get(fmu, &output, 1, values + i))
            return 1;
    return 0;
}
"""


class Player:
    def __init__(self, path: Path, importer: Any, count: int) -> None:
        self.description = fmpy.read_model_description(path, validate=False)
        self.folder = fmpy.extract(path, path.with_suffix(""))
        self.importer, self.values = importer, np.empty(count)
        self.fmu = fmpy.instantiate_fmu(self.folder, self.description)

    def seconds_per_step(self) -> float:
        fmu, values = self.fmu, self.values
        fmu.reset()
        fmu.setupExperiment()
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        values[:] = 3 * np.sin(0.37 * np.arange(len(values)))
        references = {variable.name: variable.valueReference for variable in self.description.modelVariables}
        arguments = (
            *(fmu.dll.fmi2SetReal, fmu.dll.fmi2DoStep, fmu.dll.fmi2GetReal, ctypes.c_void_p(fmu.component)),
            *(references["measurement"], references["output"], ctypes.c_double(STEP)),
            *(ctypes.c_void_p(values.ctypes.data), ctypes.c_size_t(len(values))),
        )
        return timed(lambda: self.importer.play(*arguments)) / len(values)


def step_row(folder: Path) -> Row:
    compiler = find_compiler()
    (folder / "importer.c").write_text(IMPORTER)
    library = folder / f"importer{compiler.platform.library_suffix}"
    importer = ctypes.CDLL(str(compiler.build_library([folder / "importer.c"], library)))
    (folder / "python_pi.py").write_text(SLAVE)
    build = [sys.executable, "-m", "pythonfmu", "build", "-f", "python_pi.py"]
    subprocess.run(build, cwd=folder, check=True, capture_output=True)
    ours = Player(export_fmu(PI(sample_time=STEP, **TUNING), folder / "pi.fmu").path, importer, NATIVE_STEPS)
    theirs = Player(folder / "PythonPI.fmu", importer, PYTHON_STEPS)
    seconds = interleave({"native": ours.seconds_per_step, "PythonFMU": theirs.seconds_per_step})
    require_close("The native PI", ours.values[:PYTHON_STEPS], theirs.values, 1e-12)
    return Row(
        "A step of the exported `PI` (set, step and get), called from C",
        ratios(seconds["PythonFMU"], seconds["native"]),
        "times as fast as under PythonFMU",
        at_least(50),
        f"{typical(seconds['native'])} against {typical(seconds['PythonFMU'])}",
    )


def size_row(folder: Path) -> Row:
    sizes = {
        name: export_fmu(PI(), folder / "one.fmu", platforms=[name], check=False).path.stat().st_size / 1000
        for name in PLATFORMS
    }
    return Row(
        "The FMU of `PI` for one platform, with its sources: the largest of the five",
        [max(sizes.values())],
        "kB",
        at_most(200),
        ", ".join(f"{name} {size:.0f}" for name, size in sizes.items()),
    )


def time_row(folder: Path, *options: str) -> Row:
    """Each has a gain never used before, so only the runtime comes from the cache."""
    gains = itertools.count(np.random.default_rng().uniform(1, 2))

    def export() -> float:
        command = [wetend_command(), "export", "PI", "--set", f"gain={next(gains)}", *options]
        return timed(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))

    work = f"A second `{' '.join(['wetend export PI', *options])}`, with another gain and the self-check"
    return Row(work, interleave({"export": export}, rounds=3)["export"], "s", at_most(3))


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        yield step_row(folder)
        yield size_row(folder)
        yield time_row(folder)
        yield time_row(folder, "--platform", "x86_64-windows")
