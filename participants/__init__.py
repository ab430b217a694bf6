"""What the master steps: FMUs of each version, Python components, PyFMI models, and other processes."""

from .fmu import Fmu
from .opening import open_fmu
from .reading.manifest import DefaultExperiment, Defect
from .trial.findings import Finding, try_fmu

__all__ = ["DefaultExperiment", "Defect", "Finding", "Fmu", "open_fmu", "try_fmu"]
