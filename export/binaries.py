"""Builds an FMU's shared library. The runtime is compiled once, and only the model's own file each time."""

import tempfile
from pathlib import Path

from ..foundation.cache import cached_entry, content_key
from ..foundation.toolchain import Compiler
from .runtime_files import RUNTIME_FOLDER, runtime_sources, standard_headers

_WINDOWS_FOLDER = Path(__file__).parent / "windows"

# Straight-line code gains little from more, and a long function would take several times as long to compile.
_LONGEST_FULLY_OPTIMIZED = 100_000


def library_bytes(code: str, identifier: str, fmi: int, compiler: Compiler) -> bytes:
    runtime = _runtime_object(fmi, compiler)
    with tempfile.TemporaryDirectory(prefix="wetend-") as name:
        source = Path(name) / "model.c"
        source.write_text(code, encoding="utf-8")
        flags = [f"-I{RUNTIME_FOLDER}", *(["-O1"] if len(code) > _LONGEST_FULLY_OPTIMIZED else [])]
        model = compiler.compile_object(source, source.with_suffix(".o"), flags=flags)
        library = source.with_name(identifier + compiler.platform.library_suffix)
        if compiler.platform.system == "windows" and compiler.is_zig:
            compiler.build_library(
                [runtime, model, *_windows_support(compiler)], library, flags=["-nostdlib"]
            )
        else:
            compiler.build_library([runtime, model], library)
        return library.read_bytes()


def _windows_support(compiler: Compiler) -> list[Path]:
    """What takes the place of the C library when linking for Windows."""
    source, imports = _WINDOWS_FOLDER / "startup.c", _WINDOWS_FOLDER / "ucrtbase.def"

    def build(folder: Path) -> None:
        compiler.compile_object(source, folder / "startup.o")
        compiler.build_import_library(imports, folder / "imports.lib")

    folder = cached_entry(
        "runtime", content_key(compiler.identity, source.read_bytes(), imports.read_bytes()), build
    )
    return [folder / "startup.o", folder / "imports.lib"]


def _runtime_object(fmi: int, compiler: Compiler) -> Path:
    def build(folder: Path) -> None:
        source = RUNTIME_FOLDER / f"fmi{fmi}.c"
        compiler.compile_object(source, folder / "runtime.o", flags=[f"-I{standard_headers()}"])

    key = content_key(compiler.identity, *runtime_sources(fmi).values())
    return cached_entry("runtime", key, build) / "runtime.o"
