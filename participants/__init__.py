"""What the master steps: FMUs of each version, Python components, PyFMI models, and other processes."""

from .fmu import Fmu, open_fmu

__all__ = ["Fmu", "open_fmu"]
