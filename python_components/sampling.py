"""Delays and lags, counted in samples."""

import math

from ..foundation import InputError
from ..modeling.variables import Block
from .checks import check_positive

_LONGEST = 1_000_000


def in_samples(delay: float, sample_time: float) -> tuple[int, float]:
    """The whole samples in `delay`, and the fraction of one that is left."""
    # 0.3 / 0.1 is just under 3 in floating point.
    whole = math.floor(delay / sample_time + 1e-9)
    part = delay / sample_time - whole
    return whole, part if part > 1e-9 else 0.0


def line_length(block: Block, name: str) -> int:
    """How many samples `block` must keep to look back by its parameter `name`: both ends of the fraction."""
    delay, sample_time = block.value_of(name), block.value_of("sample_time")
    check_positive(block, "sample_time")
    if delay > _LONGEST * sample_time:
        raise InputError(
            f"{type(block).__name__}.{name} is more than {_LONGEST:,} samples long. Raise sample_time."
        )
    return in_samples(delay, sample_time)[0] + 2


def pole(time_constant: float, interval: float) -> float:
    """The share of a lag's distance from its input that is left after `interval`."""
    return math.exp(-interval / time_constant) if time_constant > 0 else 0.0
