"""Several `Model`s and `Component`s, connected, as one native FMU."""

from .wiring import Assignment, Pick, SystemDesign, Wire

__all__ = ["Assignment", "Pick", "SystemDesign", "Wire"]
