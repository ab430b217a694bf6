"""What all benchmarks share: rows and targets, fair timing, and fresh processes."""

from .processes import in_fresh_process, on_one_core, wetend_command
from .rows import NOT_SLOWER, Row, above, at_least, at_most
from .timing import WrongAnswer, interleave, ratios, require_close, timed, typical

__all__ = [
    "NOT_SLOWER",
    "Row",
    "WrongAnswer",
    "above",
    "at_least",
    "at_most",
    "in_fresh_process",
    "interleave",
    "on_one_core",
    "ratios",
    "require_close",
    "timed",
    "typical",
    "wetend_command",
]
