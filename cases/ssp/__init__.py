"""Systems as SSP 1.0 and 2.0: reading them as cases, and writing cases as packages."""

from .conversion import convert_ssp
from .reading import read_ssp
from .writing import write_ssp

__all__ = ["convert_ssp", "read_ssp", "write_ssp"]
