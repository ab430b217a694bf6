"""Python's operators on single numbers, in C, wherever the two languages differ too."""

from __future__ import annotations

import ast
import operator
import re
import warnings
from collections.abc import Callable
from typing import Any

from .code import Code, c_operand, is_symbol
from .listing import names_in
from .values import (
    NONE,
    Items,
    Kind,
    Known,
    Maybe,
    Scalar,
    Span,
    Table,
    Value,
    is_array,
    is_known,
    number_kind,
    unwrap,
    wrap,
)

OPERATORS: dict[type, tuple[str, Callable[[Any, Any], Any]]] = {
    ast.Add: ("+", operator.add),
    ast.Sub: ("-", operator.sub),
    ast.Mult: ("*", operator.mul),
    ast.Div: ("/", operator.truediv),
    ast.FloorDiv: ("//", operator.floordiv),
    ast.Mod: ("%", operator.mod),
    ast.Pow: ("**", operator.pow),
    ast.BitAnd: ("&", operator.and_),
    ast.BitOr: ("|", operator.or_),
    ast.BitXor: ("^", operator.xor),
    ast.LShift: ("<<", operator.lshift),
    ast.RShift: (">>", operator.rshift),
    ast.Eq: ("==", operator.eq),
    ast.NotEq: ("!=", operator.ne),
    ast.Lt: ("<", operator.lt),
    ast.LtE: ("<=", operator.le),
    ast.Gt: (">", operator.gt),
    ast.GtE: (">=", operator.ge),
}
_UNARY: dict[type, Any] = {ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Invert: operator.invert}
FUNCTIONS = dict(OPERATORS.values())
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_CHECKED_INTEGER = {
    "+": "wt_add",
    "-": "wt_subtract",
    "*": "wt_multiply",
    "**": "wt_power",
    "<<": "wt_shift_left",
}
_INTEGER_LITERAL = re.compile(r"\(?(-?\d+)(?:LL)?\)?")
_OVERFLOW = "OverflowError: an integer left the 64 bits that it has in C"


