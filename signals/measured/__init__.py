"""Measured data, from files as historians and spreadsheets save them."""

from .data import MeasuredData
from .options import ReadOptions
from .reading import read_measured

__all__ = ["MeasuredData", "ReadOptions", "read_measured"]
