"""Compiles the stepping loop: every `.pyx`, and every `.py` with a `.pxd` beside it.

Without a system compiler it uses ziglang's. If that fails too, the same sources run interpreted.
"""

import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "cpow": True,
    "infer_types": True,
    "binding": False,
    "auto_pickle": False,
}


def extensions() -> list[Extension]:
    # Cython finds a declaration by its dotted name, and the checkout is not called "wetend".
    staging = Path("build/cython")
    sources = sorted(Path().glob("*/*.pyx"))
    for declarations in sorted(Path().glob("*/*.pxd")):
        stage(declarations, staging)
        if declarations.with_suffix(".py").exists():
            sources.append(declarations.with_suffix(".py"))
    # Fused multiply-adds would round differently from the interpreted loop.
    flags = [] if sys.platform == "win32" else ["-O2", "-g0", "-ffp-contract=off"]
    modules = [
        Extension(
            f"wetend.{source.parent.name}.{source.stem}",
            [stage(source, staging).as_posix()],
            extra_compile_args=flags,
        )
        for source in sources
    ]
    return cythonize(modules, include_path=[str(staging)], compiler_directives=DIRECTIVES, quiet=True)


def stage(source: Path, staging: Path) -> Path:
    copy = staging / "wetend" / source
    copy.parent.mkdir(parents=True, exist_ok=True)
    for package in (copy.parent, copy.parent.parent):
        (package / "__init__.py").touch()
    if not copy.exists() or copy.read_bytes() != source.read_bytes():
        shutil.copyfile(source, copy)
    return copy


def fall_back_on_zig() -> None:
    system_compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "")
    if system_compiler and not shutil.which(system_compiler[0]):
        zig = f"{shlex.quote(sys.executable)} -m ziglang cc"
        lazy_symbols = " -undefined dynamic_lookup" if sys.platform == "darwin" else ""
        os.environ.update(CC=zig, LDSHARED=f"{zig} -shared{lazy_symbols}")


class BuildAllOrNone(build_ext):
    """The compiled modules share their classes' layout, so a part of them would be worse than none."""

    def run(self) -> None:
        fall_back_on_zig()
        self.parallel = self.parallel or os.cpu_count()
        try:
            super().run()
        except Exception as error:
            if os.environ.get("WETEND_REQUIRE_COMPILED"):
                raise
            for built in self.get_outputs():
                Path(built).unlink(missing_ok=True)
            self.extensions = []
            print(f"warning: the stepping loop will run interpreted: {error}", file=sys.stderr)


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildAllOrNone})
