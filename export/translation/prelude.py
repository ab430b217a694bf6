"""Functions of Python and NumPy, written in the translatable subset. They are translated, never run.

Each keeps the original's argument names, its order of operations and its treatment of NaN. An `assert`
here states what the translation covers: one that fails at export refuses the user's call with its text.
"""

# mypy: ignore-errors
import math

import numpy as np

# Python's own


def builtin_max(*items, key=None, default=None):
    best = score = None
    for item in items[0] if len(items) == 1 else items:
        rank = item if key is None else key(item)
        better = best is None or rank > score
        best, score = item if better else best, rank if better else score
    return _found(best, default)


def builtin_min(*items, key=None, default=None):
    best = score = None
    for item in items[0] if len(items) == 1 else items:
        rank = item if key is None else key(item)
        better = best is None or rank < score
        best, score = item if better else best, rank if better else score
    return _found(best, default)


def _found(best, default):
    if best is None:
        if default is None:
            raise ValueError("there is no largest or smallest of nothing")
        return default
    return best


def builtin_sum(items, /, start=0):
    for item in items:
        start = start + item
    return start


def builtin_any(items, /):
    for item in items:  # noqa: SIM110
        if item:
            return True
    return False


def builtin_all(items, /):
    for item in items:  # noqa: SIM110
        if not item:
            return False
    return True


def builtin_divmod(a, b, /):
    return a // b, a % b


def builtin_pow(base, exp):
    return base**exp


def contains(items, item):
    return builtin_any(item == other for other in items)


def math_prod(items, /, *, start=1):
    for item in items:
        start = start * item
    return start


def math_isclose(a, b, *, rel_tol=1e-9, abs_tol=0.0):
    if a == b:
        return True
    if math.isinf(a) or math.isinf(b):
        return False
    gap = math.fabs(b - a)
    return gap <= math.fabs(rel_tol * b) or gap <= math.fabs(rel_tol * a) or gap <= abs_tol


def math_degrees(x, /):
    return x * (180.0 / math.pi)


def math_radians(x, /):
    return x * (math.pi / 180.0)


def math_gcd(a, b, /):
    while b != 0:
        a, b = b, a % b
    return abs(a)


# NumPy's reductions


def _along(reduce, a, axis):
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
    return math_prod(vector, start=np.float64(1.0) if vector.dtype == float else np.int64(1))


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


def array_sum(a, axis=None):
    return _along(_total, a, axis)


def array_prod(a, axis=None):
    return _along(_product, a, axis)


def array_mean(a, axis=None):
    return _along(_mean, a, axis)


def array_var(a, axis=None, *, ddof=0):
    def variance(vector):
        mean = _mean(vector)
        squares = builtin_sum(((item - mean) * (item - mean) for item in vector), np.float64(0.0))
        return squares / builtin_max(len(vector) - ddof, 0)

    return _along(variance, a, axis)


def array_std(a, axis=None, *, ddof=0):
    return np.sqrt(array_var(a, axis, ddof=ddof))


def array_max(a, axis=None):
    return _along(lambda vector: vector[_position_of_best(vector, 1)], a, axis)


def array_min(a, axis=None):
    return _along(lambda vector: vector[_position_of_best(vector, -1)], a, axis)


def array_ptp(a, axis=None):
    return array_max(a, axis) - array_min(a, axis)


def array_argmax(a, axis=None):
    return _along(lambda vector: np.int64(_position_of_best(vector, 1)), a, axis)


def array_argmin(a, axis=None):
    return _along(lambda vector: np.int64(_position_of_best(vector, -1)), a, axis)


def array_any(a, axis=None):
    return _along(lambda vector: np.bool_(builtin_any(vector)), a, axis)


def array_all(a, axis=None):
    return _along(lambda vector: np.bool_(builtin_all(vector)), a, axis)


def count_nonzero(a):
    return builtin_sum(1 if item else 0 for item in np.ravel(a))


def median(a):
    ordered = sort(np.ravel(a))
    middle = len(ordered) // 2
    if math.isnan(ordered[-1]):
        return np.float64(math.nan)
    return np.float64(ordered[middle]) if len(ordered) % 2 else (ordered[middle - 1] + ordered[middle]) / 2


# NumPy's vectors


def _vector(a):
    a = np.asarray(a)
    assert a.ndim == 1, "it only translates for a vector"
    return a


def clip(a, a_min=None, a_max=None):
    a = a if a_min is None else np.maximum(a, a_min)
    return a if a_max is None else np.minimum(a, a_max)


def array_clip(a, min=None, max=None):
    return clip(a, min, max)


def square(x):
    return np.multiply(x, x)


def sort(a):
    result = _vector(a).copy()
    for end in range(1, len(result)):
        item, place = result[end], end
        while place > 0 and (item < result[place - 1] or math.isnan(result[place - 1])):
            result[place] = result[place - 1]
            place -= 1
        result[place] = item
    return result


def cumsum(a):
    result = np.ravel(a) * 1
    for position in range(1, len(result)):
        result[position] += result[position - 1]
    return result


def diff(a):
    return _vector(a)[1:] - _vector(a)[:-1]


def flip(m):
    return _vector(m)[::-1]


def roll(a, shift, axis=None):
    a = np.asarray(a)
    if axis is None and a.ndim > 1:
        return roll(a.ravel(), shift).reshape(a.shape)
    if axis is not None and axis % a.ndim > 0:
        assert a.ndim == 2, "it only translates for a vector or a matrix"
        return roll(a.T, shift, 0).T
    result = np.zeros_like(a)
    for position in range(len(a)):
        result[(position + shift) % len(a)] = a[position]
    return result


