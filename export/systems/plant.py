"""The continuous half of a system: its Models, its unclocked components and all its wires, as one Model.

A sampled component stays outside. What it reads is an output of the plant, and what it writes an input.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...foundation.errors import InputError
from ...modeling import Component, Input, Model, Noise, Output, Parameter, State, Variable, if_else, no_event
from ...modeling.expressions import array_of, scalars_of, symbol
from ...modeling.flat import element_names
from ...modeling.flattening import flatten
from ...modeling.variables import Declaration
from ..components.scalars import number_type
from .tracing import trace_step
from .wiring import SystemDesign, Wire

LAGGING = "lagging:"
"""The plant's input that makes each lagged wire carry its value from before the instant."""


def input_name(element: str) -> str:
    """The plant's input that feeds an input of the system from outside, or from the schedule."""
    return f"input:{element}"


def output_name(element: str) -> str:
    return f"output:{element}"


def lag_names(element: str) -> tuple[str, str]:
    """For the target of a lagged wire: the output that the wire carries, and the input that keeps that."""
    return f"carried:{element}", f"kept:{element}"


def elements_of(part: str, component: Component, name: str) -> dict[str, Any]:
    """The numbers of one variable, by their full names. Empty if it holds none."""
    value = getattr(component, name)
    if number_type(value) is None:
        return {}
    return dict(zip(element_names(f"{part}.{name}", np.shape(value)), np.ravel(value).tolist(), strict=True))


class Plant:
    def __init__(self, design: SystemDesign) -> None:
        self.design = design
        self.declarations: dict[str, Declaration] = {}
        self.equations: list[Any] = []
        self.models = {name: part for name, part in design.parts.items() if isinstance(part, Model)}
        self._wires = {wire.target: wire for wire in design.wires}
        self._picked_inputs = {element for pick in design.inputs for element in pick.elements}
        self._picked_parameters = {element for pick in design.parameters for element in pick.elements}
        self._scheduled = {assignment.target for assignment in design.schedule}
        shown = dict.fromkeys(element for pick in design.outputs for element in pick.elements)
        self._wanted = {*shown, *(wire.source for wire in design.wires)}
        self._flat = {name: flatten(model) for name, model in self.models.items()}
        self.eventful = {name for name, flat in self._flat.items() if flat.events}
        """The Models that have a `when`."""
        self.lagged = [wire.target for wire in design.wires if self._is_lagged(wire)]
        for name, part in design.parts.items():
            if isinstance(part, Model):
                self._add_model(name)
            elif part.sample_time:
                self._add_sampled(name, part)
            else:
                self._add_unclocked(name, part)
        for element in shown:
            self._define(output_name(element), Output(0.0), symbol(element))

    def model(self) -> Model:
        def build(model: Model) -> None:
            vars(model).update(self.models)

        def equations(model: Model) -> Iterator[Any]:
            yield from self.equations

        members = {"build": build, "equations": equations, "check_units": False}
        return type(self.design.name, (Model,), {**members, **self.declarations})()

    def _is_lagged(self, wire: Wire) -> bool:
        """Solved together, a `when` would see its own consequences in what comes back to its Model."""
        source, target = wire.parts
        return wire.is_fed_back and target in self.eventful and (wire.may_jump or source in self.eventful)

    def _add_model(self, part: str) -> None:
        if part in dir(Model()):
            raise InputError(f"In one FMU a Model cannot be called '{part}'. Rename it.")
        flat = self._flat[part]
        starts = flat.scalar_values()
        for variable in flat.variables:
            for local in variable.elements:
                element = f"{part}.{local}"
                if variable.role == "input" and self._is_driven(element):
                    self.equations.append(
                        symbol(element) == self._driver(element, variable.value_type(starts[local]))
                    )
                elif element in self._wires:
                    raise InputError(
                        f"In one FMU a connection cannot feed the parameter '{element}'. "
                        "Declare it as an Input."
                    )

    def _add_sampled(self, part: str, component: Component) -> None:
        for name, declared in component.declarations.items():
            for element, start in elements_of(part, component, name).items():
                if isinstance(declared, Input) or element in self._wires:
                    self._define(element, Output(0.0), self._driver(element, start))
                elif element in self._wanted:
                    self.declarations[element] = Input(start)

    def _add_unclocked(self, part: str, component: Component) -> None:
        symbols: dict[str, Any] = {}
        held: set[str] = set()
        for name, declared in component.declarations.items():
            if isinstance(declared, Noise):
                raise InputError(f"'{part}' draws noise, so in one FMU it needs a sample_time.")
            elements = elements_of(part, component, name)
            in_use = any(
                self._is_driven(e) or e in self._picked_parameters or e in self._wanted for e in elements
            )
            if isinstance(declared, Output | Variable) or (isinstance(declared, Parameter) and not in_use):
                continue
            for element, start in elements.items():
                if isinstance(declared, State):
                    self.declarations[element] = Input(start)
                    held.add(element)
                elif element in self._picked_parameters:
                    self.declarations[element] = Parameter(float(start), tunable=declared.tunable)  # type: ignore[attr-defined]
                else:
                    self._define(element, Output(0.0), self._driver(element, start))
            shape = np.shape(getattr(component, name))
            symbols[name] = array_of([symbol(element) for element in elements], shape) if elements else None
        symbols = {name: value for name, value in symbols.items() if value is not None}
        traced = trace_step(part, component, symbols, held)
        self.equations += traced.requirements
        for name, result in traced.results.items():
            declared = component.declarations[name]
            for element, expression in zip(
                elements_of(part, component, name), scalars_of(result), strict=True
            ):
                self._define(element, Variable(0.0, meaning=declared.meaning), expression)

    def _is_driven(self, element: str) -> bool:
        return element in self._wires or element in self._picked_inputs or element in self._scheduled

    def _driver(self, element: str, start: Any) -> Any:
        if element in self.lagged:
            carried, kept = lag_names(element)
            self._define(carried, Output(0.0), _carried(self._wires[element]))
            self.declarations |= {kept: Input(0.0), LAGGING: Input(0.0)}
            return if_else(no_event(symbol(LAGGING) > 0), symbol(kept), symbol(carried))
        if element in self._wires:
            return _carried(self._wires[element])
        if not self._is_driven(element):
            return float(start)
        self.declarations[input_name(element)] = Input(start)
        return symbol(input_name(element))

    def _define(self, name: str, declared: Declaration, expression: Any) -> None:
        self.declarations[name] = declared
        self.equations.append(symbol(name) == expression)


def _carried(wire: Wire) -> Any:
    source = symbol(wire.source)
    value = wire.gain * source + wire.offset
    for before, after in (wire.mapping or {}).items():
        value = if_else(no_event(abs(source - float(before)) < 0.5), float(after), value)
    return value
