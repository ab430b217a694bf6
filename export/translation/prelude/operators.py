"""Operators as functions: those of `operator`, and the one behind the functions of `wetend.modeling`."""

# mypy: ignore-errors
import numpy as np

from ....modeling.operations import NUMERIC


def apply(op, *operands):
    for operand in operands:
        assert np.ndim(operand) == 0, "it only translates for single numbers. Use NumPy's function"
    return NUMERIC[op](*operands)


def neg(a, /):
    return -a


def not_(a, /):
    return not a


def add(a, b, /):
    return a + b


def sub(a, b, /):
    return a - b


def mul(a, b, /):
    return a * b


def truediv(a, b, /):
    return a / b


def floordiv(a, b, /):
    return a // b


def mod(a, b, /):
    return a % b


def lt(a, b, /):
    return a < b


def le(a, b, /):
    return a <= b


def gt(a, b, /):
    return a > b


def ge(a, b, /):
    return a >= b


def eq(a, b, /):
    return a == b


def ne(a, b, /):
    return a != b
