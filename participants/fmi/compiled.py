"""The callbacks written in Cython, or None where nothing was compiled."""

import importlib
from typing import Any

callbacks: Any
try:
    callbacks = importlib.import_module("..callbacks", __package__)
except ImportError:
    callbacks = None
