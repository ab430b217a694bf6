"""The plant models that ship as FMUs, and the library that they are built from."""

from .air_tank import AirTank
from .approach_system import ApproachSystem, ApproachSystemWithoutHeadbox
from .headbox import Headbox
from .headbox_variants import HornbostelHeadbox, OverflowHeadbox
from .level_tank import LevelTank
from .reactor import EthyleneOxideReactor

__all__ = [
    "AirTank",
    "ApproachSystem",
    "ApproachSystemWithoutHeadbox",
    "EthyleneOxideReactor",
    "Headbox",
    "HornbostelHeadbox",
    "LevelTank",
    "OverflowHeadbox",
]
