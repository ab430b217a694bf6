"""The system that is solved at the start, where states and discretes are unknown too."""

from __future__ import annotations

from collections.abc import Iterator

from ...foundation.errors import InputError
from ..expressions import ZERO, Expression, substitution, symbol, symbols_in
from ..flat import Equation, Origin
from .diagnosis import equation_list
from .graphs import Matching
from .residuals import Residual, base_name, derivative_name, start_name
from .sorting import solve
from .structure import Structure

# In nominal sizes a second. Less is what Newton's method leaves of a balance.
_RESTING_RATE = 1e-8


class InitialSystem:
    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        scalars = structure.scalars
        self._settable = dict.fromkeys(
            name
            for name in (*structure.started, *structure.assigned, *structure.overruled)
            if name in scalars.declared and name not in scalars.starts
        )
        comparisons: dict[str, Expression] = {}
        self._unswitch = substitution(comparisons)
        for switch in structure.extracted.switches:
            comparisons[switch.name] = self._unswitch(structure.merge(switch.at_start))
        unknowns = dict.fromkeys(
            [*structure.unknowns, *structure.states, *structure.discretes, *structure.delayed]
        )
        residuals = [
            residual.rewritten(self._unswitch(residual.expression))
            if any(name in comparisons for name in residual.symbols)
            else residual
            for residual in structure.residuals
        ]
        residuals += self._built_in()
        self._resting: dict[str, Residual] = {}
        self._complete(residuals, unknowns)
        self._watch_rest(residuals, unknowns)
        states = {*structure.started, *structure.selection.estimated}
        self.solution = solve(
            residuals,
            unknowns,
            lambda name: name in states or scalars.is_worth_iterating(name),
            self._fallbacks(),
        )
        guessed = [name for name in self.solution.iterated if scalars.has_chosen_start(name)]
        self._settable.update(dict.fromkeys(name for name in guessed if name not in scalars.starts))
        self.settable = list(self._settable)
        """The variables whose start value, or first guess, can be set from outside."""

    def close(self, expression: Expression) -> Expression:
        """An extracted expression's value at the start."""
        return self.solution.close(self._unswitch(self._structure.merge(expression)))

    def start_of(self, name: str) -> Expression:
        return symbol(start_name(name)) if name in self._settable else self._structure.scalars.start_of(name)

    def _equation(self, name: str, value: Expression, origin: Origin | None = None) -> Residual:
        origin = origin or Origin("", self._structure.flat.name)
        difference = symbol(name) - self._unswitch(self._structure.merge(value))
        return Residual(difference, Equation(symbol(name), value, origin))

    def _built_in(self) -> Iterator[Residual]:
        structure = self._structure
        for memory in structure.extracted.memories:
            yield self._equation(memory.name, memory.initial, memory.origin)
        for transport in structure.extracted.transports:
            for index, name in enumerate(transport.leaving):
                contents = transport.initial[index % len(transport.initial)]
                shown = Equation(symbol("what it holds at the start"), contents, transport.origin)
                yield Residual(self._equation(name, contents).expression, shown)
        for name in (*structure.positions, *structure.selection.distances):
            yield self._equation(name, ZERO)

    def _complete(self, residuals: list[Residual], unknowns: dict[str, None]) -> None:
        """Add the user's initial equations, then as many of the optional ones as are still needed."""
        structure = self._structure
        matching = Matching([name for name in residual.symbols if name in unknowns] for residual in residuals)
        hopeless: set[str] = set()

        def add(residual: Residual) -> bool:
            matching.incidence.append([name for name in residual.symbols if name in unknowns])
            tried = matching.augment(len(residuals), hopeless)
            if tried is None:
                residuals.append(residual)
            else:
                hopeless.update(tried)
                matching.incidence.pop()
            return tried is None

        written = [structure.merged_residual(residual) for residual in structure.extracted.initial_residuals]
        for residual in written:
            structure.check_derivatives(residual.symbols)
            if not add(residual):
                rivals = [residuals[matching.equation_of[name]] for name in unknowns if name in hopeless]
                rivals.sort(key=lambda rival: rival not in written)
                raise InputError(
                    f"{structure.flat.name} has too many initial equations: the first of these settles "
                    f"nothing that is still open. Remove one:{equation_list([residual, *rivals])}"
                )
        # An equation is taken to be about what stands on its left.
        lefts = [structure.merge(symbol(name)) for one in written for name in symbols_in(one.source.left)]
        for residual in self._optional(set(map(base_name, symbols_in(*lefts)))):
            if len(residuals) < len(unknowns):
                add(residual)

    def _fallbacks(self) -> dict[str, Expression]:
        """Start values for what the equations may leave open.

        A closed loop is at rest with any contents. At the end of its reach, a pendulum's speed along one axis
        says nothing of that along the other.
        """
        structure = self._structure
        fallbacks = {name: self.start_of(name) for name in (*self._resting, *structure.selection.estimated)}
        for terms in (residual.terms for residual in structure.residuals):
            if len(terms.factors) == 2 and not terms.others and fallbacks.keys() >= terms.factors.keys():
                speed, rate = sorted(terms.factors, key=lambda name: name != base_name(name))
                if rate != base_name(rate):
                    fallbacks[rate] = -terms.factors[speed] / terms.factors[rate] * fallbacks[speed]
        return fallbacks

    def _watch_rest(self, residuals: list[Residual], unknowns: dict[str, None]) -> None:
        """Warn of a state that should start at rest, but whose rate no choice of the states can change."""
        structure, imposed = self._structure, set(residuals)
        for name in [name for name, residual in self._resting.items() if residual not in imposed]:
            memory = structure.warn_at_start(
                f"is_at_rest({name})",
                abs(symbol(derivative_name(name))) <= _RESTING_RATE * structure.scalars.nominal_of(name),
                f"'{name}' does not start at rest, since no choice of the states can stop it. Balance what "
                "drives it, or give it an initial equation of its own.",
            )
            unknowns[memory.name] = None
            residuals.append(self._equation(memory.name, memory.initial))

    def _optional(self, mentioned: set[str]) -> Iterator[Residual]:
        structure = self._structure
        for name in structure.assigned:
            if name not in mentioned:
                yield self._equation(name, self.start_of(name))
        owned = self._steady_variables()
        if owned:
            # Other states keep their start values, rather than be moved until the steady part is at rest.
            declared = (name for name in structure.started if base_name(name) in structure.scalars.declared)
            others = [name for name in declared if base_name(name) not in owned and name not in mentioned]
            others.sort(key=lambda name: not structure.scalars.has_chosen_start(name))
            yield from (self._equation(name, self.start_of(name)) for name in others)
        for name in structure.started:
            if base_name(name) in owned and name not in mentioned:
                self._resting[name] = self._equation(derivative_name(name), ZERO)
                yield self._resting[name]
        remaining = [*structure.started, *structure.assigned]
        remaining.sort(key=lambda name: (name in mentioned, not structure.scalars.has_chosen_start(name)))
        for name in remaining:
            yield self._equation(name, self.start_of(name))

    def _steady_variables(self) -> set[str]:
        """Those of the models that start at rest, but for another model's state that they only read."""
        structure = self._structure
        prefixes = tuple(f"{path}." if path else "" for path in structure.flat.steady_paths)
        owned = {name for name in structure.scalars.declared if name.startswith(prefixes)}
        merged = (structure.aliases[name] for name in owned & structure.aliases.keys())
        owned |= {alias.value or alias.args[0].value for alias in merged}
        inside: set[str] = set()
        outside: set[str] = set()
        for residual in structure.residuals if owned else ():
            if not residual.times_differentiated:
                moved = inside if f"{residual.source.origin.path}.".startswith(prefixes) else outside
                moved.update(base_name(name) for name in residual.symbols if name != base_name(name))
        return owned - (outside - inside)
