"""The functions of Python, `math` and NumPy that translate, and what each becomes.

An entry is either a function of the prelude, or a function here that takes the `Code` first and writes C.
"""

from __future__ import annotations

import bisect
import builtins
import copy
import functools
import itertools
import math
import operator
import statistics
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from ...modeling.expressions import apply
from . import iteration, numpy_functions
from .arrays import elementwise, has_elements, is_array_like
from .code import Code
from .indexing import series
from .numpy_functions import magnitude
from .prelude import elementwise as each
from .prelude import linear_algebra, mathematics, operators, python, reductions, vectors
from .scalars import as_double, binary, checked_call, converted, integer, number, truth, whole
from .values import NONE, Items, Kind, Known, Scalar, Value, number_kind

_MATH = "acos acosh asin asinh atan atan2 atanh cbrt copysign cos cosh erf erfc exp exp2 expm1 fabs fmod"
_MORE_MATH = "lgamma log10 log1p log2 nextafter pow remainder sin sinh sqrt tan tanh"
_OF_TWO = ("atan2", "copysign", "fmod", "nextafter", "pow", "remainder")
_PURE_MODULES = ("math", "numpy.linalg", "scipy.linalg", "scipy.special")
_PURE_FUNCTIONS = (
    np.arange,
    np.linspace,
    np.logspace,
    np.geomspace,
    np.vander,
    np.hanning,
    np.hamming,
    np.blackman,
    np.diag_indices,
    np.ix_,
    np.eye,
    np.identity,
    np.result_type,
    np.finfo,
    np.iinfo,
    str,
    slice,
)


def is_pure(function: Any) -> bool:
    """Whether Python may compute a call of it at export, if the arguments are known."""
    module = getattr(function, "__module__", None) or ""
    if any(module == pure or module.startswith(f"{pure}.") for pure in _PURE_MODULES):
        return True
    owner = getattr(function, "__self__", None)
    return (
        isinstance(function, np.ufunc)
        or isinstance(owner, str)
        or any(function is f for f in _PURE_FUNCTIONS)
    )


def _single(code: Code, value: Value) -> Scalar:
    if is_array_like(code.certain(value)):
        code.refuse("it needs a single number. Take an element of the array first")
    return number(code, value)


def _math(name: str, code: Code, *arguments: Value) -> Value:
    if len(arguments) != (2 if name in _OF_TWO else 1):
        code.refuse("Python refuses this number of arguments too")
    return checked_call(code, name, *(_single(code, argument) for argument in arguments))


def _log(code: Code, x: Value, base: Value | None = None, /) -> Value:
    result = _math("log", code, x)
    return result if base is None else binary(code, "/", result, _math("log", code, base))


def _hypot(code: Code, *sides: Value) -> Value:
    sizes = [as_double(code, _single(code, side)) for side in sides]
    return Scalar(reduce(lambda total, size: f"hypot({total}, {size})", sizes, "0.0"), Kind.FLOAT)


def _test(name: str, code: Code, x: Value, /) -> Value:
    return Scalar(
        f"({name}({code.named(Scalar(as_double(code, _single(code, x)), Kind.FLOAT)).code}) != 0)", Kind.BOOL
    )


def _whole(rounding: str, code: Code, x: Value, /) -> Value:
    return whole(code, rounding, _single(code, x))


def _round(code: Code, number: Value, ndigits: Value = NONE) -> Value:
    scalar = _single(code, number)
    if ndigits is NONE:
        return whole(code, "wt_round", scalar)
    digits = code.constant(ndigits, "the number of digits")
    if abs(digits) > 22:
        code.refuse("only up to 22 digits translate")
    if scalar.kind is not Kind.FLOAT and digits >= 0:
        return replace(scalar, kind=Kind.INT)
    if scalar.numpy is None:
        code.refuse("Python's and NumPy's floats round to digits differently. Convert it with float() first")
    if scalar.numpy:
        return numpy_functions.rounded(code, scalar, ndigits)
    if digits >= 0:
        return Scalar(f"wt_round_to({scalar.code}, 1e{digits})", Kind.FLOAT)
    result = Scalar(f"wt_round_to_multiple({converted(code, scalar, Kind.FLOAT)}, 1e{-digits})", Kind.FLOAT)
    return result if scalar.kind is Kind.FLOAT else whole(code, "trunc", result)


def _ldexp(code: Code, x: Value, exponent: Value, /) -> Value:
    size = code.named(Scalar(as_double(code, _single(code, x)), Kind.FLOAT)).code
    result = code.hold(f"wt_ldexp({size}, {integer(code, exponent, 'the exponent').code})", "double", "ldexp")
    code.fail_if(f"wt_is_math_error({result}, {size}, {size})", "OverflowError: math range error")
    return Scalar(result, Kind.FLOAT)


def _frexp(code: Code, x: Value, /) -> Value:
    size = code.named(Scalar(as_double(code, _single(code, x)), Kind.FLOAT)).code
    exponent = code.hold(f"wt_exponent({size})", "wt_int", "exponent")
    return Items((Scalar(f"wt_ldexp({size}, -{exponent})", Kind.FLOAT), Scalar(exponent, Kind.INT)))


def _float(code: Code, x: Value, /) -> Value:
    return Scalar(as_double(code, _single(code, x)), Kind.FLOAT)


def _absolute(code: Code, x: Value, /) -> Value:
    return elementwise(code, partial(magnitude, code), [x if has_elements(x) else _single(code, x)])


def _length(code: Code, items: Value, /) -> Value:
    return series(code, items).length


