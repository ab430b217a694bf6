"""What the master steps: FMUs of each version, Python components, PyFMI models, and other processes."""

from .fmu import Fmu, open_fmu
from .pyfmi_models import adopt_pyfmi
from .reading.manifest import DefaultExperiment, Defect
from .trial.findings import Finding, try_fmu

__all__ = ["DefaultExperiment", "Defect", "Finding", "Fmu", "adopt_pyfmi", "open_fmu", "try_fmu"]
