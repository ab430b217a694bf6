"""NumPy's constructors and elementwise functions. These give NaN and infinity without an error."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .arrays import as_array, copy, elementwise, filled, is_array_like, load, reshaped, row, write
from .code import Code
from .picking import nonzero
from .prelude import vectors
from .scalars import as_double, binary, converted, negation, number, truth, whole
from .values import CONSTANT, NONE, Array, Items, Kind, Known, Scalar, Span, Value

_SAME_NAME = "sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan sinh cosh tanh floor ceil trunc fabs"
_C_FUNCTIONS = {
    **{name: name for name in f"{_SAME_NAME} hypot copysign nextafter".split()},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    "rint": "wt_round",
}
_OPERATORS = {
    "add": "+",
    "subtract": "-",
    "multiply": "*",
    "divide": "/",
    "floor_divide": "//",
    "mod": "%",
    "power": "**",
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
}


def magnitude(code: Code, value: Value) -> Scalar:
    scalar = code.named(number(code, value))
    if scalar.kind is Kind.FLOAT:
        return replace(scalar, code=f"fabs({scalar.code})")
    if scalar.kind is Kind.BOOL:
        return replace(scalar, kind=Kind.INT) if scalar.numpy is False else scalar
    negative = code.scalar(binary(code, "-", Known(0), scalar)).code
    return replace(scalar, code=f"({scalar.code} < 0 ? {negative} : {scalar.code})")


def rounded(code: Code, a: Value, decimals: Value | None = None) -> Value:
    digits = 0 if decimals is None else code.constant(decimals, "the number of digits")
    if abs(digits) > 22:
        code.refuse("only up to 22 digits translate")
    there, back = ("*", "/") if digits >= 0 else ("/", "*")

    def one(element: Value) -> Value:
        x, scale = _as_numpy(code, element), f"1e{abs(digits)}"
        if x.kind is not Kind.FLOAT and digits >= 0:
            return x
        result = Scalar(f"(wt_round({as_double(code, x)} {there} {scale}) {back} {scale})", Kind.FLOAT, True)
        return result if x.kind is Kind.FLOAT else _as_numpy(code, whole(code, "trunc", result))

    return elementwise(code, one, [a])


def transposed(code: Code, a: Value) -> Value:
    array = as_array(code, a)
    return replace(array, shape=array.shape[::-1], strides=array.strides[::-1])


def _flat_view(code: Code, a: Value) -> Value:
    """What `.flat` gives. Unlike `ravel`, it never copies a vector."""
    return a if isinstance(a, Span) else _flat(code, a)


def _diagonal(code: Code, a: Value) -> Value:
    """NumPy gives a view that may only be read."""
    matrix = as_array(code, a)
    if len(matrix.shape) != 2:
        code.refuse("it only translates for a matrix")
    down, along = matrix.strides
    stride = down + along if isinstance(down, int) and isinstance(along, int) else f"({down} + {along})"
    return replace(matrix, shape=(min(matrix.shape),), strides=(stride,), roots=matrix.roots | {CONSTANT})


def _as_numpy(code: Code, value: Value) -> Scalar:
    return replace(code.named(number(code, value)), numpy=True)


def _ufunc(function: Callable[..., Value], count: int) -> Callable[..., Value]:
    def apply(code: Code, *operands: Value) -> Value:
        if len(operands) != count:
            code.refuse(f"it translates with {count} argument{'s' * (count > 1)} only")
        return elementwise(
            code, lambda *parts: function(code, *(_as_numpy(code, p) for p in parts)), operands
        )

    return apply


def _c_function(name: str, code: Code, *operands: Scalar) -> Value:
    if all(operand.kind is Kind.BOOL for operand in operands):
        code.refuse("NumPy computes this in half precision for Booleans. Convert with float()")
    return Scalar(f"{name}({', '.join(as_double(code, operand) for operand in operands)})", Kind.FLOAT, True)


def _operator(sign: str, code: Code, a: Scalar, b: Scalar) -> Value:
    return binary(code, sign, a, b)


def _test(name: str, code: Code, x: Scalar) -> Value:
    return Scalar(f"({name}({as_double(code, x)}) != 0)", Kind.BOOL, True)


def _logical(sign: str, code: Code, a: Scalar, b: Scalar) -> Value:
    return _as_numpy(code, binary(code, sign, truth(code, a), truth(code, b)))


def _sign(code: Code, x: Scalar) -> Value:
    return Scalar(f"({x.code} > 0 ? 1 : {x.code} < 0 ? -1 : {x.code} == 0 ? 0 : {x.code})", x.kind, True)


def _where(code: Code, condition: Scalar, a: Scalar, b: Scalar) -> Value:
    kind = max(a.kind, b.kind)
    test = code.scalar(truth(code, condition)).code
    return Scalar(f"({test} ? {converted(code, a, kind)} : {converted(code, b, kind)})", kind, True)


def _extreme(sign: str, code: Code, a: Scalar, b: Scalar) -> Value:
    """Unlike Python's `max` and `min`, NumPy's give NaN if either operand is."""
    test = code.scalar(binary(code, sign, a, b)).code
    return _where(code, Scalar(f"({test} || isnan({as_double(code, a)}))", Kind.BOOL), a, b)


def _cast(kind: Kind, code: Code, value: Value, /) -> Value:
    if isinstance(value, Span):
        return elementwise(code, partial(_cast, kind, code), [value])
    if is_array_like(value):
        return copy(code, as_array(code, value), kind)
    if kind is Kind.FLOAT:
        return Scalar(as_double(code, value), kind, True)
    return _as_numpy(code, whole(code, "trunc", value) if kind is Kind.INT else truth(code, value))


def _kind(code: Code, dtype: Value, default: Kind) -> Kind:
    if dtype is NONE:
        return default
    kind = Kind.of_dtype(np.dtype(code.constant(dtype, "the dtype")))
    if kind is None:
        code.refuse("only arrays of float64, int64 or bool translate")
    return kind


def _shape(code: Code, shape: Value) -> tuple[int, ...]:
    sizes = np.atleast_1d(code.constant(shape, "the shape of an array"))
    if sizes.dtype.kind != "i" or sizes.min() < -1:
        code.refuse(f"{tuple(sizes.tolist())} is not a shape")
    return tuple(sizes.tolist())


def _kind_of(code: Code, value: Value) -> Kind:
    if isinstance(value, Span):
        return value.vector.kind
    return as_array(code, value).kind if is_array_like(value) else number(code, value).kind


def _array(code: Code, object: Value, dtype: Value = NONE) -> Value:
    return _cast(_kind(code, dtype, _kind_of(code, object)), code, object)


def _asarray(code: Code, a: Value, dtype: Value = NONE) -> Value:
    if isinstance(a, Span) and _kind(code, dtype, a.vector.kind) is a.vector.kind:
        return a
    if not is_array_like(code.certain(a)):
        return _array(code, a, dtype)
    array = as_array(code, a)
    return array if _kind(code, dtype, array.kind) is array.kind else _array(code, array, dtype)


def _converted(dtype: type, code: Code, value: Value, /) -> Value:
    return _asarray(code, value, Known(dtype))


def _full(code: Code, shape: Value, fill_value: Value, dtype: Value = NONE) -> Value:
    return filled(code, _shape(code, shape), fill_value, _kind(code, dtype, _kind_of(code, fill_value)))


def _full_like(code: Code, a: Value, fill_value: Value, dtype: Value = NONE) -> Value:
    if isinstance(a, Span):
        return Span(
            filled(code, a.vector.shape, number(code, fill_value), _kind(code, dtype, a.vector.kind)),
            a.length,
        )
    like = as_array(code, a)
    return filled(code, like.shape, fill_value, _kind(code, dtype, like.kind))


def _uniform(element: float) -> Callable[..., Value]:
    return lambda code, shape, dtype=NONE: _full(code, shape, Known(element), dtype)


def _uniform_like(element: float) -> Callable[..., Value]:
    return lambda code, a, dtype=NONE: _full_like(code, a, Known(element), dtype)


def _shape_of(code: Code, a: Value) -> tuple[Value, ...]:
    a = code.certain(a)
    if isinstance(a, Span):
        return (a.length,)
    return tuple(map(Known, as_array(code, a).shape)) if is_array_like(a) else ()


def _size(code: Code, a: Value) -> Value:
    return a.length if isinstance(a, Span) else Known(_flat(code, a).size)


def _flat(code: Code, a: Value) -> Array:
    array = as_array(code, a if is_array_like(code.certain(a)) else Items((a,)))
    return array if len(array.shape) == 1 else reshaped(code, array, (-1,))


def _ravel(code: Code, a: Value) -> Value:
    if isinstance(a, Span):
        return a if a.vector.strides == (1,) else _array(code, a)
    flat = _flat(code, a)
    # Of a strided vector NumPy makes a copy.
    return flat if flat.strides == (1,) else copy(code, flat)


def _reshape(code: Code, a: Value, *shape: Value) -> Value:
    return reshaped(code, as_array(code, a), _shape(code, shape[0] if len(shape) == 1 else Items(shape)))


def _fill(code: Code, a: Value, value: Value) -> Value:
    write(code, a if isinstance(a, Span) else as_array(code, a), number(code, value))
    return NONE


def _item(code: Code, a: Value) -> Value:
    flat = _flat(code, a)
    if flat.size != 1:
        code.refuse("only an array of one element has an item")
    return replace(load(code, flat), numpy=False)


def _tolist(code: Code, a: Value) -> Value:
    if not is_array_like(a):
        return replace(number(code, a), numpy=False)
    array = as_array(code, a)
    rows = (row(array, str(position)) for position in range(array.shape[0]))
    return Items(tuple(_tolist(code, part if part.shape else load(code, part)) for part in rows), list)


def _nonzero(code: Code, a: Value) -> Value:
    return Items(tuple(nonzero(code, a if isinstance(a, Span) else as_array(code, a))))


def _where_or_positions(code: Code, *operands: Value) -> Value:
    return _nonzero(code, *operands) if len(operands) == 1 else _ufunc(_where, 3)(code, *operands)


def _most_rows(code: Code, a: Value) -> Value:
    return Known((a.vector if isinstance(a, Span) else as_array(code, a)).shape[0])


FUNCTIONS: dict[Any, Callable[..., Value]] = {
    **{
        getattr(np, name): _ufunc(partial(_c_function, c_name), getattr(np, name).nin)
        for name, c_name in _C_FUNCTIONS.items()
    },
    **{getattr(np, name): _ufunc(partial(_operator, sign), 2) for name, sign in _OPERATORS.items()},
    **{getattr(np, name): _ufunc(partial(_test, name), 1) for name in ("isnan", "isinf", "isfinite")},
    np.logical_and: _ufunc(partial(_logical, "&"), 2),
    np.logical_or: _ufunc(partial(_logical, "|"), 2),
    np.logical_xor: _ufunc(partial(_logical, "^"), 2),
    np.logical_not: _ufunc(lambda code, x: _as_numpy(code, negation(code, truth(code, x))), 1),
    np.maximum: _ufunc(partial(_extreme, ">="), 2),
    np.minimum: _ufunc(partial(_extreme, "<="), 2),
    np.absolute: _ufunc(magnitude, 1),
    np.sign: _ufunc(_sign, 1),
    np.where: _where_or_positions,
    np.nonzero: _nonzero,
    vectors.most_rows: _most_rows,
    np.round: rounded,
    np.around: rounded,
    **{dtype: partial(_converted, dtype) for dtype in (np.float64, np.int64, np.bool_)},
    np.array: _array,
    np.asarray: _asarray,
    np.copy: lambda code, a: _array(code, a),
    np.full: _full,
    np.full_like: _full_like,
    np.zeros: _uniform(0.0),
    np.empty: _uniform(0.0),
    np.ones: _uniform(1.0),
    np.zeros_like: _uniform_like(0.0),
    np.empty_like: _uniform_like(0.0),
    np.ones_like: _uniform_like(1.0),
    np.shape: lambda code, a: Items(_shape_of(code, a)),
    np.ndim: lambda code, a: Known(len(_shape_of(code, a))),
    np.size: _size,
    np.ravel: _ravel,
    np.flatiter: _flat_view,
    np.diagonal: _diagonal,
    np.transpose: transposed,
    np.reshape: _reshape,
    np.ndarray.reshape: _reshape,
    np.ndarray.flatten: lambda code, a: copy(code, _flat(code, a)),
    np.ndarray.astype: _array,
    np.ndarray.fill: _fill,
    np.ndarray.item: _item,
    np.ndarray.tolist: _tolist,
}
