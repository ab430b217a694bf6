"""Mathematical functions for equations. Each takes expressions, arrays or plain numbers."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

from ..foundation.errors import InputError
from .expressions import Expression, apply, number


def _function(op: str, documentation: str) -> Callable[[Any], Any]:
    def function(x: Any) -> Any:
        return apply(op, x)

    function.__name__ = function.__qualname__ = op
    function.__doc__ = documentation
    return function


sqrt = _function("sqrt", "The square root. For a flow that may stop or reverse, see `signed_sqrt`.")
exp = _function("exp", "The exponential.")
log = _function("log", "The natural logarithm.")
sin = _function("sin", "The sine of an angle in radians.")
cos = _function("cos", "The cosine of an angle in radians.")
tan = _function("tan", "The tangent of an angle in radians.")
asin = _function("asin", "The inverse sine.")
acos = _function("acos", "The inverse cosine.")
atan = _function("atan", "The inverse tangent.")
sinh = _function("sinh", "The hyperbolic sine.")
cosh = _function("cosh", "The hyperbolic cosine.")
tanh = _function("tanh", "The hyperbolic tangent.")
sign = _function("sign", "-1, 0 or 1. A model may rest on its step, as with dry friction.")
floor = _function("floor", "The largest whole number not above x. Each jump is an event.")
ceil = _function("ceil", "The smallest whole number not below x. Each jump is an event.")


def atan2(y: Any, x: Any) -> Any:
    """The angle of the point (x, y)."""
    return apply("atan2", y, x)


def minimum(first: Any, second: Any, *more: Any) -> Any:
    """The least of the values. It makes no event."""
    return reduce(lambda a, b: apply("minimum", a, b), (second, *more), first)


def maximum(first: Any, second: Any, *more: Any) -> Any:
    """The greatest of the values. It makes no event."""
    return reduce(lambda a, b: apply("maximum", a, b), (second, *more), first)


def clip(x: Any, lowest: Any, highest: Any) -> Any:
    """`x` held within bounds. It makes no event."""
    return minimum(maximum(x, lowest), highest)


def if_else(condition: Any, then: Any, otherwise: Any) -> Any:
    """`then` while the condition holds, else `otherwise`. The integrator locates each change."""
    return apply("if_else", condition, then, otherwise)


def interpolate(x: Any, points: Any, values: Any) -> Any:
    """Straight lines through `values` at the rising `points`, and level beyond the ends."""
    if len(points) != len(values) or len(points) == 0:
        raise InputError(
            f"interpolate() needs one value for each point, not {len(values)} for {len(points)}."
        )
    result = values[0]
    for index in range(1, len(points)):
        width = points[index] - points[index - 1]
        if not isinstance(width, Expression) and width <= 0:
            raise InputError(f"The points of interpolate() must rise, but point {index} does not.")
        result = result + (values[index] - values[index - 1]) * clip((x - points[index - 1]) / width, 0, 1)
    return result


def signed_sqrt(x: Any, band: Any) -> Any:
    """`sign(x) * sqrt(abs(x))`, rounded off near zero so that its slope there is `1 / sqrt(band)`.

    It is smooth and rising. Away from zero, its relative error is `(band / x)**2 / 4`.
    """
    return x / sqrt(sqrt(x * x + band * band))


def constant(value: float, unit: str) -> Any:
    """A number with a unit, which takes part in the check of units."""
    return Expression("unit", (number(value),), unit)
