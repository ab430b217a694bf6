"""Lets a model rest on the step of a `sign`, as dry friction or a sliding-mode controller does.

An integrator can only hop to and fro across a step, in tiny strides. So where it drives the states, the step
becomes a steep ramp, entered and left at events. On it the integrator finds the balance between the two
sides, which is the motion that Filippov defined.
"""

from __future__ import annotations

from collections.abc import Iterable

from ..expressions import Expression, Rewriter, symbol, symbols_in
from ..functions import if_else
from ..printing import text_of
from .extraction import Switch
from .scalars import Scalars
from .sorting import Solution

# Of the argument's usual size: below the integrator's tolerance, and far above rounding.
_HALF_WIDTH = 1e-8


class Ramps:
    def __init__(self, states: Iterable[str], solution: Solution, scalars: Scalars) -> None:
        """Puts ramps into the solution's implicit equations, but for a `sign` of their own unknowns."""
        self._scalars = scalars
        self._known, self._open = set(states), set(solution.iterated)
        self.switches: list[Switch] = []
        self.put_into = Rewriter(self._ramp)
        """Gives an expression with a ramp for each `sign` of what moves, and adds to `switches`."""
        for loop in solution.loops:
            for row in loop:
                residual = solution.residuals[row]
                solution.residuals[row] = residual.rewritten(self.put_into(residual.expression))
            solved = {solution.iterated[row] for row in loop}
            self._known |= solved
            self._open -= solved

    def _ramp(self, found: Expression) -> Expression:
        names = symbols_in(found) if found.op == "sign" else ()
        if self._known.isdisjoint(names) or not self._open.isdisjoint(names):
            return found
        argument = found.args[0]
        edge = _HALF_WIDTH * self._scalars.size_of(argument)
        is_above, is_below = (self._switch(side, found) for side in (argument > edge, argument < -edge))
        return if_else(is_above, 1, if_else(is_below, -1, argument / edge))

    def _switch(self, comparison: Expression, step: Expression) -> Expression:
        self.switches.append(Switch(f"ramp({len(self.switches)})", comparison, text_of(step)))
        return symbol(self.switches[-1].name)
