"""Compiles an FMU that brings C or C++ sources and no binary for this machine."""

import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from ...foundation.archive import Archive
from ...foundation.cache import cached_entry, content_key
from ...foundation.safe_xml import parse_xml
from ...foundation.toolchain import CompileError, find_compiler
from ..reading.manifest import Offer
from ..reading.model_description import fmpy_folder
from .binaries import CPP_SUFFIXES, no_binary_error, source_entries

_BUILD_DESCRIPTION = "sources/buildDescription.xml"
_HEADERS = (".h", ".hpp")
_INCLUDE = re.compile(rb'#\s*include\s*"([^"\n]+)"')
_MACRO_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_COMPLAINT = re.compile(r"error|undefined|multiple definition", re.IGNORECASE)
# Generated code is often older than today's compilers, and gives its functions a prefix but no export mark.
_LENIENT_FLAGS = ("-w", "-fcommon", "-fno-strict-aliasing", "-fvisibility=default")


@dataclass(frozen=True)
class _Recipe:
    """Paths are relative to `sources`. An FMU's compiler options are never used: they can run programs."""

    files: list[str]
    include_folders: list[str] = field(default_factory=list)
    macros: list[str] = field(default_factory=list)


def compiled_library(archive: Archive, sha256: str, fmi: int, offer: Offer) -> Path:
    """The library built from the FMU's sources, from the cache if it was built before."""
    compiler = find_compiler()
    recipe = _recipe(archive, offer)
    name = f"model{compiler.platform.library_suffix}"
    missing = [file for file in recipe.files if _entry(file) not in archive.entries]
    if missing:
        raise no_binary_error(archive, fmi, f"sources that lack {missing[0]!r}")

    def build(folder: Path) -> None:
        archive.unpack(folder, under="sources/")
        includes = [folder / _entry(path) for path in (".", *recipe.include_folders) if _stays_inside(path)]
        flags = [*_LENIENT_FLAGS, *(f"-D{macro}" for macro in recipe.macros)]
        flags += [f"-I{path}" for path in (*includes, fmpy_folder() / "c-code")]
        # Without it, a function called `step` would be the C library's.
        linking = ["-Wl,-Bsymbolic"] if compiler.platform.system == "linux" else []
        linking += ["-lstdc++"] if any(file.endswith(CPP_SUFFIXES) for file in recipe.files) else []

        def compiled(number: int, file: str) -> Path:
            output = folder / "sources" / f"{name}-{number}.o"
            standard = "-std=gnu++17" if file.endswith(CPP_SUFFIXES) else "-std=gnu11"
            return compiler.compile_object(folder / _entry(file), output, flags=[standard, *flags])

        try:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                objects = list(pool.map(compiled, range(len(recipe.files)), recipe.files))
            compiler.build_library(objects, folder / name, flags=linking)
        except CompileError as error:
            heading, *lines = str(error).replace(f"{folder}/", "").splitlines()
            complaint = next(filter(_COMPLAINT.search, lines), heading).strip(" :")
            raise no_binary_error(archive, fmi, f"sources that do not compile ({complaint})") from error
        shutil.rmtree(folder / "sources")

    key = content_key(sha256, offer.identifier, compiler.identity, repr((recipe, _LENIENT_FLAGS)))
    return cached_entry("source-fmus", key, build) / name


def _recipe(archive: Archive, offer: Offer) -> _Recipe:
    if _BUILD_DESCRIPTION in archive.entries:
        root = parse_xml(archive.read(_BUILD_DESCRIPTION), f"{archive.path}: {_BUILD_DESCRIPTION}")
        builds = root.findall("BuildConfiguration")
        builds.sort(
            key=lambda build: (build.get("modelIdentifier") != offer.identifier, "platform" in build.attrib)
        )
        for build in builds[:1]:
            macros = [
                macro.get("name", "") + ("" if macro.get("value") is None else f"={macro.get('value')}")
                for macro in build.iter("PreprocessorDefinition")
                if _MACRO_NAME.fullmatch(macro.get("name", "")) and macro.get("optional") != "true"
            ]
            files = [entry.get("name", "") for entry in build.iter("SourceFile")]
            folders = [entry.get("name", "") for entry in build.iter("IncludeDirectory")]
            if compiled := [file for file in files if not file.endswith(_HEADERS)]:
                return _Recipe(compiled, folders, macros)
    if listed := [file for file in offer.source_files if not file.endswith(_HEADERS)]:
        return _Recipe(list(dict.fromkeys(listed)), ["include"])
    present = [entry.removeprefix("sources/") for entry in source_entries(archive)]
    return _Recipe(["all.c"] if "all.c" in present else _not_included(archive, present))


def _not_included(archive: Archive, files: list[str]) -> list[str]:
    """A model's file often includes its tool's template, which does not compile alone."""
    names = (name for file in files for name in _INCLUDE.findall(archive.read(_entry(file))))
    included = {PurePosixPath(name.decode(errors="replace")).name for name in names}
    return [file for file in files if PurePosixPath(file).name not in included]


def _entry(path: str) -> str:
    return str(PurePosixPath("sources", path.replace("\\", "/")))


def _stays_inside(path: str) -> bool:
    parts = PurePosixPath(_entry(path)).parts
    return parts[0] == "sources" and ".." not in parts and ":" not in path
