"""Packs a source into an FMU. The same source and options give the same bytes."""

import os
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ..foundation.cache import cached_entry, content_key
from ..foundation.errors import InputError
from ..foundation.toolchain import PLATFORMS, Compiler, find_compiler, find_platform
from ..foundation.version import wetend_version
from .source import FmuSource

_EARLIEST_ZIP_DATE = (1980, 1, 1, 0, 0, 0)
_UNIX = 3


@dataclass(frozen=True)
class FmuOptions:
    fmi: int = 2
    platforms: tuple[str, ...] = ()
    """Their FMI 3 names, or "all". With none, the FMU is for this machine."""
    model_exchange: bool = False
    """Offer Model Exchange beside co-simulation."""

    def __post_init__(self) -> None:
        if self.fmi not in (2, 3):
            raise InputError(f"The FMI version must be 2 or 3, not {self.fmi!r}.")
        given = self.platforms
        named = {find_platform(name).name for name in given if name != "all"}
        object.__setattr__(
            self, "platforms", tuple(name for name in PLATFORMS if name in named or "all" in given)
        )

    def compilers(self) -> list[Compiler]:
        return [find_compiler(name) for name in self.platforms] or [find_compiler()]


def cached_fmu(source: FmuSource, options: FmuOptions) -> Path:
    """The FMU of a source, in the cache."""
    return fmu_by_key(source.fingerprint, lambda: source, options)


def fmu_by_key(key: str, make_source: Callable[[], FmuSource], options: FmuOptions) -> Path:
    """The same for a source that is costly to make. `key` must change whenever the source would."""
    compilers = options.compilers()

    def build(folder: Path) -> None:
        write_archive(folder / "model.fmu", dict(_contents(make_source(), options, compilers)))

    identities = (compiler.identity for compiler in compilers)
    return (
        cached_entry("fmus", content_key(key, repr(options), _generator_key(), *identities), build)
        / "model.fmu"
    )


def deliver(built: Path, path: Path) -> Path:
    """Copy an FMU to where the user wants it. A file that is there is replaced whole or not at all."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".wetend-", dir=path.parent) as folder:
            shutil.copyfile(built, Path(folder) / "draft").replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {os.fspath(path)}: {error.strerror}. Choose another path.") from error
    return path


def write_archive(path: Path, contents: Mapping[str, bytes]) -> None:
    with zipfile.ZipFile(path, "w", allowZip64=False) as archive:
        for name, data in contents.items():
            member = zipfile.ZipInfo(name, _EARLIEST_ZIP_DATE)
            member.create_system = _UNIX
            member.external_attr = (0o100755 if name.startswith("binaries/") else 0o100644) << 16
            archive.writestr(member, data, zipfile.ZIP_DEFLATED, compresslevel=4)


def _contents(
    source: FmuSource, options: FmuOptions, compilers: list[Compiler]
) -> Iterator[tuple[str, bytes]]:
    from . import description
    from .binaries import library_bytes
    from .interface import Interface
    from .runtime_files import runtime_sources
    from .variable_table import model_code

    interface = Interface(source, options.fmi, options.model_exchange)
    describe = description.fmi2_description if options.fmi == 2 else description.fmi3_description
    code = model_code(interface)
    yield "modelDescription.xml", describe(interface)
    yield "documentation/index.html", description.documentation_page(interface)
    for compiler in compilers:
        platform = compiler.platform
        library = library_bytes(code, interface.identifier, options.fmi, compiler)
        yield (
            f"binaries/{platform.folder(options.fmi)}/{interface.identifier}{platform.library_suffix}",
            library,
        )
    yield "sources/buildDescription.xml", description.build_description(interface)
    yield f"sources/{description.SOURCE_FILE}", description.whole_source(interface).encode()
    yield "sources/model.c", code.encode()
    for name, text in runtime_sources(options.fmi).items():
        yield f"sources/{name}", text


@cache
def _generator_key() -> str:
    """Changes with the code that makes FMUs, so that an upgrade or an edit never meets a stale one."""
    here = Path(__file__).parent
    patterns = (
        "*.py",
        "equations/*.py",
        "description/*.py",
        "runtime/*.[ch]",
        "windows/*",
        "../modeling/**/*.py",
    )
    files = [path for pattern in patterns for path in sorted(here.glob(pattern))]
    return content_key(wetend_version(), *(path.read_bytes() for path in files))
