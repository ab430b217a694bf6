"""Translates a `Component`'s Python into C that computes the same, or says which line prevents it."""

from .block import ClockedBlock, support_code, translate

__all__ = ["ClockedBlock", "support_code", "translate"]
