"""From our expression trees to casadi's."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import casadi
from casadi import SX

from ..expressions import Expression, walk

_CODES: Mapping[str, int] = {
    **{name: getattr(casadi, f"OP_{name.upper()}") for name in ("add", "sub", "mul", "div", "neg", "sign")},
    **{name: getattr(casadi, f"OP_{name.upper()}") for name in ("floor", "ceil", "sqrt", "exp", "log")},
    **{name: getattr(casadi, f"OP_{name.upper()}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(casadi, f"OP_{name.upper()}") for name in ("asin", "acos", "atan", "atan2", "pow")},
    **{name: getattr(casadi, f"OP_{name.upper()}") for name in ("lt", "le", "eq", "ne", "and", "or", "not")},
    "abs": casadi.OP_FABS,
    "minimum": casadi.OP_FMIN,
    "maximum": casadi.OP_FMAX,
}


def column(elements: list[SX]) -> SX:
    return casadi.densify(casadi.vcat(elements)) if elements else SX(0, 1)


class Lowering:
    """Translates trees, and sets aside as constants their largest parts that depend on parameters alone."""

    def __init__(self, parameters: Iterable[str]) -> None:
        self.time = SX.sym("time")
        self.constants: list[SX] = []
        self.constant_values: list[SX] = []
        self._parameters = set(parameters)
        self._symbols: dict[str, SX] = {}
        self._done: dict[Expression, SX] = {}
        self._fixed: set[Expression] = set()
        self._set_aside: dict[Expression, SX] = {}

    def symbol(self, name: str) -> SX:
        if name not in self._symbols:
            self._symbols[name] = SX.sym(name)
        return self._symbols[name]

    def symbols(self, names: Iterable[str]) -> SX:
        return column([self.symbol(name) for name in names])

    def vector(self, roots: Iterable[Expression]) -> SX:
        return column([self.scalar(root) for root in roots])

    def scalar(self, root: Expression) -> SX:
        for found in walk([root], self._done):
            self._done[found] = self._translated(found)
        return self._operand(root)

    def _translated(self, found: Expression) -> SX:
        if found.op == "time":
            return self.time
        if found.op == "symbol":
            if found.value in self._parameters:
                self._fixed.add(found)
            return self.symbol(found.value)
        if self._fixed.issuperset(found.args):
            self._fixed.add(found)
            operands = [self._done[arg] for arg in found.args]
        else:
            operands = [self._operand(arg) for arg in found.args]
        if found.op in ("number", "unit", "no_event"):
            return operands[0] if operands else SX(found.value)
        if found.op == "if_else":
            return casadi.if_else(operands[0], operands[1], operands[2])
        return (SX.unary if len(operands) == 1 else SX.binary)(_CODES[found.op], *operands)

    def _operand(self, found: Expression) -> SX:
        if not found.args or found not in self._fixed:
            return self._done[found]
        if found not in self._set_aside:
            self._set_aside[found] = SX.sym(f"constant({len(self.constants)})")
            self.constants.append(self._set_aside[found])
            self.constant_values.append(self._done[found])
        return self._set_aside[found]
