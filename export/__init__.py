"""Turns models and components into FMUs."""

from .exporting import Export, export_fmu
from .refusal import ExportMismatch, Untranslatable
from .self_check.verdict import SelfCheck

__all__ = ["Export", "ExportMismatch", "SelfCheck", "Untranslatable", "export_fmu"]
