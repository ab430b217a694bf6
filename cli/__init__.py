"""The `wetend` command."""

from .app import main

__all__ = ["main"]
