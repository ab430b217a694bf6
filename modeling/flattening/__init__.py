"""From a `Model` and its sub-models to a `FlatModel`."""

from .collection import flatten
from .instances import check_parameters

__all__ = ["check_parameters", "flatten"]
