"""Python's built-in functions, and those of its standard library that work on collections."""

# mypy: ignore-errors
import math

import numpy as np

_COPIED = (int, float, np.generic, np.ndarray, tuple)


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


def builtin_pow(base, exp, mod=None):
    if mod is None:
        return base**exp
    if exp < 0:
        raise ValueError("an inverse modulo a number has no translation")
    result = 1 % mod
    while exp:
        base %= mod
        result = result * base % mod if exp & 1 else result
        base, exp = base * base, exp >> 1
    return result


def builtin_next(items, /, *default):
    for item in items:
        return item
    if not default:
        raise StopIteration("there is no such item")
    return default[0]


def count_of(items):
    return builtin_sum(1 for _ in items)


def compare_sequences(compare, first, second):
    for ours, theirs in zip(first, second, strict=False):
        if ours != theirs:
            return compare(ours, theirs)
    return compare(len(first), len(second))


def contains(items, item):
    return builtin_any(item == other for other in items)


def builtin_sorted(items, /, *, key=None, reverse=False):
    """By exchanges of neighbours, which keeps equal items in their order, as Python does."""
    result = [(item if key is None else key(item), item) for item in items]
    assert len(result) <= 32, "it translates for at most 32 items. Use np.sort"
    for rank, _ in result:
        if builtin_any(math.isnan(part) for part in (rank if isinstance(rank, tuple) else (rank,))):
            raise ValueError("the order of items that include NaN is not defined")
    for end in tuple(range(1, len(result))):
        for place in tuple(range(end, 0, -1)):
            before, after = result[place - 1], result[place]
            exchange = before[0] < after[0] if reverse else after[0] < before[0]
            result[place - 1], result[place] = (after, before) if exchange else (before, after)
    return [item for _, item in result]


def _iterator(items):
    """Python would use it up, so the translator must not take it for a list."""
    backwards = items[::-1]
    return reversed(backwards)


def builtin_map(function, /, *iterables):
    return _iterator([function(*items) for items in zip(*iterables, strict=False)])


def pairwise(iterable, /):
    items = list(iterable)
    return _iterator([(items[place], items[place + 1]) for place in range(len(items) - 1)])


def product(*iterables, repeat=1):
    rows = [()]
    for items in iterables * repeat:
        rows = [(*row, item) for row in rows for item in items]
    return _iterator(rows)


def chain(*iterables):
    return _iterator([item for items in iterables for item in items])


def accumulate(iterable, func=None):
    totals = list(iterable)
    for place in tuple(range(1, len(totals))):
        before, item = totals[place - 1], totals[place]
        totals[place] = before + item if func is None else func(before, item)
    return _iterator(totals)


def reduce(function, items, /, *initial):
    items = [*initial, *items]
    result = items[0]
    for item in items[1:]:
        result = function(result, item)
    return result


def copy(x):
    if isinstance(x, list):
        return list(x)
    assert isinstance(x, _COPIED), "it only translates for numbers, arrays, tuples and lists"
    return np.copy(x) if isinstance(x, np.ndarray) else x


def deepcopy(x):
    assert not isinstance(x, (tuple, list)), "it only translates for numbers and arrays"
    return copy(x)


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
