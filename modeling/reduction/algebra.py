"""Symbolic derivatives, and the linear structure of expressions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..expressions import ONE, ZERO, Expression, node, symbol, walk
from ..functions import cos, cosh, if_else, log, sign, sin, sinh, sqrt

# A sum that is this small beside its terms is only their rounding.
_CANCELLED = 1e-14


def is_zero(expression: Expression) -> bool:
    return expression.op == "number" and expression.value == 0


# Each takes the node, then its arguments, then their derivatives.
_RULES: Mapping[str, Callable[..., Any]] = {
    "add": lambda f, a, b, da, db: da + db,
    "sub": lambda f, a, b, da, db: da - db,
    "mul": lambda f, a, b, da, db: da * b + a * db,
    "div": lambda f, a, b, da, db: (da - f * db) / b,
    "pow": lambda f, a, b, da, db: b * a ** (b - 1) * da + f * log(a) * db,
    "neg": lambda f, a, da: -da,
    "abs": lambda f, a, da: sign(a) * da,
    "sqrt": lambda f, a, da: da / (2 * f),
    "exp": lambda f, a, da: f * da,
    "log": lambda f, a, da: da / a,
    "sin": lambda f, a, da: cos(a) * da,
    "cos": lambda f, a, da: -sin(a) * da,
    "tan": lambda f, a, da: (1 + f * f) * da,
    "asin": lambda f, a, da: da / sqrt(1 - a * a),
    "acos": lambda f, a, da: -da / sqrt(1 - a * a),
    "atan": lambda f, a, da: da / (1 + a * a),
    "atan2": lambda f, a, b, da, db: (b * da - a * db) / (a * a + b * b),
    "sinh": lambda f, a, da: cosh(a) * da,
    "cosh": lambda f, a, da: sinh(a) * da,
    "tanh": lambda f, a, da: (1 - f * f) * da,
    "minimum": lambda f, a, b, da, db: if_else(a <= b, da, db),
    "maximum": lambda f, a, b, da, db: if_else(a >= b, da, db),
    "if_else": lambda f, c, a, b, dc, da, db: ZERO if is_zero(da) and is_zero(db) else if_else(c, da, db),
}


def differentiate(root: Expression, rate_of_leaf: Callable[[Expression], Expression]) -> Expression:
    """The chain rule, given the derivative of each symbol and of time. Steps count as level."""
    rates: dict[Expression, Expression] = {}
    for found in walk([root]):
        if found.op in ("symbol", "time"):
            rates[found] = rate_of_leaf(found)
        elif found.op in _RULES and not all(is_zero(rates[arg]) for arg in found.args):
            rates[found] = _RULES[found.op](found, *found.args, *(rates[arg] for arg in found.args))
        else:
            rates[found] = ZERO
    return rates[root]


def partial_derivative(root: Expression, name: str) -> Expression:
    return differentiate(root, lambda leaf: ONE if leaf.value == name else ZERO)


@dataclass(frozen=True, eq=False)
class Terms:
    """An expression as a sum: symbols with their numeric factors, and whatever else is added to them."""

    factors: Mapping[str, float]
    others: Mapping[Expression, float]
    some_cancel: bool
    """Whether the expression also holds terms that come to nothing, as in `x - x`."""

    def total(self) -> Expression:
        named = ((symbol(name), factor) for name, factor in self.factors.items())
        return sum((factor * term for term, factor in (*named, *self.others.items())), ZERO)


def terms_of(root: Expression) -> Terms:
    weights = {root: 1.0}
    factors: dict[str, float] = {}
    others = {}
    for found in reversed(list(walk([root]))):
        weight = weights.get(found)
        if not weight or is_zero(found):
            continue
        shares = _shares(found)
        for arg, share in shares:
            weights[arg] = weights.get(arg, 0.0) + share * weight
        if found.op == "symbol":
            factors[found.value] = factors.get(found.value, 0.0) + weight
        elif not shares:
            others[found] = weight
    some_cancel = not (all(factors.values()) and all(weights.values()))
    return Terms({name: factor for name, factor in reversed(factors.items()) if factor}, others, some_cancel)


def _shares(found: Expression) -> tuple[tuple[Expression, float], ...]:
    if found.op == "neg":
        return ((found.args[0], -1.0),)
    if found.op not in ("add", "sub", "mul", "div"):
        return ()
    left, right = found.args
    if found.op in ("add", "sub"):
        return (left, 1.0), (right, 1.0 if found.op == "add" else -1.0)
    if right.op == "number" and right.value:
        return ((left, right.value if found.op == "mul" else 1 / right.value),)
    return ((right, left.value),) if found.op == "mul" and left.op == "number" else ()


def solve_linear(residual: Expression, name: str) -> Expression | None:
    """The value of the symbol `name` that makes `residual` zero, if it is linear in it."""
    line = line_in(residual, name)
    return None if line is None or is_zero(line.slope) else line.root


@dataclass(frozen=True, eq=False)
class Line:
    """An expression as `slope * x + rest`."""

    slope: Expression
    rest: Expression

    @property
    def root(self) -> Expression:
        return -self.rest / self.slope

    def root_or(self, otherwise: Expression) -> Expression:
        """The root, or `otherwise` where slope and rest both cancel, so that any value would do."""
        is_flat, is_met = (abs(part) <= _CANCELLED * _size_of_terms(part) for part in (self.slope, self.rest))
        return if_else(is_flat & is_met, otherwise, self.root)


def _size_of_terms(root: Expression) -> Expression:
    """What an expression would come to if none of its terms offset another."""
    sizes: dict[Expression, Expression] = {}
    for found in walk([root]):
        parts = [sizes[arg] for arg in found.args]
        match found.op:
            case "add" | "sub":
                sizes[found] = parts[0] + parts[1]
            case "mul":
                sizes[found] = parts[0] * parts[1]
            case "div":
                sizes[found] = parts[0] / abs(found.args[1])
            case "neg":
                sizes[found] = parts[0]
            case "if_else":
                sizes[found] = if_else(found.args[0], *parts[1:])
            case _:
                sizes[found] = abs(found)
    return sizes[root]


def line_in(residual: Expression, name: str) -> Line | None:
    """`residual` as a line in the symbol `name`, or None if it is curved."""
    slopes: dict[Expression, Expression] = {}
    rests: dict[Expression, Expression] = {}
    for found in walk([residual]):
        if found.op == "symbol" and found.value == name:
            slopes[found], rests[found] = ONE, ZERO
            continue
        involved = [arg in slopes for arg in found.args]
        if not any(involved):
            continue
        if found.op in ("add", "sub", "neg"):
            slope = node(found.op, *(slopes.get(arg, ZERO) for arg in found.args))
        elif (found.op == "mul" and not all(involved)) or (found.op == "div" and not involved[1]):
            slope = node(found.op, *(slopes.get(arg, arg) for arg in found.args))
        elif found.op == "if_else" and not involved[0]:
            slope = node("if_else", found.args[0], *(slopes.get(arg, ZERO) for arg in found.args[1:]))
        else:
            return None
        slopes[found] = slope
        rests[found] = node(found.op, *(rests.get(arg, arg) for arg in found.args))
    return Line(slopes.get(residual, ZERO), rests.get(residual, residual))
