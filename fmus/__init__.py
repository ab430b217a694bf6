"""The plant models that ship as FMUs, and the library that they are built from."""

from .air_tank import AirTank
from .headbox import Headbox

__all__ = [
    "AirTank",
    "Headbox",
]
