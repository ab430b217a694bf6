"""Turns models and components into FMUs."""

from .exporting import export_fmu
from .models import model_fmu

__all__ = ["export_fmu", "model_fmu"]
