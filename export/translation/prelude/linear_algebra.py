"""NumPy's products of vectors and matrices, and its solver."""

# mypy: ignore-errors
import numpy as np

from .python import builtin_sum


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
        return np.diagonal(v)
    result = np.zeros((len(v), len(v)), v.dtype)
    for position in range(len(v)):
        result[position, position] = v[position]
    return result


def trace(a):
    assert np.ndim(a) == 2, "it only translates for a matrix"
    return np.sum(diag(a))


def fill_diagonal(a, val):
    assert a.ndim == 2 and np.shape(val) in ((), (min(a.shape),)), "it needs a matrix, and values that fit"
    a[np.diag_indices(min(a.shape))] = val


def norm(x, ord=None, axis=None):
    if axis is not None and np.ndim(x) == 2:
        return np.array([norm(line, ord) for line in (x.T if axis % 2 == 0 else x)])
    assert ord is None or np.ndim(x) == 1, "ord= only translates for a vector"
    if ord is not None and ord != 2:
        sizes = np.abs(x) * 1.0
        assert ord in (1, np.inf), "only the orders 1, 2 and inf translate"
        return np.sum(sizes) if ord == 1 else np.max(sizes)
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


def cholesky(a):
    a = np.asarray(a)
    assert a.ndim == 2 and a.shape[0] == a.shape[1], "it needs a square matrix"
    lower = np.zeros(a.shape)
    for j in range(len(a)):
        column = a[:, j] - matmul(lower, lower[j])
        if column[j] <= 0:
            raise np.linalg.LinAlgError("Matrix is not positive definite")
        lower[j:, j] = column[j:] / np.sqrt(column[j])
    return lower


def inner(a, b, /):
    assert np.ndim(a) == 1 and np.ndim(b) == 1, "it only translates for vectors"
    return matmul(a, b)


def cross(a, b):
    assert np.shape(a) == (3,) and np.shape(b) == (3,), "it only translates for vectors of three"
    return np.array([a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1))])


def matrix_power(a, n):
    if n == 1:
        return np.asarray(a)
    result = np.eye(len(a), dtype=np.asarray(a).dtype)
    if n < 0:
        raise ValueError("a negative power has no translation. Use np.linalg.inv")
    for _ in range(n):
        result = matmul(result, a)
    return result
