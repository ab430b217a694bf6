"""From a reduced model to C for the runtime. This is the only part of export that needs casadi."""

from .assembly import Blocks, model_source
from .layout import Layout

__all__ = ["Blocks", "Layout", "model_source"]
