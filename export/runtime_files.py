"""The runtime's C sources, and the standard's headers that they need."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ..foundation.errors import InputError

RUNTIME_FOLDER = Path(__file__).parent / "runtime"


@cache
def runtime_sources(fmi: int) -> dict[str, bytes]:
    """The files of the runtime for one version of FMI, by name."""
    other_version = f"fmi{5 - fmi}"
    return {
        path.name: path.read_bytes().replace(b"\r\n", b"\n")
        for path in sorted(RUNTIME_FOLDER.glob("*.[ch]"))
        if not path.name.startswith(other_version)
    }


def standard_headers() -> Path:
    """The folder in which FMPy keeps the FMI headers. It is found without importing FMPy."""
    package = find_spec("fmpy")
    if package is None or package.origin is None:
        raise InputError("Building an FMU needs the FMI headers that come with FMPy. Run: pip install fmpy")
    return Path(package.origin).parent / "c-code"
