"""Checks that several components make on their parameters."""

import math
from typing import Any

import numpy as np

from ..foundation import InputError
from ..modeling.variables import Block


def check_positive(block: Block, *names: str) -> None:
    for name in names:
        value = block.value_of(name)
        if not 0 < value < math.inf:
            raise InputError(f"{type(block).__name__}.{name} must be finite and above zero, not {value:g}.")


def check_limits(block: Any) -> None:
    if np.any(block.minimum > block.maximum):
        raise InputError(
            f"{type(block).__name__}.minimum ({block.minimum}) is above its maximum ({block.maximum}). "
            "Swap them."
        )


def matrix_shape(block: Block, name: str) -> tuple[int, int]:
    """The rows and columns of a parameter from which other variables take their sizes."""
    value = block.value_of(name)
    if np.ndim(value) != 2 or not np.size(value):
        raise InputError(
            f"{type(block).__name__}.{name} must be a matrix, written as a list of rows: [[1, 2], [3, 4]]."
        )
    return len(value), len(value[0])


def list_length(block: Block, name: str) -> int:
    """The length of a parameter from which other variables take their sizes."""
    value = block.value_of(name)
    if np.ndim(value) != 1 or not np.size(value):
        raise InputError(f"{type(block).__name__}.{name} must be a list of one or more numbers: [1, 2].")
    return len(value)
