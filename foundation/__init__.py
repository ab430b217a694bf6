"""What every floor stands on: errors, limits, text decoding, the cache and the C compiler."""

from .errors import InputError, RunError, WetendError

__all__ = ["InputError", "RunError", "WetendError"]