def concatenate(arrays, axis=0):
    arrays = [np.asarray(part) for part in arrays]
    if axis % arrays[0].ndim > 0:
        assert arrays[0].ndim == 2, "it only translates for vectors or matrices"
        return concatenate([part.T for part in arrays]).T
    shape = (builtin_sum(len(part) for part in arrays), *arrays[0].shape[1:])
    result = np.zeros(shape, np.result_type(*[part.dtype for part in arrays]))
    start = 0
    for part in arrays:
        assert part.shape[1:] == shape[1:], "the shapes do not fit together"
        result[start : start + len(part)] = part
        start += len(part)
    return result


def append(arr, values):
    return concatenate((np.ravel(arr), np.ravel(values)))


def hstack(tup):
    parts = [np.ravel(part) if np.ndim(part) == 0 else part for part in tup]
    return concatenate(parts, 0 if np.ndim(parts[0]) == 1 else 1)


def vstack(tup):
    return concatenate([np.ravel(part)[None, :] if np.ndim(part) < 2 else part for part in tup])


def searchsorted(a, v, side="left"):
    a = _vector(a)
    if np.ndim(v) > 0:
        return np.array([_bisect(a, item, side) for item in _vector(v)])
    return _bisect(a, v, side)


def _bisect(a, v, side):
    low, high = 0, len(a)
    while low < high:
        middle = (low + high) // 2
        if math.isnan(v) or (a[middle] < v if side == "left" else a[middle] <= v):
            low = middle + 1
        else:
            high = middle
    return np.int64(low)


def bisect_left(a, x):
    return 0 if math.isnan(x) else int(_bisect(a, x, "left"))


def bisect_right(a, x):
    return int(_bisect(a, x, "right"))


def interp(x, xp, fp, left=None, right=None):
    xp, fp = _vector(xp) * 1.0, _vector(fp) * 1.0
    assert len(xp) == len(fp), "xp and fp must have one length"

    def at(point):
        if math.isnan(point):
            return np.float64(point)
        if point < xp[0]:
            return fp[0] if left is None else np.float64(left)
        if point > xp[-1]:
            return fp[-1] if right is None else np.float64(right)
        j = _bisect(xp, point, "right") - 1
        if j == len(xp) - 1 or xp[j] == point:
            return fp[j]
        return (fp[j + 1] - fp[j]) / (xp[j + 1] - xp[j]) * (point - xp[j]) + fp[j]

    return at(x) if np.ndim(x) == 0 else np.array([at(point) for point in _vector(x)])


def polyval(p, x):
    result = np.multiply(x, 0)
    for coefficient in _vector(p):
        result = result * x + coefficient
    return result


# Linear algebra


def _inner(a, b):
    assert len(a) == len(b), "the shapes do not fit together"
    return builtin_sum(
        (x * y for x, y in zip(a, b, strict=True)), np.int64(0) * (a.dtype.type(0) + b.dtype.type(0))
    )


def matmul(a, b):
    a, b = np.asarray(a), np.asarray(b)
    assert a.ndim <= 2 and b.ndim <= 2, "it only translates for vectors and matrices"
    assert a.shape[-1] == b.shape[0], f"the shapes {a.shape} and {b.shape} do not fit together"
    if a.ndim == 1 and b.ndim == 1:
        return _inner(a, b)
    result = np.zeros((*a.shape[:-1], *b.shape[1:]), np.result_type(a.dtype, b.dtype))
    for position in range(len(result)):
        result[position] = _inner(a, b[:, position]) if a.ndim == 1 else matmul(a[position], b)
    return result


def dot(a, b):
    return np.multiply(a, b) if np.ndim(a) == 0 or np.ndim(b) == 0 else matmul(a, b)


def outer(a, b):
    return np.ravel(a)[:, None] * np.ravel(b)[None, :]


def diag(v):
    v = np.asarray(v)
    if v.ndim == 2:
        return np.array([v[position, position] for position in range(builtin_min(v.shape))])
    result = np.zeros((len(v), len(v)), v.dtype)
    for position in range(len(v)):
        result[position, position] = v[position]
    return result


def trace(a):
    assert np.ndim(a) == 2, "it only translates for a matrix"
    return _total(diag(a))


def norm(x):
    return np.sqrt(_inner(np.ravel(x) * 1.0, np.ravel(x) * 1.0))


def _eliminate(a, b):
    """Make `a` upper triangular, with partial pivoting, and give its determinant."""
    assert a.ndim == 2 and a.shape[0] == a.shape[1] == len(b), "it needs a square matrix that fits"
    determinant = np.float64(1.0)
    for k in range(len(a)):
        pivot = k
        for i in range(k + 1, len(a)):
            pivot = i if abs(a[i, k]) > abs(a[pivot, k]) else pivot
        if pivot != k:
            a[k], a[pivot] = a[pivot].copy(), a[k].copy()
            b[k], b[pivot] = b[pivot].copy(), b[k].copy()
            determinant = -determinant
        determinant *= a[k, k]
        for i in range(k + 1, len(a) if a[k, k] != 0 else 0):
            factor = a[i, k] / a[k, k]
            a[i] -= factor * a[k]
            b[i] -= factor * b[k]
    return determinant


def solve(a, b):
    a, x = np.array(a, dtype=float), np.array(b, dtype=float)
    _eliminate(a, x)
    for k in range(len(a) - 1, -1, -1):
        if a[k, k] == 0:
            raise np.linalg.LinAlgError("Singular matrix")
        for j in range(k + 1, len(a)):
            x[k] -= a[k, j] * x[j]
        x[k] /= a[k, k]
    return x


def inv(a):
    return solve(a, np.eye(len(a)))


def det(a):
    return _eliminate(np.array(a, dtype=float), np.zeros(len(a)))
