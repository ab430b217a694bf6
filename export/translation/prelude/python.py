"""Python's built-in functions, and those of its standard library."""

# mypy: ignore-errors
import math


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


def builtin_sorted(items, /, *, key=None, reverse=False):
    """By exchanges of neighbours, which keeps equal items in their order, as Python does."""
    result = [(item if key is None else key(item), item) for item in items]
    assert len(result) <= 32, "it translates for at most 32 items. Use np.sort"
    for rank, _ in result:
        if math.isnan(rank):
            raise ValueError("the order of items that include NaN is not defined")
    for end in tuple(range(1, len(result))):
        for place in tuple(range(end, 0, -1)):
            before, after = result[place - 1], result[place]
            exchange = before[0] < after[0] if reverse else after[0] < before[0]
            result[place - 1], result[place] = (after, before) if exchange else (before, after)
    return [item for _, item in result]


def builtin_map(function, /, *iterables):
    return [function(*items) for items in zip(*iterables, strict=False)]


def pairwise(iterable, /):
    items = list(iterable)
    return [(items[place], items[place + 1]) for place in range(len(items) - 1)]


def list_index(items, wanted, /):
    for place, item in enumerate(items):
        if item == wanted:
            return place
    raise ValueError("it is not in the list")


def list_count(items, wanted, /):
    return builtin_sum(1 for item in items if item == wanted)


def table_get(table, key, default=None, /):
    return table[key] if key in table else default  # noqa: SIM401


def table_keys(table, /):
    return tuple(table)


def table_values(table, /):
    return tuple(table[key] for key in table)


def table_items(table, /):
    return tuple((key, table[key]) for key in table)


def math_modf(x, /):
    whole = math.copysign(float(math.trunc(x)), x) if abs(x) < 2.0**52 else float(x)
    return math.copysign(0.0 if math.isinf(x) else x - whole, x), whole


def math_fsum(items, /):
    """Neumaier's (1974) compensated sum, which is within rounding of Python's exact one."""
    total = lost = 0.0
    for item in items:
        before, total = total, total + float(item)
        lost += (before - total) + float(item) if abs(before) >= abs(item) else (float(item) - total) + before
    return total + lost if math.isfinite(total) else total


def statistics_fmean(data):
    return math_fsum(data) / len(data)


def statistics_median(data):
    ordered, middle = builtin_sorted(data), len(data) // 2
    return ordered[middle] if len(ordered) % 2 else (ordered[middle - 1] + ordered[middle]) / 2
