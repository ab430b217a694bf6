"""NumPy's functions that make one number of many."""

# mypy: ignore-errors
import math

import numpy as np

from .mathematics import prod
from .python import builtin_all, builtin_any, builtin_max, builtin_sum


def _along(reduce, a, axis, keepdims):
    if keepdims:
        shape = [1 if axis in (None, at, at - np.ndim(a)) else size for at, size in enumerate(np.shape(a))]
        return np.reshape(np.atleast_1d(_along(reduce, a, axis, False)), shape)
    if axis is None or np.ndim(a) == 1:
        return reduce(np.ravel(a))
    assert np.ndim(a) == 2, "axis= only translates for a matrix"
    return np.array([reduce(line) for line in (np.asarray(a).T if axis in (0, -2) else np.asarray(a))])


def _total(vector):
    total = np.float64(0.0) if vector.dtype == float else np.int64(0)
    for item in vector:
        total = total + item
    return total


def _product(vector):
    return prod(vector, start=np.float64(1.0) if vector.dtype == float else np.int64(1))


def _mean(vector):
    return _total(vector) / np.float64(len(vector))


def _position_of_best(vector, sign):
    best = 0
    for position in range(len(vector)):
        if math.isnan(vector[position]):
            return position
        if sign * vector[position] > sign * vector[best]:
            best = position
    return best


def array_sum(a, axis=None, *, keepdims=False):
    return _along(_total, a, axis, keepdims)


def array_prod(a, axis=None, *, keepdims=False):
    return _along(_product, a, axis, keepdims)


def array_mean(a, axis=None, *, keepdims=False):
    return _along(_mean, a, axis, keepdims)


def array_var(a, axis=None, *, ddof=0, keepdims=False):
    def variance(vector):
        mean = _mean(vector)
        squares = builtin_sum(((item - mean) * (item - mean) for item in vector), np.float64(0.0))
        return squares / builtin_max(len(vector) - ddof, 0)

    return _along(variance, a, axis, keepdims)


def array_std(a, axis=None, *, ddof=0, keepdims=False):
    return np.sqrt(array_var(a, axis, ddof=ddof, keepdims=keepdims))


def array_max(a, axis=None, *, keepdims=False):
    return _along(lambda vector: vector[_position_of_best(vector, 1)], a, axis, keepdims)


def array_min(a, axis=None, *, keepdims=False):
    return _along(lambda vector: vector[_position_of_best(vector, -1)], a, axis, keepdims)


def array_ptp(a, axis=None, *, keepdims=False):
    return array_max(a, axis, keepdims=keepdims) - array_min(a, axis, keepdims=keepdims)


def array_argmax(a, axis=None, *, keepdims=False):
    return _along(lambda vector: np.int64(_position_of_best(vector, 1)), a, axis, keepdims)


def array_argmin(a, axis=None, *, keepdims=False):
    return _along(lambda vector: np.int64(_position_of_best(vector, -1)), a, axis, keepdims)


def array_any(a, axis=None, *, keepdims=False):
    return _along(lambda vector: np.bool_(builtin_any(vector)), a, axis, keepdims)


def array_all(a, axis=None, *, keepdims=False):
    return _along(lambda vector: np.bool_(builtin_all(vector)), a, axis, keepdims)


def count_nonzero(a):
    return builtin_sum(1 if item else 0 for item in np.ravel(a))


def median(a):
    ordered = np.sort(np.ravel(a))
    middle = len(ordered) // 2
    if len(ordered) == 0 or math.isnan(ordered[-1]):
        return np.float64(math.nan)
    return np.float64(ordered[middle]) if len(ordered) % 2 else (ordered[middle - 1] + ordered[middle]) / 2


def average(a, *, weights=None):
    if weights is None:
        return array_mean(a)
    if np.sum(weights) == 0:
        raise ZeroDivisionError("the weights sum to zero")
    return np.sum(np.multiply(a, weights)) / np.sum(weights)


def trapezoid(y, x=None, dx=1.0):
    y = np.asarray(y)
    assert y.ndim == 1, "it only translates for a vector"
    return np.sum((dx if x is None else np.diff(x)) * (y[1:] + y[:-1]) / 2.0)


def allclose(a, b, rtol=1e-5, atol=1e-8):
    return bool(np.all(np.isclose(a, b, rtol, atol)))


def array_equal(a1, a2):
    return np.shape(a1) == np.shape(a2) and bool(np.all(np.asarray(a1) == np.asarray(a2)))


def _numbers(a):
    return np.ravel(a)[~np.isnan(np.ravel(a))]


def nansum(a):
    return array_sum(_numbers(a))


def nanmean(a):
    return array_mean(_numbers(a))


def nanmax(a):
    return array_max(_numbers(a)) if len(_numbers(a)) else np.ravel(a)[0]


def nanmin(a):
    return array_min(_numbers(a)) if len(_numbers(a)) else np.ravel(a)[0]
