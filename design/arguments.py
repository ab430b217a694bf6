"""Checks on the numbers and matrices that users pass to a design."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..foundation import InputError

Array = NDArray[np.floating[Any]]

_SYMMETRY_TOLERANCE = 1e-9
_ZERO_EIGENVALUE = 1e-12


def positive(value: float, name: str) -> float:
    if not (math.isfinite(value) and value > 0):
        raise InputError(f"{name} must be a finite number above zero, not {value:g}.")
    return float(value)


def not_negative(value: float, name: str) -> float:
    if not (math.isfinite(value) and value >= 0):
        raise InputError(f"{name} must be a finite number, zero or more, not {value:g}.")
    return float(value)


def filter_factor(value: float, name: str) -> float:
    if not 0 < value <= 1:
        raise InputError(f"{name} must be above 0 and at most 1 (which filters nothing), not {value:g}.")
    return float(value)


def finite_array(value: ArrayLike, name: str, *, gaps: bool = False) -> Array:
    """With `gaps`, values may be missing."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold only numbers, in rows of equal length.") from None
    if not (gaps or np.isfinite(array).all()):
        count = np.count_nonzero(~np.isfinite(array))
        raise InputError(f"{name} has {count} missing or infinite values. Remove or fill them.")
    return array


def weight(value: ArrayLike, name: str, over: tuple[str, ...], *, definite: bool) -> Array:
    """A symmetric weight or covariance on the signals `over`, from a number, a diagonal or a matrix."""
    size = len(over)
    matrix = finite_array(value, name)
    if matrix.shape in ((), (size,)):
        matrix = np.eye(size) * matrix
    if matrix.shape != (size, size):
        raise InputError(
            f"{name} has shape {matrix.shape}. Give one number, {size} diagonal entries "
            f"or a {size} by {size} matrix, for {', '.join(over)}."
        )
    # Signals in different units have weights of very different size, so judge the correlation matrix.
    scale = np.sqrt(np.abs(np.diag(matrix)))
    scale[scale == 0] = 1.0
    scaled = matrix / np.outer(scale, scale)
    if np.abs(scaled - scaled.T).max() > _SYMMETRY_TOLERANCE:
        raise InputError(f"{name} is not symmetric. Put half of each cross term on either side.")
    lowest = np.linalg.eigvalsh(scaled)[0]
    if lowest < -_ZERO_EIGENVALUE:
        raise InputError(
            f"{name} is indefinite: it has the eigenvalue {np.linalg.eigvalsh(matrix)[0]:.3g}, so some "
            "deviations would count as less than none. Raise its diagonal or shrink its cross terms."
        )
    if definite and lowest <= _ZERO_EIGENVALUE:
        raise InputError(
            f"{name} is singular, so the best gain would be infinite. "
            f"Make it positive definite, with an entry above zero for each of {', '.join(over)}."
        )
    return (matrix + matrix.T) / 2
