"""From a flat model to an index-1 system that can be integrated. Importing this loads casadi and SciPy."""

from .assembly import reduce_model
from .reduced import ReducedModel

__all__ = ["ReducedModel", "reduce_model"]
