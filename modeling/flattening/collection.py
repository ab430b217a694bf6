"""Runs each sub-model's `equations` and sorts what they yield into a flat model."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...foundation.errors import InputError
from ..connectors import Connection
from ..expressions import Expression, evaluate, symbols_in
from ..flat import Assertion, Equation, Event, FlatModel, Origin
from ..model import Model
from ..statements import Reinit, Requirement, Start, SteadyState, When
from .instances import Hierarchy, Instance, blaming, instantiate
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
        _hold_free_inputs(hierarchy, equations, collector.events)
        starts = _settle_starts(hierarchy)
    return FlatModel(
        name=type(model).__name__,
        documentation=inspect.cleandoc(type(model).__doc__ or ""),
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

    def collect(self, instance: Instance) -> None:
        for method in ("equations", "initial_equations"):
            for statement, origin in _statements(instance, method):
                with blaming(f"{origin.label} at {origin.place}" if origin.place else origin.label):
                    self._add(statement, instance, origin, initial=method != "equations")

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


def _statements(instance: Instance, method: str) -> Iterator[tuple[Any, Origin]]:
    origin = instance.origin
    with blaming(origin.label):
        statements = getattr(instance.model, method)()
        if statements is None or isinstance(statements, Expression):
            raise InputError(f"{method}() must yield each equation: yield left == right")
        iterator = iter(statements)
    while True:
        try:
            statement = next(iterator)
        except StopIteration:
            return
        except InputError as error:
            with blaming(f"{origin.label} at {_place_of_error(error, method)}"):
                raise
        yield statement, replace(origin, place=_place_of_yield(iterator))


def _place_of_yield(generator: Any) -> str:
    while inspect.isgenerator(getattr(generator, "gi_yieldfrom", None)):
        generator = generator.gi_yieldfrom
    frame = getattr(generator, "gi_frame", None)
    return f"{Path(frame.f_code.co_filename).name}:{frame.f_lineno}" if frame else ""


def _place_of_error(error: Exception, method: str) -> str:
    place, entry = f"{method}()", error.__traceback__
    while entry is not None:
        code = entry.tb_frame.f_code
        if code.co_name == method:
            place = f"{Path(code.co_filename).name}:{entry.tb_lineno}"
        entry = entry.tb_next
    return place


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


def _hold_free_inputs(hierarchy: Hierarchy, equations: tuple[Equation, ...], events: list[Event]) -> None:
    """A sub-model's input that nothing outside it mentions keeps its value, as a tunable parameter."""
    owners = {
        element: (name, instance.path)
        for name, instance in hierarchy.inner_inputs.items()
        for element in hierarchy.variables[name].elements
    }
    if not owners:
        return
    sides: dict[str, list[Expression]] = {}
    for equation in equations:
        sides.setdefault(equation.origin.path, []).extend((equation.left, equation.right))
    mentions = [(path, name) for path, expressions in sides.items() for name in symbols_in(*expressions)]
    mentions += [(event.origin.path, action.target) for event in events for action in event.when.assignments]
    driven = {
        owners[name][0]
        for path, name in mentions
        if name in owners and not f"{path}.".startswith(f"{owners[name][1]}.")
    }
    for name in hierarchy.inner_inputs.keys() - driven:
        hierarchy.variables[name] = replace(hierarchy.variables[name], role="parameter", tunable=True)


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
