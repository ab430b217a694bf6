"""From a `Model` and its sub-models to a `FlatModel`."""

from .collection import flatten

__all__ = ["flatten"]