def fold(code: Code, function: Callable[..., Any], *arguments: Value, **keywords: Value) -> Value:
    """Let Python compute it now. An exception becomes a failure of this path at run time."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return wrap(function(*map(unwrap, arguments), **{k: unwrap(v) for k, v in keywords.items()}))
    except (ArithmeticError, ValueError, LookupError) as error:
        code.fail(f"{type(error).__name__}: {error}")
    except TypeError as error:
        code.refuse(f"Python refuses it too ({error})")


def number(code: Code, value: Value) -> Scalar:
    scalar = code.scalar(value)
    if scalar.kind is Kind.SYMBOL:
        code.refuse("a text or Enum that varies at run time can only be assigned and compared")
    return scalar


def integer(code: Code, value: Value, what: str) -> Scalar:
    scalar = number(code, value)
    if scalar.kind is Kind.FLOAT:
        code.make_powers_whole(scalar)
        code.refuse(f"{what} must be an int on every path, and this may be a float")
    return scalar


def as_double(code: Code, value: Value) -> str:
    """A number as an operand of floating-point arithmetic, which rounds long integers."""
    if isinstance(value, Known) and number_kind(value) is not None:
        return c_operand(unwrap(fold(code, float, value)))
    scalar = number(code, value)
    return scalar.code if scalar.kind is Kind.FLOAT else f"(double){scalar.code}"


def converted(code: Code, scalar: Scalar, kind: Kind) -> str:
    """A number in a kind at least as wide, with a check that nothing is lost."""
    if kind is not Kind.FLOAT or scalar.kind is Kind.FLOAT:
        return scalar.code
    literal = _INTEGER_LITERAL.fullmatch(scalar.code)
    if literal:
        if float(literal[1]) != int(literal[1]):
            code.refuse(f"the integer {literal[1]} would have to be rounded to a float")
        return c_operand(float(literal[1]))
    if scalar.kind is Kind.INT:
        scalar = code.named(scalar)
        code.fail_if(
            f"wt_is_inexact({scalar.code})", "OverflowError: an integer here may be at most 2**53 in C"
        )
    return f"(double){scalar.code}"


def truth(code: Code, value: Value) -> Value:
    """What `bool` gives."""
    if isinstance(value, Maybe) and value.otherwise is NONE and number_kind(value.value) is not None:
        return Scalar(f"({value.present.code} && {code.scalar(truth(code, value.value)).code})", Kind.BOOL)
    if isinstance(value, Items | Table):
        return Known(bool(value.items if isinstance(value, Items) else value.pairs))
    if is_array(value) or isinstance(value, Maybe | Span):
        code.refuse("an array is neither true nor false. Use .any(), .all() or `is not None`")
    if isinstance(value, Known):
        return Known(bool(value.value))
    scalar = number(code, value)
    return Scalar(scalar.code if scalar.kind is Kind.BOOL else f"({scalar.code} != 0)", Kind.BOOL)


def negation(code: Code, condition: Value) -> Value:
    if isinstance(condition, Known):
        return Known(not condition.value)
    return Scalar(f"(!{code.scalar(condition).code})", Kind.BOOL)


def unary(code: Code, operation: ast.unaryop, value: Value) -> Value:
    if isinstance(value, Known):
        return fold(code, _UNARY[type(operation)], value)
    scalar = number(code, value)
    if scalar.kind is Kind.BOOL and scalar.numpy is not False:
        if not (isinstance(operation, ast.Invert) and scalar.numpy):
            code.refuse("Python's and NumPy's Booleans differ here. Use `not`, or convert with int()")
        return Scalar(f"(!{scalar.code})", Kind.BOOL, True)
    if isinstance(operation, ast.Invert):
        return Scalar(f"(~{integer(code, scalar, 'its operand').code})", Kind.INT, scalar.numpy)
    if isinstance(operation, ast.UAdd):
        return Scalar(scalar.code, max(scalar.kind, Kind.INT), scalar.numpy)
    if scalar.kind is Kind.FLOAT:
        return Scalar(f"(-{scalar.code})", Kind.FLOAT, scalar.numpy)
    return binary(code, "-", Known(0), scalar)


def binary(code: Code, sign: str, left: Value, right: Value) -> Value:
    if is_known(left) and is_known(right):
        return fold(code, FUNCTIONS[sign], left, right)
    if sign in ("==", "!="):
        if isinstance(left, Maybe) or isinstance(right, Maybe):
            code.refuse("a value that may be None must be tested with `is None` first")
        if is_symbol(left) and is_symbol(right):
            return Scalar(f"({code.scalar(left).code} {sign} {code.scalar(right).code})", Kind.BOOL)
    left, right = code.certain(left), code.certain(right)
    kinds = [number_kind(side) for side in (left, right)]
    if Kind.FLOAT in kinds and sign not in COMPARISONS:
        # A known integer may be too long for C and still be fine as a float.
        left, right = (_known_as_float(code, side) if sign != "**" else side for side in (left, right))
    a, b = number(code, left), number(code, right)
    numpy = True if a.numpy or b.numpy else None if None in (a.numpy, b.numpy) else False
    kind = max(a.kind, b.kind)
    if sign in COMPARISONS:
        return Scalar(f"({converted(code, a, kind)} {sign} {converted(code, b, kind)})", Kind.BOOL, numpy)
    if sign in ("&", "|", "^"):
        first, second = (integer(code, side, f"an operand of {sign}").code for side in (a, b))
        return Scalar(f"({first} {sign} {second})", kind, numpy)
    if kind is Kind.BOOL and numpy and sign in ("+", "*"):  # NumPy's `or` and `and`
        return binary(code, "|" if sign == "+" else "&", a, b)
    if kind is Kind.BOOL and numpy is not False and sign != "/":
        code.refuse("arithmetic on two of NumPy's Booleans is not Python's. Convert one with int()")
    if kind is Kind.FLOAT or sign == "/":
        return Scalar(_real_operation(code, sign, left, right, numpy), Kind.FLOAT, numpy)
    may_be_fraction = sign == "**" and not numpy and not (isinstance(right, Known) and right.value >= 0)
    if may_be_fraction and code.root_here() not in code.decisions.whole_powers:
        return _power_of_either_sign(code, a, right, numpy)
    b = code.named(b)
    if numpy and sign in ("//", "%") and not (isinstance(right, Known) and right.value != 0):
        divisor = Scalar(f"({b.code} ? {b.code} : 1)", Kind.INT)
        result = _integer_operation(code, sign, a, divisor, divisor)
        return Scalar(f"({b.code} ? {result} : 0)", Kind.INT, numpy)  # NumPy's answer to a division by zero
    return Scalar(_integer_operation(code, sign, a, b, right), Kind.INT, numpy)


def checked_call(code: Code, function: str, *arguments: Value) -> Scalar:
    """A call of C's mathematics that fails where Python's would raise an exception."""
    held = [code.named(Scalar(as_double(code, argument), Kind.FLOAT)).code for argument in arguments]
    result = code.hold(f"{function}({', '.join(held)})", "double", function)
    problem = "ValueError: math domain or range error"
    code.fail_if(f"wt_is_math_error({result}, {held[0]}, {held[-1]})", problem)
    return Scalar(result, Kind.FLOAT)


def whole(code: Code, rounding: str, value: Value) -> Scalar:
    """The int that `int`, `round`, `floor` or `ceil` makes of a number."""
    scalar = number(code, value)
    if scalar.kind is not Kind.FLOAT:
        return Scalar(scalar.code, Kind.INT)
    rounded = code.hold(f"{rounding}({scalar.code})", "double", "rounded")
    code.fail_if(
        f"!(fabs({rounded}) < 9223372036854775808.0)", "OverflowError: cannot convert this float to an int"
    )
    return Scalar(f"(wt_int){rounded}", Kind.INT)


def _known_as_float(code: Code, value: Value) -> Value:
    is_plain_integer = isinstance(value, Known) and type(value.value) is int
    return fold(code, float, value) if is_plain_integer else value


def _real_operation(code: Code, sign: str, left: Value, right: Value, numpy: bool | None) -> str:
    if sign in ("<<", ">>"):
        code.refuse(f"an operand of {sign} must be an int on every path, and this may be a float")
    if sign == "**" and not numpy:
        return checked_call(code, "pow", left, right).code
    first, second = as_double(code, left), as_double(code, right)
    if sign in ("/", "//", "%") and not numpy and not (isinstance(right, Known) and right.value != 0):
        second = code.named(Scalar(second, Kind.FLOAT), "divisor").code
        code.fail_if(f"{second} == 0", "ZeroDivisionError: division by zero")
    function = {"//": "wt_floor_divide", "%": "wt_modulo", "**": "pow"}.get(sign)
    return f"{function}({first}, {second})" if function else f"({first} {sign} {second})"


def _integer_operation(code: Code, sign: str, a: Scalar, b: Scalar, right: Value) -> str:
    positive = isinstance(right, Known) and right.value > 0
    if sign in ("//", "%") and not positive:
        code.fail_if(f"{b.code} == 0", "ZeroDivisionError: division by zero")
    if sign in ("<<", ">>", "**") and not positive:
        code.fail_if(f"{b.code} < 0", "ValueError: a negative shift or power of an integer")
    if sign == "//" and not positive:
        a = code.named(a)
        code.fail_if(f"{b.code} == -1 && {a.code} == LLONG_MIN", _OVERFLOW)
    if sign not in _CHECKED_INTEGER:
        function = {"//": "wt_quotient", "%": "wt_remainder", ">>": "wt_shift_right"}[sign]
        return f"{function}({a.code}, {b.code})"
    result = code.variable("wt_int", "whole")
    code.sources[result] = names_in(f"{a.code} {b.code}")
    code.fail_if(f"{_CHECKED_INTEGER[sign]}({a.code}, {b.code}, &{result})", _OVERFLOW)
    return result


def _power_of_either_sign(code: Code, base: Scalar, exponent: Value, numpy: bool | None) -> Scalar:
    """Python gives an int or a float, by the exponent's sign. A float holds both, up to 2**53."""
    result = checked_call(code, "pow", base, exponent)
    code.powers[result.code] = code.root_here()
    code.fail_if(
        f"fabs({result.code}) > WT_LARGEST_EXACT", "OverflowError: this power may be at most 2**53 in C"
    )
    return Scalar(result.code, Kind.FLOAT, numpy)
