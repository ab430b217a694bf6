"""Compiles the stepping loop: every `.pyx`, and every `.py` with a `.pxd` beside it.

Where the system has no compiler that works, it uses ziglang's.
If that fails too, the same sources run interpreted.
"""

import os
import re
import runpy
import shutil
import subprocess
import sys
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
# Fused multiply-adds would round differently from the interpreted loop. Packing neighbouring attributes
# into vectors makes a load wait for the separate stores before it.
GCC_FLAGS = ["-O2", "-g0", "-ffp-contract=off", "-fno-tree-slp-vectorize", "-fno-math-errno"]
ALWAYS_INLINE = """#ifdef _MSC_VER
#define ALWAYS_INLINE __forceinline
#else
#define ALWAYS_INLINE inline __attribute__((always_inline))
#endif
"""
# Cython finds a declaration by its dotted name, and the checkout is not called "wetend".
STAGING = Path("build/cython")


def extensions() -> list[Extension]:
    sources = {path: path.read_text("utf-8") for path in sorted(Path().glob("*/*.pyx"))}
    declarations = {path: path.read_text("utf-8") for path in sorted(Path().glob("*/*.pxd"))}
    borrower = runpy.run_path("setup_borrowing.py")["Borrower"](declarations.values())
    for path, text in declarations.items():
        stage(path, borrower.declare(text))
        if (source := path.with_suffix(".py")).exists():
            sources[source] = borrower.rewrite(source.read_text("utf-8"))
    return [
        Extension(
            f"wetend.{source.parent.name}.{source.stem}",
            [stage(source, text).as_posix()],
            extra_compile_args=[] if sys.platform == "win32" else GCC_FLAGS,
        )
        for source, text in sources.items()
    ]


def stage(source: Path, text: str) -> Path:
    copy = STAGING / "wetend" / source
    copy.parent.mkdir(parents=True, exist_ok=True)
    for package in (copy.parent, copy.parent.parent):
        (package / "__init__.py").touch()
    if not copy.exists() or copy.read_text("utf-8") != text:
        copy.write_text(text, "utf-8")
    return copy


def insist_on_inlining(translated: Path) -> None:
    """Compilers decline our `inline` methods for the size of their error handling, which never runs."""
    text = translated.read_text("utf-8")
    insistent = re.sub(
        r"(?m)^static CYTHON_INLINE (?=[^(\n]*\b__pyx_f_6wetend_)", "static ALWAYS_INLINE ", text
    )
    if insistent != text:
        # The first line stays first: Cython reads its own version there.
        translated.write_text(insistent.replace("\n", f"\n{ALWAYS_INLINE}", 1), "utf-8")


def zig_platform_flags(library_folders: list[str]) -> list[str]:
    if sys.platform == "win32":
        # Python's headers define MS_WIN64 only for Microsoft's compiler.
        python = f"-lpython{sys.version_info.major}{sys.version_info.minor}"
        return [
            "-target",
            "x86_64-windows-gnu",
            "-DMS_WIN64",
            *(f"-L{each}" for each in library_folders),
            python,
        ]
    # zig would use all that this processor offers, and the wheel may be installed on an older one.
    portable = ["-fPIC", "-mcpu=baseline"]
    return [*portable, "-undefined", "dynamic_lookup"] if sys.platform == "darwin" else portable


class BuildAllOrNone(build_ext):
    """The compiled modules share their classes' layout, so a part of them would be worse than none."""

    with_zig = False

    def build_extensions(self) -> None:
        # Not before now, since reading the metadata or packing the sources needs no C.
        translated = cythonize(
            self.extensions, include_path=[str(STAGING)], compiler_directives=DIRECTIVES, quiet=True
        )
        sources = {extension.name: extension.sources for extension in translated}
        for extension in self.extensions:
            extension.sources = sources[extension.name]
            insist_on_inlining(Path(extension.sources[0]))
        self.parallel = self.parallel or os.cpu_count()
        # Trying is the only test: a compiler may lack its headers, or be the placeholder that macOS ships.
        for compiler in ("system", "zig"):
            self.with_zig = compiler == "zig"
            try:
                super().build_extensions()
                return
            except Exception as error:
                failure = error
                print(f"The {compiler} compiler failed: {error}", file=sys.stderr)
                for extension in self.extensions:
                    Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
        if os.environ.get("WETEND_REQUIRE_COMPILED"):
            raise failure
        self.extensions = []
        print("warning: the stepping loop will run interpreted.", file=sys.stderr)

    def build_extension(self, extension: Extension) -> None:
        if not self.with_zig:
            super().build_extension(extension)
            return
        # Built aside, since zig leaves import libraries and debug files next to what it links.
        scratch = Path(self.build_temp, "zig").absolute()
        scratch.mkdir(parents=True, exist_ok=True)
        target = Path(self.get_ext_fullpath(extension.name))
        built = scratch / extension.name.rpartition(".")[0] / target.name
        built.parent.mkdir(exist_ok=True)
        command = [sys.executable, "-m", "ziglang", "cc", "-shared", "-s", "-fwrapv", "-DNDEBUG", *GCC_FLAGS]
        command += [*(f"-I{each}" for each in self.include_dirs), *extension.sources, "-o", str(built)]
        caches = dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(scratch / "cache"))
        subprocess.run(
            [*command, *zig_platform_flags(self.library_dirs)], env=caches | dict(os.environ), check=True
        )
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(built, target)


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildAllOrNone})
