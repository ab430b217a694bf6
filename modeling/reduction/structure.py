"""The running system: the flat model's equations, merged, reduced to index 1 and sorted."""

from __future__ import annotations

from ...foundation.errors import InputError
from ..expressions import ONE, ZERO, Expression, Rewriter, symbol, symbols_in, walk
from ..flat import Assertion, FlatModel, Origin
from .algebra import differentiate, is_zero, line_in
from .aliases import find_aliases
from .corners import switches_at_corners
from .diagnosis import check_balance, equation_list, listed
from .extraction import Memory, Switch, extract
from .hidden_constraints import with_hidden_constraints
from .index import reduce_index
from .residuals import Residual, base_name, derivative_name, estimate_name
from .scalars import Scalars
from .sliding import Ramps
from .sorting import solve

_SAME_START = 1e-6


class Structure:
    def __init__(self, flat: FlatModel) -> None:
        self.flat = flat
        self.scalars = scalars = Scalars(flat)
        self.extracted = extracted = extract(flat, scalars)
        self.positions = [transport.position for transport in extracted.transports if transport.position]
        self.delayed = [name for transport in extracted.transports for name in transport.leaving]
        self.assigned = [name for name in scalars.declared if name in extracted.assigned]
        self.discretes = [*self.assigned, *(memory.name for memory in extracted.memories)]
        variables = [*scalars.with_role("output", "local", "hidden"), *self.positions]
        unknowns = {name: rank for rank, name in enumerate(variables) if name not in extracted.assigned}
        self._unknowns = unknowns
        self._without_rate = {*scalars.inputs, *self.delayed}
        check_balance(flat, extracted.residuals, unknowns, scalars)

        written = (found for found in walk(r.expression for r in extracted.residuals) if found.op == "der")
        self._differentiated = set(symbols_in(*written))
        self.aliases, remaining = find_aliases(extracted.residuals, unknowns, self._preference)
        for name, kept in self.aliases.items():
            scalars.share_nominal(symbols_in(kept)[0], name)
        for transport in extracted.transports:
            for name, entering in zip(transport.leaving, transport.entering, strict=True):
                scalars.lend_nominal(name, entering)
        self.merge = Rewriter(self._merged)
        """Takes aliases and `der` out of an extracted expression."""
        self._restarted = set(symbols_in(*(self.merge(symbol(name)) for name in extracted.restarted)))
        system = reduce_index(
            with_hidden_constraints([self.merged_residual(residual) for residual in remaining], unknowns),
            {name: None for name in unknowns if name not in self.aliases},
            self._rate_of,
            scalars,
            lambda name: (name in self._restarted, scalars.has_chosen_start(name)),
        )
        self.residuals, self.states, self.unknowns = system.residuals, system.states, system.unknowns
        self._defined = {*self.states, *self.unknowns}
        self.selection = selection = system.selection
        estimates = set(map(estimate_name, selection.estimated))
        self.started = [name for name in self.states if name not in estimates] + selection.started
        """The variables that need a start value or an initial equation."""
        self._refuse_whole_number_states()
        guessed = {*selection.estimated, *selection.distances}
        self.solution = solve(
            self.residuals, self.unknowns, lambda name: name in guessed or scalars.is_worth_iterating(name)
        )
        self._refuse_repeated_equations()
        ramps = Ramps(self.states, self.solution, scalars)
        self.rates = [ramps.put_into(self.close(symbol(derivative_name(name)))) for name in self.states]
        """Each state's derivative, in terms of the knowns and the iterated unknowns."""
        self.ramp_edges = ramps.switches
        extracted.switches += self.ramp_edges
        self.corners = self._corners()
        extracted.switches += self.corners
        tied = self._differentiated.intersection(unknowns).difference(self.started)
        self.overruled = sorted(filter(scalars.has_chosen_start, tied))
        """The variables under der() that have a chosen start value, but follow from other states."""
        if not flat.steady_paths:
            self._watch_lost_starts()

    def _refuse_whole_number_states(self) -> None:
        for name in self.started:
            if name in self.scalars.declared and self.scalars.declared[name].value_type is not float:
                raise InputError(
                    f"{self.flat.name}: '{name}' stands under der(), so it must be real. "
                    f"Write its default with a point: {self.scalars.defaults[name]}"
                )

    def _refuse_repeated_equations(self) -> None:
        """Counting cannot see that `x + y == 1` and `2 * x + 2 * y == 2` are one equation."""
        solution = self.solution
        for row in (loop[0] for loop in solution.loops if len(loop) == 1):
            name = solution.iterated[row]
            line = line_in(solution.residuals[row].expression, name)
            if line is not None and is_zero(line.slope):
                loop = next(block.unknowns for block in solution.blocks if name in block.unknowns)
                raise InputError(
                    f"{self.flat.name} is under-determined in: {listed(loop)}. This equation only repeats or "
                    f"contradicts the others for them. Replace it:{equation_list([solution.residuals[row]])}"
                )

    def _corners(self) -> list[Switch]:
        extracted = self.extracted
        stepwise = {*self.scalars.parameters, *self.discretes, *(one.name for one in extracted.switches)}
        watched = [
            *(side for switch in extracted.switches for side in switch.comparison.args),
            *(value for transport in extracted.transports for value in transport.entering),
        ]
        roots = [*self.rates, *map(self.close, watched), *(one.expression for one in self.solution.residuals)]
        return switches_at_corners(roots, stepwise)

    def _watch_lost_starts(self) -> None:
        """Warn where a constraint overrules a chosen start value, as for two rigidly joined tanks."""
        scalars = self.scalars
        for name in self.overruled:
            self.warn_at_start(
                f"start_is_met({name})",
                abs(symbol(name) - scalars.settable_start(name)) <= _SAME_START * scalars.nominal_of(name),
                f"The start value of '{name}' is not used, since it follows from other states.",
            )

    def warn_at_start(self, name: str, holds: Expression, message: str) -> Memory:
        """Add a warning for a condition that must hold at the start only. `name` remembers whether it did."""
        memory = Memory(name, holds, symbol(name), Origin("", self.flat.name))
        self.extracted.memories.append(memory)
        self.discretes.append(name)
        # First, since it may be the cause of a requirement that fails at the start.
        self.extracted.assertions.insert(0, Assertion(symbol(name), message, False, memory.origin))
        return memory

    def _preference(self, name: str) -> tuple[int, ...]:
        declared = self.scalars.declared.get(name)
        return (
            name in self.positions,
            self.scalars.has_chosen_start(name),
            name in self._differentiated,
            declared is not None and not declared.port_kind,
            -self._unknowns[name],
        )

    def _merged(self, found: Expression) -> Expression:
        if found.op == "symbol":
            return self.aliases.get(found.value, found)
        return self._rate_of(found.args[0]) if found.op == "der" else found

    def merged_residual(self, residual: Residual) -> Residual:
        try:
            return residual.rewritten(self.merge(residual.expression))
        except InputError as error:
            raise InputError(f"{residual.source.text_and_place}\n{error}") from None

    def _rate_of(self, expression: Expression) -> Expression:
        return differentiate(expression, self._rate_of_leaf)

    def _rate_of_leaf(self, leaf: Expression) -> Expression:
        if leaf.op == "time":
            return ONE
        if leaf.value in self._without_rate:
            subject = (
                f"the input '{leaf.value}'" if leaf.value in self.scalars.declared else "a delayed value"
            )
            raise InputError(
                f"The model needs the derivative of {subject}, which may jump. "
                "Put a lag or a resistance between it and the state that it sets."
            )
        return symbol(derivative_name(leaf.value)) if base_name(leaf.value) in self._unknowns else ZERO

    def check_derivatives(self, names: list[str]) -> None:
        for name in names:
            if name.startswith("der(") and name not in self._defined:
                raise InputError(
                    f"{self.flat.name} uses {name} in an event, a requirement or an initial equation, but "
                    f"'{base_name(name)}' is not a state. Define that derivative in equations()."
                )

    def close(self, expression: Expression) -> Expression:
        """An extracted expression in terms of the knowns and the iterated unknowns."""
        merged = self.merge(expression)
        self.check_derivatives(symbols_in(merged))
        return self.solution.close(merged)
