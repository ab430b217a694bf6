"""Couples participants and steps them. It knows nothing of FMI versions or paper mills."""

from .overview import Overview
from .ports import Port
from .result import Interrupted, Result, SimulationError
from .settings import Observers, Settings
from .simulation import Simulation
from .state import SavedState
from .system import Handle, System

__all__ = [
    "Handle",
    "Interrupted",
    "Observers",
    "Overview",
    "Port",
    "Result",
    "SavedState",
    "Settings",
    "Simulation",
    "SimulationError",
    "System",
]
