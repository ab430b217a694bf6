"""NumPy's functions that order, search, join and reshape."""

# mypy: ignore-errors
import math

import numpy as np

from .python import builtin_sum


def _vector(a):
    a = np.asarray(a)
    assert a.ndim == 1, "it only translates for a vector"
    return a


def most_rows(a):
    """`len`, or the most that it can be for a vector whose length varies. The translator knows this."""


def sort_in_place(a):
    a[:] = sort(a)


def sort(a):
    result = _vector(a).copy()
    for end in range(1, len(result)):
        item, place = result[end], end
        while place > 0 and (item < result[place - 1] or math.isnan(result[place - 1])):
            result[place] = result[place - 1]
            place -= 1
        result[place] = item
    return result


def _turned(a, axis):
    """With this axis first. Turning it again undoes that."""
    a = np.asarray(a)
    assert axis % a.ndim == 0 or a.ndim == 2, "axis= only translates for a vector or a matrix"
    return a.T if axis % a.ndim else a


def cumsum(a, axis=None):
    result = (np.ravel(a) if axis is None else _turned(a, axis)) * 1
    for position in range(1, len(result)):
        result[position] += result[position - 1]
    return result if axis is None else _turned(result, axis)


def diff(a, n=1, axis=-1):
    a = _turned(a, axis)
    for _ in tuple(range(n)):
        a = a[1:] - a[:-1]
    return _turned(a, axis)


def flip(m, axis=None):
    if axis is None:
        return flip(flip(m, 0), 1) if np.ndim(m) == 2 else _vector(m)[::-1]
    return _turned(_turned(m, axis)[::-1], axis)


def flipud(m):
    return flip(m, 0)


def fliplr(m):
    return np.asarray(m)[:, ::-1]


def take(a, indices, *, mode="raise"):
    flat = np.ravel(a)
    if mode == "wrap":
        return flat[np.mod(indices, len(flat))]
    return flat[np.clip(indices, 0, len(flat) - 1) if mode == "clip" else np.asarray(indices)]


def flatnonzero(a):
    return np.nonzero(np.ravel(a))[0]


def repeat(a, repeats):
    assert np.ndim(repeats) == 0, "it only translates for one count"
    return np.ravel(a)[np.arange(np.size(a) * repeats) // repeats]


def expand_dims(a, axis):
    shape = list(np.shape(a))
    shape.insert(axis % (len(shape) + 1), 1)
    return np.reshape(np.atleast_1d(a), shape)


def split(ary, indices_or_sections):
    if np.ndim(indices_or_sections) > 0:
        bounds = [0, *indices_or_sections, len(ary)]
    else:
        assert len(ary) % indices_or_sections == 0, "the parts would not be equal"
        bounds = list(range(0, len(ary) + 1, len(ary) // indices_or_sections))
    return [ary[bounds[part] : bounds[part + 1]] for part in range(len(bounds) - 1)]


def correlate(a, v):
    return convolve(a, flip(v), "valid")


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
    shape = (builtin_sum(most_rows(part) for part in arrays), *arrays[0].shape[1:])
    room = np.zeros(shape, np.result_type(*[part.dtype for part in arrays]))
    result = room[: builtin_sum(len(part) for part in arrays)]
    start = 0
    for part in arrays:
        assert part.shape[1:] == shape[1:], "the shapes do not fit together"
        result[start : start + len(part)] = part
        start += len(part)
    return result


def append(arr, values, axis=None):
    return (
        concatenate((np.ravel(arr), np.ravel(values))) if axis is None else concatenate((arr, values), axis)
    )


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


def argsort(a, *, kind=None):
    assert kind == "stable", "only kind='stable' translates, since NumPy orders equal items as it likes"
    a = _vector(a)
    order = np.arange(len(a))
    for end in range(1, len(a)):
        place = end
        while place > 0 and _comes_before(a[end], a[order[place - 1]]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = end
    return order


def _comes_before(a, b):
    return a < b or (math.isnan(b) and not math.isnan(a))


def cumprod(a):
    result = np.ravel(a) * 1
    for position in range(1, len(result)):
        result[position] *= result[position - 1]
    return result


def digitize(x, bins, right=False):
    if np.any(diff(bins) < 0):
        raise ValueError("only bins that increase translate")
    return searchsorted(bins, x, "left" if right else "right")


def convolve(a, v, mode="full"):
    a, v = _vector(a), _vector(v)
    result = np.zeros(len(a) + len(v) - 1, np.result_type(a.dtype, v.dtype))
    for i in range(len(a)):
        for j in range(len(v)):
            result[i + j] += a[i] * v[j]
    shorter, longer = min(len(a), len(v)), max(len(a), len(v))
    first = {"full": 0, "same": (shorter - 1) // 2, "valid": shorter - 1}[mode]
    return result[first : first + {"full": len(result), "same": longer, "valid": longer - shorter + 1}[mode]]


def insert(arr, obj, values):
    arr = _vector(arr)
    assert -len(arr) <= obj <= len(arr), "the position is out of range"
    return concatenate((arr[:obj], np.ravel(values).astype(arr.dtype), arr[obj:]))


def delete(arr, obj):
    arr = _vector(arr)
    assert -len(arr) <= obj < len(arr), "the position is out of range"
    return concatenate((arr[:obj], arr[obj:][1:]))


def tile(A, reps):
    assert np.ndim(A) <= 1 and np.ndim(reps) == 0, "it only translates for a vector and a count"
    return concatenate([np.ravel(A)] * reps)


def atleast_1d(a, /):
    return np.ravel(a) if np.ndim(a) == 0 else np.asarray(a)


def atleast_2d(a, /):
    return atleast_1d(a)[None, :] if np.ndim(a) < 2 else np.asarray(a)


def squeeze(a):
    return np.ravel(a)[0] if np.size(a) == 1 else np.reshape(a, [size for size in np.shape(a) if size != 1])


def stack(arrays, axis=0):
    result = np.array(list(arrays))
    assert axis == 0 or result.ndim <= 2, "axis= only translates for vectors"
    return result if axis in (0, -result.ndim) else result.T


def column_stack(tup):
    return concatenate([np.ravel(part)[:, None] if np.ndim(part) < 2 else part for part in tup], 1)


def block(arrays):
    if not isinstance(arrays[0], list):
        return hstack(arrays)
    return concatenate([concatenate([atleast_2d(part) for part in parts], 1) for parts in arrays])
