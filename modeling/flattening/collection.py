"""Runs each sub-model's `equations` and sorts what they yield into a flat model."""

from __future__ import annotations

import inspect
from dataclasses import replace
from typing import Any

import numpy as np

from ...foundation.errors import InputError
from ..connectors import Connection
from ..expressions import ZERO, Expression, evaluate, symbols_in
from ..flat import Assertion, Equation, Event, FlatModel, Origin
from ..model import Model
from ..statements import Reinit, Requirement, Start, SteadyState, When, statements_made
from .blame import ModelError, blaming, place_of
from .free_inputs import hold_free_inputs
from .instances import Hierarchy, Instance, instantiate
from .junctions import Junctions


def flatten(model: Model) -> FlatModel:
    """Expand a model's sub-models, arrays and connections. It loads no heavy package."""
    if not isinstance(model, Model):
        hint = " Create one by calling the class." if isinstance(model, type) else ""
        raise InputError(f"Expected a Model, not {model!r}.{hint}")
    hierarchy = instantiate(model)
    collector = _Collector(hierarchy)
    for instance in hierarchy.instances:
        collector.collect(instance)
    with blaming(type(model).__name__):
        collector.collect_ports()
        equations = (*collector.equations, *collector.junctions.equations())
        hold_free_inputs(hierarchy, equations, collector.events)
        starts = _settle_starts(hierarchy)
    return FlatModel(
        name=type(model).__name__,
        documentation=inspect.cleandoc(type(model).__doc__ or ""),
        parts=tuple(instance.origin for instance in hierarchy.instances),
        variables=tuple(hierarchy.variables.values()),
        bindings=hierarchy.bindings,
        starts=starts,
        equations=equations,
        initial_equations=tuple(collector.initial_equations),
        steady_paths=tuple(collector.steady_paths),
        events=tuple(collector.events),
        assertions=tuple(collector.assertions),
        given=hierarchy.given,
    )


class _Collector:
    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        self.junctions = Junctions(hierarchy.ports)
        self.equations = list(hierarchy.equations)
        self.initial_equations: list[Equation] = []
        self.steady_paths: list[str] = []
        self.events: list[Event] = []
        self.assertions: list[Assertion] = []
        self._pending: dict[int, tuple[Any, str]] = {}

    def collect(self, instance: Instance) -> None:
        with statements_made() as self._pending:
            for method in ("equations", "initial_equations"):
                for statement, origin in _statements(instance, method):
                    with blaming(f"{origin.label} at {origin.place}" if origin.place else origin.label):
                        self._add(statement, instance, origin, initial=method != "equations")
        for _, function in self._pending.values():
            raise ModelError(
                f"{instance.origin.label}: a {function}() has no effect, since it is never yielded. "
                f"Write: yield {function}(...)"
            )

    def collect_ports(self) -> None:
        ports = self._hierarchy.ports.values()
        statements = [(port, port.connector.equations()) for port in ports]
        statements += [
            (port, port.connector.requirements(other.connector))
            for port, other in self.junctions.neighbours()
        ]
        for port, yielded in statements:
            self._add(list(yielded), port.owner, port.owner.origin, initial=False)

    def _add(self, statement: Any, instance: Instance, origin: Origin, *, initial: bool) -> None:
        self._pending.pop(id(statement), None)
        if isinstance(statement, Expression) and statement.op == "if_else":
            statement = Expression("eq", (_imbalance(statement), ZERO))
        if isinstance(statement, Expression) and statement.op == "eq":
            left, right = statement.args
            (self.initial_equations if initial else self.equations).append(Equation(left, right, origin))
        elif isinstance(statement, np.ndarray | list | tuple):
            for element in statement.flat if isinstance(statement, np.ndarray) else statement:
                self._add(element, instance, origin, initial=initial)
        elif isinstance(statement, Start):
            for assignment in statement.assignments:
                self._hierarchy.starts.setdefault(assignment.target, assignment.value)
        elif isinstance(statement, SteadyState) and initial:
            self.steady_paths.append(instance.path)
        elif isinstance(statement, Connection) and not initial:
            self.equations += self.junctions.add(statement, instance, origin)
        elif isinstance(statement, When) and not initial:
            self.events.append(Event(statement, origin))
        elif isinstance(statement, Requirement) and not initial:
            self.assertions += [
                Assertion(condition, statement.message, statement.fatal, origin)
                for condition in statement.conditions
            ]
        else:
            raise InputError(_why_not_a_statement(statement))


def _imbalance(choice: Expression) -> Expression:
    """What a choice between equations makes zero. Each of them may have a unit of its own."""
    if choice.op == "if_else":
        return Expression("if_else", (choice.args[0], *map(_imbalance, choice.args[1:])))
    if choice.op != "eq":
        raise InputError(f"An if_else() that is yielded must choose between equations, not '{choice}'.")
    return Expression("unit", (Expression("sub", choice.args),), "")


def _statements(instance: Instance, method: str) -> list[tuple[Any, Origin]]:
    origin = instance.origin
    with blaming(origin.label):
        statements = getattr(instance.model, method)()
        if statements is None or isinstance(statements, Expression):
            raise InputError(f"{method}() must yield each equation: yield left == right")
        iterator = iter(statements)
        return [(statement, replace(origin, place=_place_of_yield(iterator))) for statement in iterator]


def _place_of_yield(generator: Any) -> str:
    while inspect.isgenerator(getattr(generator, "gi_yieldfrom", None)):
        generator = generator.gi_yieldfrom
    frame = getattr(generator, "gi_frame", None)
    return place_of(frame, frame.f_lineno) if frame else ""


def _why_not_a_statement(statement: Any) -> str:
    if isinstance(statement, bool | np.bool_):
        return f"This equation holds no variable, so Python has already made it {statement}. Use self.name."
    if isinstance(statement, Reinit):
        return "reinit() is an action: put it inside when()."
    if isinstance(statement, SteadyState):
        return "steady_state() belongs in initial_equations()."
    if isinstance(statement, Connection | When | Requirement):
        return "connect(), when() and require() belong in equations()."
    if inspect.isgenerator(statement):
        return "This yields a generator. Write 'yield from'."
    return f"'{statement}' is not an equation. Write left == right."


def _settle_starts(hierarchy: Hierarchy) -> dict[str, Expression]:
    """The computed start values that stand. An input's becomes a given value, since FMI has no other way."""
    starts = dict(hierarchy.starts)
    for name, value in starts.items():
        varying = [found for found in symbols_in(value) if found not in hierarchy.parameter_values]
        if varying:
            raise InputError(
                f"The start value of '{name}' may depend on parameters only, not on '{varying[0]}'. "
                "Write it in initial_equations() instead."
            )
    for variable in hierarchy.variables.values():
        if not any(element in starts for element in variable.elements):
            continue
        if variable.elements[0] in hierarchy.parameter_values:
            raise InputError(f"start() cannot set the parameter '{variable.name}'. Use a Python variable.")
        settable = variable.role in ("input", "parameter")
        chosen = variable.name in hierarchy.given or variable.start_is_given
        if settable and not chosen:
            values = [
                evaluate(starts[element], hierarchy.parameter_values) if element in starts else default
                for element, default in zip(variable.elements, variable.start, strict=True)
            ]
            typed: Any = np.array(values, dtype=variable.value_type).reshape(variable.shape)
            hierarchy.given[variable.name] = typed if variable.shape else typed.item()
        if chosen and not settable:
            hierarchy.variables[variable.name] = replace(variable, start_is_given=True)
        if settable or chosen:
            for element in variable.elements:
                starts.pop(element, None)
    return starts
