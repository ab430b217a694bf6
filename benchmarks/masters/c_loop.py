"""The limit: a loop in C that only makes the FMI calls, and does not even look at their status."""

import ctypes
import time
from ctypes import c_double, c_longlong, c_size_t, c_uint, c_void_p
from functools import cache
from pathlib import Path

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave
from wetend.foundation.cache import cached_entry, content_key
from wetend.foundation.toolchain import find_compiler

from .coupling import Coupling, Grid, Outcome
from .fmpy_loop import initialized, read_answers

SOURCE = Path(__file__).with_suffix(".c")


class _Call(ctypes.Structure):
    _fields_ = (("function", c_void_p), ("instance", c_void_p))


class _Wire(ctypes.Structure):
    _fields_ = (("get", _Call), ("set", _Call), ("output", c_uint), ("input", c_uint), ("value", c_double))


@cache
def _library() -> ctypes.CDLL:
    compiler = find_compiler()
    name = f"c_loop{compiler.platform.library_suffix}"

    def build(folder: Path) -> None:
        compiler.build_library([SOURCE], folder / name, flags=[f"-I{Path(fmpy.__file__).parent / 'c-code'}"])

    folder = cached_entry("benchmarks", content_key(SOURCE.read_text(), compiler.identity), build)
    library = ctypes.CDLL(str(folder / name))
    library.run.argtypes = (c_void_p, c_size_t, c_void_p, c_size_t, c_longlong, c_longlong, c_double)
    return library


def _call(fmu: FMU2Slave, function: str) -> _Call:
    return _Call(ctypes.cast(getattr(fmu.dll, function), c_void_p), fmu.component)


def run(coupling: Coupling, grid: Grid) -> Outcome:
    loop = _library().run
    with initialized(coupling) as fmus:
        wires = (_Wire * len(coupling.sources))()
        for wire, (target, source) in zip(wires, coupling.sources.items(), strict=True):
            wire.get, wire.output = _call(fmus[source.instance], "fmi2GetReal"), coupling.reference(source)
            wire.set, wire.input = _call(fmus[target.instance], "fmi2SetReal"), coupling.reference(target)
        steppers = (_Call * len(fmus))(*(_call(fmu, "fmi2DoStep") for fmu in fmus.values()))
        seconds, answers = 0.0, []
        for first in range(0, grid.steps, grid.steps_per_look):
            began = time.perf_counter()
            loop(wires, len(wires), steppers, len(steppers), first, grid.steps_per_look, grid.step)
            seconds += time.perf_counter() - began
            answers.append(read_answers(coupling, fmus))
    return Outcome(seconds, np.array(answers))
