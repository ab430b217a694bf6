"""The functions of `math` that C lacks, and those of `statistics`."""

# mypy: ignore-errors
import math

from .python import builtin_sorted


def prod(items, /, *, start=1):
    for item in items:
        start = start * item
    return start


def isclose(a, b, *, rel_tol=1e-9, abs_tol=0.0):
    if a == b:
        return True
    if math.isinf(a) or math.isinf(b):
        return False
    gap = math.fabs(b - a)
    return gap <= math.fabs(rel_tol * b) or gap <= math.fabs(rel_tol * a) or gap <= abs_tol


def degrees(x, /):
    return x * (180.0 / math.pi)


def radians(x, /):
    return x * (math.pi / 180.0)


def gcd(a, b, /):
    while b != 0:
        a, b = b, a % b
    return abs(a)


def modf(x, /):
    whole = math.copysign(float(math.trunc(x)), x) if abs(x) < 2.0**52 else float(x)
    return math.copysign(0.0 if math.isinf(x) else x - whole, x), whole


def fsum(items, /):
    """Neumaier's (1974) compensated sum, which is within rounding of Python's exact one."""
    total = lost = 0.0
    for item in items:
        before, total = total, total + float(item)
        lost += (before - total) + float(item) if abs(before) >= abs(item) else (float(item) - total) + before
    return total + lost if math.isfinite(total) else total


def fmean(data):
    return fsum(data) / len(data)


def median(data):
    ordered, middle = builtin_sorted(data), len(data) // 2
    return ordered[middle] if len(ordered) % 2 else (ordered[middle - 1] + ordered[middle]) / 2


def lcm(a, b, /):
    return 0 if a == 0 or b == 0 else abs(a // gcd(a, b) * b)


def factorial(n, /):
    return perm(n, n)


def perm(n, k=None, /):
    k = n if k is None else k
    if n < 0 or k < 0:
        raise ValueError("it is not defined for negative numbers")
    return 0 if k > n else prod(range(n - k + 1, n + 1))


def comb(n, k, /):
    if n < 0 or k < 0:
        raise ValueError("it is not defined for negative numbers")
    count = int(k <= n)
    for taken in range(min(k, n - k)):
        count = count * (n - taken) // (taken + 1)
    return count


def isqrt(n, /):
    root = int(math.sqrt(n | 0))  # `|` refuses a float, as Python does
    return root - 1 if root * root > n else root


def dist(p, q, /):
    return math.hypot(*[float(a) - float(b) for a, b in zip(p, q, strict=True)])


def ulp(x, /):
    size = math.fabs(x)
    if not math.isfinite(size):
        return size
    return math.ldexp(1.0, max(math.frexp(size)[1] - 53, -1074) if size else -1074)


def mean(data):
    return fmean(data)


def _squares(data):
    middle = fmean(data)
    offsets = [item - middle for item in data]
    return max(fsum(offset * offset for offset in offsets) - fsum(offsets) ** 2 / len(data), 0.0)


def variance(data):
    return _squares(data) / (len(data) - 1)


def pvariance(data):
    return _squares(data) / len(data)


def stdev(data):
    return math.sqrt(variance(data))


def pstdev(data):
    return math.sqrt(pvariance(data))
