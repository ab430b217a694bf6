"""Turns models and components into FMUs."""

from .exporting import Export, component_fmu, export_fmu
from .models import model_fmu
from .refusal import ExportMismatch, Untranslatable

__all__ = ["Export", "ExportMismatch", "Untranslatable", "component_fmu", "export_fmu", "model_fmu"]
