"""The case file, and all that is done with one: runs, comparisons, sweeps and the papers' studies."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .case import Case
    from .checks import Check, CheckStatus
    from .comparison import Comparison
    from .editor_schema import case_schema
    from .exporting import export_case
    from .loading import load_case
    from .project import new_project
    from .report import write_report
    from .reproduction import Study, reproduce
    from .run import Run
    from .ssp import convert_ssp, write_ssp
    from .studies.figure import Figure
    from .sweeps.designs import crossed, grid, latin_hypercube, paired
    from .sweeps.sweeping import sweep
    from .sweeps.table import Sweep

__all__ = [
    "Case",
    "Check",
    "CheckStatus",
    "Comparison",
    "Figure",
    "Run",
    "Study",
    "Sweep",
    "case_schema",
    "convert_ssp",
    "crossed",
    "export_case",
    "grid",
    "latin_hypercube",
    "load_case",
    "new_project",
    "paired",
    "reproduce",
    "sweep",
    "write_report",
    "write_ssp",
]

# Loaded on first use, so that a command which only lists or reports does not wait for the master.
_MODULES = {
    "Case": ".case",
    "Check": ".checks",
    "CheckStatus": ".checks",
    "Comparison": ".comparison",
    "Figure": ".studies.figure",
    "Run": ".run",
    "Study": ".reproduction",
    "Sweep": ".sweeps.table",
    "case_schema": ".editor_schema",
    "convert_ssp": ".ssp",
    "crossed": ".sweeps.designs",
    "export_case": ".exporting",
    "grid": ".sweeps.designs",
    "latin_hypercube": ".sweeps.designs",
    "load_case": ".loading",
    "new_project": ".project",
    "paired": ".sweeps.designs",
    "reproduce": ".reproduction",
    "sweep": ".sweeps.sweeping",
    "write_report": ".report",
    "write_ssp": ".ssp",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
