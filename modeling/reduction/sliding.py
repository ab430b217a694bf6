"""Lets a model rest on the step of a `sign`, as dry friction or a sliding-mode controller does.

An integrator can only hop to and fro across a step, in tiny strides. So in the rates the step becomes a steep
ramp, entered and left at events. On it the integrator finds the balance between the two sides, which is the
motion that Filippov defined.
"""

from __future__ import annotations

from collections.abc import Collection

from ..expressions import Expression, Rewriter, symbol, symbols_in
from ..functions import if_else
from ..printing import text_of
from .extraction import Switch
from .scalars import Scalars

# Of the argument's usual size: below the integrator's tolerance, and far above rounding.
_HALF_WIDTH = 1e-8


class Ramps:
    def __init__(self, states: Collection[str], scalars: Scalars) -> None:
        self._states, self._scalars = states, scalars
        self.switches: list[Switch] = []
        self.put_into = Rewriter(self._ramp)
        """Replaces each `sign` of states in an expression of knowns, and adds to `switches`."""

    def _ramp(self, found: Expression) -> Expression:
        if found.op != "sign" or not any(name in self._states for name in symbols_in(found)):
            return found
        argument = found.args[0]
        edge = _HALF_WIDTH * self._scalars.size_of(argument)
        is_above, is_below = (self._switch(side, found) for side in (argument > edge, argument < -edge))
        return if_else(is_above, 1, if_else(is_below, -1, argument / edge))

    def _switch(self, comparison: Expression, step: Expression) -> Expression:
        self.switches.append(Switch(f"ramp({len(self.switches)})", comparison, text_of(step)))
        return symbol(self.switches[-1].name)