def _collect(container: type, code: Code, iterable: Value, /) -> Value:
    items = series(code, iterable)
    count = code.constant(items.length, "the length")
    return Items(tuple(items.item(Known(position)) for position in range(count)), container)


def _is_instance(code: Code, value: Value, classes: Value, /) -> Value:
    wanted = code.constant(classes, "the class")
    if isinstance(value, Known):
        return Known(isinstance(value.value, wanted))
    if has_elements(value) or isinstance(value, Items):
        return Known(issubclass(value.container if isinstance(value, Items) else np.ndarray, wanted))
    plain, numpy = (bool, int, float), (np.bool_, np.int64, np.float64)
    kinds = {False: plain, True: numpy, None: plain + numpy}[getattr(value, "numpy", None)]
    answers = {issubclass(kind, wanted) for kind in kinds}
    if number_kind(value) is None or len(answers) > 1:
        code.refuse("C does not keep Python's types of number apart")
    return Known(answers.pop())


ON_NUMBERS: dict[Any, Callable[..., Value]] = {
    **{getattr(math, name): partial(_math, name) for name in f"{_MATH} {_MORE_MATH}".split()},
    **{getattr(math, name): partial(_test, name) for name in ("isnan", "isinf", "isfinite")},
    **{getattr(math, name): partial(_whole, name) for name in ("floor", "ceil", "trunc")},
    math.gamma: partial(_math, "tgamma"),
    math.ldexp: _ldexp,
    math.frexp: _frexp,
    math.log: _log,
    math.hypot: _hypot,
    int: partial(_whole, "trunc"),
    float: _float,
    bool: truth,
    round: _round,
    abs: _absolute,
    len: _length,
}
"""Python itself computes these where the arguments are known."""

INTRINSICS: dict[Any, Callable[..., Value]] = {
    **ON_NUMBERS,
    **numpy_functions.FUNCTIONS,
    tuple: partial(_collect, tuple),
    list: partial(_collect, list),
    isinstance: _is_instance,
    range: iteration.range_of,
    zip: iteration.zipped,
    enumerate: iteration.enumerated,
    reversed: iteration.backwards,
}

_REDUCTIONS = ("sum", "prod", "mean", "var", "std", "max", "min", "ptp", "argmax", "argmin", "any", "all")


def _namesakes(library: Any, module: Any, names: str, prefix: str = "") -> dict[Any, Any]:
    """A name that this release of NumPy lacks is left out."""
    return {getattr(library, n): getattr(module, prefix + n) for n in names.split() if hasattr(library, n)}


STAND_INS: dict[Any, Any] = {
    **_namesakes(builtins, python, "max min sum any all divmod pow sorted map next", "builtin_"),
    **_namesakes(math, mathematics, "prod isclose degrees radians modf fsum dist ulp"),
    **_namesakes(math, mathematics, "gcd lcm factorial perm comb isqrt"),
    **_namesakes(statistics, mathematics, "fmean mean median variance pvariance stdev pstdev"),
    **_namesakes(itertools, python, "pairwise product accumulate chain"),
    **_namesakes(operator, operators, "add sub mul truediv floordiv mod neg not_ lt le gt ge eq ne"),
    **_namesakes(list, python, "index count", "list_"),
    **_namesakes(deque, python, "index count", "list_"),
    **_namesakes(bisect, vectors, "bisect_left bisect_right"),
    **_namesakes(np, reductions, " ".join(_REDUCTIONS), "array_"),
    **_namesakes(np, reductions, "count_nonzero median average trapezoid allclose array_equal"),
    **_namesakes(np, reductions, "nansum nanmean nanmax nanmin"),
    **_namesakes(
        np, each, "clip square negative deg2rad rad2deg heaviside nan_to_num isclose fmax fmin select"
    ),
    **_namesakes(
        np, vectors, "sort argsort searchsorted digitize interp polyval cumsum cumprod diff convolve"
    ),
    **_namesakes(
        np, vectors, "flip roll concatenate append insert delete tile atleast_1d atleast_2d squeeze"
    ),
    **_namesakes(np, vectors, "take flatnonzero flipud fliplr repeat expand_dims split correlate"),
    **_namesakes(np, vectors, "hstack vstack stack column_stack block"),
    **_namesakes(np, linear_algebra, "matmul dot inner outer cross diag trace fill_diagonal"),
    **_namesakes(np.linalg, linear_algebra, "norm solve inv det matrix_power cholesky"),
    np.amax: reductions.array_max,
    np.amin: reductions.array_min,
    np.radians: each.deg2rad,
    np.degrees: each.rad2deg,
    np.ndarray.sort: vectors.sort_in_place,
    functools.reduce: python.reduce,
    copy.copy: python.copy,
    copy.deepcopy: python.deepcopy,
    apply: operators.apply,
    operator.contains: python.contains,
}
TABLE_METHODS = {name: getattr(python, f"table_{name}") for name in ("get", "keys", "values", "items")}
ARRAY_METHODS: dict[str, Any] = {
    **{name: getattr(np, name) for name in (*_REDUCTIONS, "dot", "cumsum", "trace", "searchsorted", "round")},
    **{
        name: getattr(np, name)
        for name in ("copy", "ravel", "transpose", "squeeze", "cumprod", "take", "nonzero", "diagonal")
    },
    **{
        name: getattr(np.ndarray, name)
        for name in ("fill", "sort", "astype", "reshape", "flatten", "item", "tolist")
    },
    "clip": each.array_clip,
}
