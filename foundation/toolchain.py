"""Compiling C: with the system's compiler where there is one, and with ziglang elsewhere.

WETEND_CC chooses the compiler for this machine: `zig`, or a command that takes gcc's options.
Libraries for a named platform always come from ziglang.
"""

import os
import platform as host
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from .cache import cache_folder, cached_entry, content_key
from .errors import InputError, RunError, suggest

# Fused multiply-add would make results differ between processors, and from Python's.
_COMMON_FLAGS = ("-std=c11", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden")
_MOST_LINES_QUOTED = 30


@dataclass(frozen=True)
class Platform:
    """A processor and operating system, under its FMI 3 name."""

    name: str
    fmi2_folder: str
    library_suffix: str
    zig_target: str

    @property
    def system(self) -> str:
        return self.name.partition("-")[2]

    def folder(self, fmi: int) -> str:
        """Its folder under an FMU's `binaries`."""
        return self.fmi2_folder if fmi == 2 else self.name


PLATFORMS = {
    platform.name: platform
    for platform in (
        Platform("x86_64-linux", "linux64", ".so", "x86_64-linux-gnu.2.17"),
        Platform("aarch64-linux", "aarch64-linux", ".so", "aarch64-linux-gnu.2.17"),
        Platform("x86_64-windows", "win64", ".dll", "x86_64-windows-gnu"),
        Platform("x86_64-darwin", "darwin64", ".dylib", "x86_64-macos.11.0"),
        Platform("aarch64-darwin", "aarch64-darwin", ".dylib", "aarch64-macos.11.0"),
    )
}


class CompileError(RunError):
    """The C compiler failed."""


def find_platform(name: str) -> Platform:
    if name not in PLATFORMS:
        raise InputError(f"There is no platform '{name}'. {suggest(name, PLATFORMS)}")
    return PLATFORMS[name]


def host_platform() -> Platform:
    """The platform whose libraries this Python can load."""
    if sys.platform == "win32":  # Windows on Arm runs x86-64 Pythons too
        return PLATFORMS["x86_64-windows"]
    machine = host.machine().lower()
    name = f"{ {'amd64': 'x86_64', 'arm64': 'aarch64'}.get(machine, machine) }-{sys.platform}"
    if name not in PLATFORMS:
        raise InputError(f"Cannot build FMUs on {name}. Use one of: {', '.join(PLATFORMS)}.")
    return PLATFORMS[name]


@dataclass(frozen=True)
class Compiler:
    """A C compiler set up for one platform. Only symbols marked for export are exported."""

    command: tuple[str, ...]
    platform: Platform
    is_zig: bool = False

    @property
    def identity(self) -> str:
        """Text for cache keys, which changes with the compiler and its options. Runs nothing."""
        program = Path(self.command[0]).resolve()
        return repr((program.name, program.stat().st_size, self.command[1:], self._flags()))

    def compile_object(self, source: Path, output: Path, *, flags: Sequence[str] = ()) -> Path:
        """Compile one file. `flags` come last, so they can override `-O2`."""
        source, output = source.absolute(), output.absolute()
        # A bare name keeps the build folder's path out of the result.
        self._run([*self._flags(), *flags, "-c", f"./{source.name}", "-o", str(output)], source.parent)
        return output

    def build_library(self, inputs: Sequence[Path], output: Path, *, flags: Sequence[str] = ()) -> Path:
        """Compile and link C files and object files into a shared library. `flags` may name libraries."""
        output = output.absolute()
        files = [str(path.absolute()) for path in inputs]
        arguments = [*self._flags(), "-shared", *files, *flags, "-o", output.name]
        self._run([*arguments, *self._link_flags(output)], output.parent)
        return output

    def build_import_library(self, definition: Path, output: Path) -> Path:
        """What Windows' linker needs in order to use the DLL that a `.def` file describes. Needs zig."""
        tool = replace(self, command=(self.command[0], "dlltool"))
        tool._run(["-m", "i386:x86-64", "-d", str(definition.absolute()), "-l", output.name], output.parent)
        return output

    def _flags(self) -> list[str]:
        position_independent = [] if self.platform.system == "windows" else ["-fPIC"]
        return [*_COMMON_FLAGS, "-O2", "-g0", *position_independent]

    def _link_flags(self, output: Path) -> list[str]:
        if self.platform.system == "darwin":
            return [f"-Wl,-install_name,@rpath/{output.name}", *(["-s"] if self.is_zig else [])]
        return ["-s"] if self.platform.system == "windows" else ["-s", "-lm"]

    def _run(self, arguments: Sequence[str], folder: Path) -> None:
        environment = dict(os.environ)
        if self.is_zig:
            for name in ("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"):
                environment.setdefault(name, str(cache_folder() / "zig"))
        name = Path(self.command[0]).name
        try:
            done = subprocess.run(
                [*self.command, *arguments],
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
            )
        except OSError as error:
            raise CompileError(f"Cannot start the C compiler {name}: {error.strerror}.") from error
        if done.returncode != 0:
            quoted = "\n".join((done.stderr + done.stdout).splitlines()[:_MOST_LINES_QUOTED])
            remedy = "" if self.is_zig else "\nTo use the bundled compiler instead, set WETEND_CC=zig."
            raise CompileError(f"{name} failed to compile for {self.platform.name}:\n{quoted}{remedy}")


def find_compiler(platform: str | None = None) -> Compiler:
    """The compiler for a named platform, or the quickest one for this machine."""
    if platform is not None:
        return _zig(find_platform(platform))
    chosen = os.environ.get("WETEND_CC", "").strip()
    if chosen == "zig":
        return _zig(host_platform())
    if chosen:
        program, *options = [chosen] if shutil.which(chosen) else shlex.split(chosen.replace(os.sep, "/"))
        found = shutil.which(program)
        if found is None:
            raise InputError(f"WETEND_CC names '{program}', which is not a program. Unset it, or use 'zig'.")
        return Compiler((str(Path(found).absolute()), *options), host_platform())
    found = shutil.which("cc")
    if found is not None and sys.platform != "win32":
        system = Compiler((str(Path(found).absolute()),), host_platform())
        if _works(system):
            return system
    return _zig(host_platform())


def _zig(platform: Platform) -> Compiler:
    package = find_spec("ziglang")
    if package is None or package.origin is None:
        raise InputError(f"There is no C compiler for {platform.name}. Run: pip install ziglang")
    program = Path(package.origin).with_name("zig.exe" if sys.platform == "win32" else "zig")
    return Compiler((str(program), "cc", "-target", platform.zig_target), platform, is_zig=True)


def _works(compiler: Compiler) -> bool:
    """A `cc` may lack its headers or its linker, or be the placeholder that macOS ships."""

    def build_probe(folder: Path) -> None:
        source = folder / "probe.c"
        source.write_text("#include <math.h>\n#include <stdio.h>\ndouble f(double x) { return sin(x); }\n")
        compiler.build_library([source], folder / f"probe{compiler.platform.library_suffix}")

    try:
        cached_entry("compilers", content_key(compiler.identity), build_probe)
    except CompileError:
        return False
    return True
