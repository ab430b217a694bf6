"""Translated components, compiled and called directly, beside their Python originals."""

import ctypes
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from wetend.export.translation import ClockedBlock, support_code, translate
from wetend.foundation.toolchain import find_compiler
from wetend.modeling import Component, Input, Parameter

_LOG = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int, ctypes.c_char_p)
_HEAD = """
#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif
typedef struct { void (*log)(void *, int, const char *); void *context; } WetendHost;
"""


class _Host(ctypes.Structure):
    _fields_ = (("log", _LOG), ("context", ctypes.c_void_p))


class CFailure(Exception):
    """The C returned an error."""


class BlockInC:
    """`step` is called directly, so the block's own clock plays no part."""

    def __init__(self, block: ClockedBlock, library: ctypes.CDLL) -> None:
        self.block = block
        self.library = library
        self.values = np.zeros(block.size)
        self.values[list(block.starts)] = list(block.starts.values())
        self.messages: list[str] = []
        self._host = _Host(_LOG(lambda _, is_error, text: self.messages.append(text.decode())))

    def __getitem__(self, name: str) -> Any:
        shape = np.shape(getattr(self.block.component, name))
        first = self.block.slots[name].first
        return self.values[first : first + math.prod(shape)].reshape(shape).copy()

    def __setitem__(self, name: str, value: Any) -> None:
        first = self.block.slots[name].first
        self.values[first : first + np.size(value)] = np.ravel(value)

    def call(self, method: str, time: float = 0.0, dt: float = 0.0) -> None:
        function = getattr(self.library, f"test_{self.block.prefix}_{method}")
        values = self.values.ctypes.data_as(ctypes.c_void_p)
        if function(values, ctypes.c_double(time), ctypes.c_double(dt), ctypes.byref(self._host)):
            raise CFailure(self.messages[-1])


def compile_blocks(
    components: Sequence[Component], folder: Path, flags: Sequence[str] = ("-O0",)
) -> list[BlockInC]:
    blocks = [translate(component, f"b{number}") for number, component in enumerate(components)]
    signature = "void *v, double time, double dt, WetendHost *host"
    parts = [_HEAD, support_code()]
    for block in blocks:
        prefix = block.prefix
        calls = {
            "initialize": f"{prefix}_start(v, time, host)",
            "step": f"{prefix}_on_step(v, time, dt, host)",
        }
        parts.append(block.code)
        parts += [
            f"EXPORT int test_{prefix}_{name}({signature}) {{ return {call}; }}"
            for name, call in calls.items()
        ]
    compiler = find_compiler()
    source = folder / "blocks.c"
    source.write_text("\n".join(parts))
    output = folder / f"blocks{compiler.platform.library_suffix}"
    library = ctypes.CDLL(str(compiler.build_library([source], output, flags=flags)))
    return [BlockInC(block, library) for block in blocks]


def assert_same_ticks(component: Component, native: BlockInC, inputs: Iterable[Mapping[str, Any]]) -> int:
    """Both must fail at the same tick, or agree to 1e-12 from the same state. Gives the ticks that agreed."""
    compared = [
        name for name in native.block.slots if not isinstance(component.declarations[name], Input | Parameter)
    ]
    period = component.sample_time or 0.5
    count = 0
    for tick, values in enumerate(inputs):
        for name, value in values.items():
            setattr(component, name, value.copy() if isinstance(value, np.ndarray) else value)
            native[name] = value
        for method, arguments in [("initialize", (0.0,))] * (tick == 0) + [("step", (tick * period, period))]:
            failure = _failure_of(getattr(component, method), *arguments)
            c_failure = _failure_of(native.call, method, *arguments)
            assert (failure is None) == (c_failure is None), f"{values}: Python {failure!r}, C {c_failure!r}"
            if failure is not None:
                return count
        for name in compared:
            expected = np.asarray(getattr(component, name), dtype=float)
            largest = np.abs(expected[np.isfinite(expected)]).max(initial=0.0) if expected.ndim else 0.0
            label = f"{name} at tick {tick}, with {values}"
            np.testing.assert_allclose(
                native[name], expected, rtol=1e-12, atol=1e-12 * largest, err_msg=label
            )
            native[name] = expected
        count += 1
    return count


def _failure_of(function: Any, *arguments: Any) -> Exception | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            function(*arguments)
    except Exception as error:
        return error
    return None
