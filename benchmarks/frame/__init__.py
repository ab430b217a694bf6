"""What all benchmarks share: rows and targets, fair timing, and fresh processes."""

from .processes import in_fresh_process
from .rows import Row, at_least, at_most
from .timing import WrongAnswer, interleave, ratios, require_close, timed, typical

__all__ = [
    "Row",
    "WrongAnswer",
    "at_least",
    "at_most",
    "in_fresh_process",
    "interleave",
    "ratios",
    "require_close",
    "timed",
    "typical",
]
