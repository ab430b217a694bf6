"""Runs the stages of reduction, and fills in the record for export."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from casadi import SX

from ..expressions import Expression, symbol, symbols_in
from ..flat import FlatModel
from .dependence import Dependence, LazySets
from .dimensions import check_units
from .extraction import Action, Transport
from .initial import InitialSystem
from .lowering import Lowering, column
from .reduced import (
    Check,
    Delay,
    Effect,
    ImplicitSystem,
    Initialization,
    PlugFlow,
    ReducedModel,
    Switches,
    Variability,
    Vector,
)
from .residuals import derivative_name, start_name
from .sorting import Solution
from .structure import Structure
from .updates import values_after_event


def reduce_model(flat: FlatModel) -> ReducedModel:
    """Check a flat model and reduce it. The result does not depend on `flat.given`."""
    check_units(flat)
    return _Assembly(Structure(flat)).reduced()


class _Assembly:
    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._scalars = structure.scalars
        self._initial = InitialSystem(structure)
        self._parameters = [*self._scalars.parameters, *map(start_name, self._initial.settable)]
        self._lower = Lowering(self._parameters)
        self._after_event = values_after_event(structure)
        self._visible = [
            name for name, variable in self._scalars.declared.items() if variable.role != "hidden"
        ]
        self._values = [self._value_of(name) for name in self._visible]
        self._switches = sorted(structure.extracted.switches, key=lambda switch: switch.is_timed)

    def _value_of(self, name: str) -> Expression:
        if name in self._scalars.bindings:
            return self._scalars.bindings[name]
        aliases = self._structure.aliases
        return self._structure.solution.close(aliases[name] if name in aliases else symbol(name))

    def reduced(self) -> ReducedModel:
        structure, lower = self._structure, self._lower
        delays = [transport for transport in structure.extracted.transports if not transport.position]
        pipes = [transport for transport in structure.extracted.transports if transport.position]
        rows: dict[Expression, int] = {}
        leaves: dict[object, Expression] = {}
        value_index = {
            name: rows.setdefault(value if value.args else leaves.setdefault(value.value, value), len(rows))
            for name, value in zip(self._visible, self._values, strict=True)
        }
        dependence = self._dependence()
        names = (*self._scalars.parameters, *self._initial.settable)
        return ReducedModel(
            flat=structure.flat,
            time=lower.time,
            parameters=Vector(
                lower.symbols(self._parameters), names, tuple(map(self._scalars.nominal_of, names))
            ),
            fixed_parameters=frozenset(structure.extracted.timing),
            inputs=self._vector(self._scalars.inputs),
            states=self._vector(structure.states),
            discretes=self._vector(structure.discretes),
            switches=self._lowered_switches(),
            delayed=lower.symbols(name for transport in (*delays, *pipes) for name in transport.leaving),
            delays=tuple(map(self._delay, delays)),
            plug_flows=tuple(map(self._plug_flow, pipes)),
            implicit=self._implicit(structure.solution),
            derivatives=lower.vector(structure.rates),
            states_after_event=self._updated(structure.states),
            discretes_after_event=self._updated(structure.discretes),
            checks=self._checks(),
            initialization=self._initialization(),
            values=lower.vector(rows),
            value_index=value_index,
            variability=self._variability(dependence),
            dependencies=self._dependencies(dependence),
            initial_dependencies=self._initial_dependencies(),
            # Last, because all that is lowered above adds to them.
            constants=column(lower.constants),
            constant_values=column(lower.constant_values),
        )

    def _vector(self, names: Sequence[str]) -> Vector:
        return Vector(self._lower.symbols(names), tuple(names), tuple(map(self._scalars.nominal_of, names)))

    def _updated(self, names: Sequence[str]) -> SX:
        return self._lower.vector(self._after_event.get(name, symbol(name)) for name in names)

    def _implicit(self, solution: Solution) -> ImplicitSystem:
        return ImplicitSystem(
            self._vector(solution.iterated),
            self._lower.vector(residual.expression for residual in solution.residuals),
            tuple(residual.text for residual in solution.residuals),
            tuple(solution.loops),
            tuple(map(self._scalars.bounds_of, solution.iterated)),
        )

    def _lowered_switches(self) -> Switches:
        close, switches = self._structure.close, self._switches
        return Switches(
            symbols=self._lower.symbols(switch.name for switch in switches),
            indicators=self._lower.vector(
                close(s.comparison.args[1] - s.comparison.args[0]) for s in switches
            ),
            strict=tuple(switch.comparison.op == "lt" for switch in switches),
            effects=self._effects(),
            times=self._lower.vector(
                close(switch.comparison.args[0]) for switch in switches if switch.is_timed
            ),
            texts=tuple(switch.text for switch in switches),
        )

    def _effects(self) -> tuple[Effect, ...]:
        structure = self._structure
        effects: dict[str, Effect] = {corner.name: "marks_corner" for corner in structure.corners}
        effects.update((edge.name, "edges_ramp") for edge in structure.ramp_edges)

        def triggers(actions: Mapping[str, list[Action]]) -> list[str]:
            return symbols_in(*(structure.close(one.fires) for group in actions.values() for one in group))

        effects.update(dict.fromkeys(triggers(structure.extracted.assigned), "sets_discretes"))
        effects.update(dict.fromkeys(triggers(structure.extracted.restarted), "restarts_states"))
        return tuple(effects.get(switch.name, "chooses") for switch in self._switches)

    def _delay(self, transport: Transport) -> Delay:
        lower = self._lower
        return Delay(
            name=transport.label,
            leaving=lower.symbol(transport.leaving[0]),
            entering=lower.scalar(self._structure.close(transport.entering[0])),
            duration=lower.scalar(transport.pace),
            initial=lower.scalar(self._initial.close(transport.initial[0])),
            nominal=self._scalars.nominal_of(transport.leaving[0]),
        )

    def _plug_flow(self, transport: Transport) -> PlugFlow:
        lower, count = self._lower, len(transport.initial)
        entering = [self._structure.close(value) for value in transport.entering]
        return PlugFlow(
            name=transport.label,
            position=self._structure.states.index(transport.position),
            forward=next(
                row for row, switch in enumerate(self._switches) if switch.name == transport.forward
            ),
            entering_a=lower.vector(entering[:count]),
            entering_b=lower.vector(entering[count:]),
            leaving_a=lower.symbols(transport.leaving[:count]),
            leaving_b=lower.symbols(transport.leaving[count:]),
            initial=lower.vector(map(self._initial.close, transport.initial)),
            nominals=tuple(map(self._scalars.nominal_of, transport.leaving[:count])),
        )

    def _checks(self) -> tuple[Check, ...]:
        return tuple(
            Check(
                self._lower.scalar(self._structure.close(assertion.condition)),
                f"{assertion.origin.label}: {assertion.message}",
                assertion.fatal,
            )
            for assertion in self._structure.extracted.assertions
        )

    def _initialization(self) -> Initialization:
        initial, structure = self._initial, self._structure

        def at_start(names: Sequence[str]) -> SX:
            return self._lower.vector(initial.close(symbol(name)) for name in names)

        relaxed = initial.solution.iterated if structure.flat.steady_paths else []
        running = [*structure.states, *structure.solution.iterated] if relaxed else []
        return Initialization(
            implicit=self._implicit(initial.solution),
            guess=self._lower.vector(map(initial.start_of, initial.solution.iterated)),
            states=at_start(structure.states),
            discretes=at_start(structure.discretes),
            switches=at_start([switch.name for switch in self._switches]),
            unknowns=at_start(structure.solution.iterated),
            relaxation_start=self._lower.vector(map(initial.start_of, running)),
            relaxed_guess=self._lower.vector(structure.close(symbol(name)) for name in relaxed),
        )

    def _dependence(self) -> Dependence:
        structure = self._structure
        stepwise = [*structure.discretes, *(switch.name for switch in structure.extracted.switches)]
        knowns = ["time()", *self._scalars.inputs, *stepwise, *structure.states, *structure.delayed]
        return Dependence(knowns, structure.solution.blocks)

    def _symbols_behind(self, name: str) -> list[str]:
        alias = self._structure.aliases.get(name)
        return [name] if alias is None else [alias.value or alias.args[0].value]

    def _variability(self, dependence: Dependence) -> dict[str, Variability]:
        structure, declared = self._structure, self._scalars.declared
        real_inputs = [name for name in self._scalars.inputs if declared[name].value_type is float]
        flowing = dependence.mask_of(["time()", *real_inputs, *structure.states, *structure.delayed])
        variability: dict[str, Variability] = {}
        for name in self._visible:
            mask = dependence.mask_of(self._symbols_behind(name))
            is_continuous = mask & flowing and declared[name].value_type is float
            variability[name] = "continuous" if is_continuous else "discrete" if mask else "parameter"
        return variability

    def _dependencies(self, dependence: Dependence) -> LazySets:
        structure = self._structure
        causes = {
            s.name: dependence.mask_of(symbols_in(structure.merge(s.comparison))) for s in self._switches
        }
        switches = dependence.mask_of(causes)
        wanted = dependence.mask_of([*self._scalars.inputs, *structure.states])
        names = [*self._scalars.with_role("output"), *map(derivative_name, structure.states)]
        masks = {name: dependence.mask_of(self._symbols_behind(name)) for name in names}
        return LazySets(
            dependence, {n: dependence.through(m, causes, switches) & wanted for n, m in masks.items()}
        )

    def _initial_dependencies(self) -> dict[str, frozenset[str]]:
        dependence = Dependence([*self._scalars.inputs, *self._parameters], self._initial.solution.blocks)
        own_names = {start_name(name): name for name in self._initial.settable}
        return {
            output: frozenset(
                own_names.get(name, name)
                for name in dependence.names_in(dependence.mask_of(self._symbols_behind(output)))
            )
            for output in self._scalars.with_role("output")
        }
