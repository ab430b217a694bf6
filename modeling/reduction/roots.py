"""Roots whose argument may come to rest at zero, as the level of a draining tank does."""

from __future__ import annotations

from ..expressions import Expression, number
from ..functions import floor, if_else
from .algebra import is_zero

# An integrator cannot land on zero exactly. Further below than this, a root is still an error.
_BELOW_ZERO = 1e-6
_DEEPEST_LOOK = 6


def with_room_below_zero(root: Expression) -> Expression:
    """A `sqrt` or `pow` node, made zero where its argument is negative by an integration error."""
    argument, exponent = root.args[0], root.args[1] if root.op == "pow" else number(0.5)
    is_root = (exponent > 0) & (floor(exponent) < exponent)
    if is_zero(is_root) or _is_never_negative(argument, _DEEPEST_LOOK):
        return root
    is_just_below = (argument <= 0) & (argument > -_BELOW_ZERO)
    return if_else(is_just_below if is_root.op == "number" else is_just_below & is_root, 0, root)


def _is_never_negative(found: Expression, depth: int) -> bool:
    if found.op == "number":
        return found.value >= 0
    if found.op in ("abs", "sqrt", "exp", "cosh"):
        return True
    if found.op == "pow":
        return found.args[1].op == "number" and found.args[1].value % 2 == 0
    if found.op == "mul" and found.args[0] is found.args[1]:
        return True
    if depth == 0 or found.op not in ("add", "mul", "div", "minimum", "maximum"):
        return False
    signs = (_is_never_negative(arg, depth - 1) for arg in found.args)
    return any(signs) if found.op == "maximum" else all(signs)
