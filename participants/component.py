"""A Python `Component` as a participant."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..foundation.errors import InputError, RunError
from ..modeling.component import Component
from .component_record import (
    Memory,
    configured,
    describe_component,
    explain_failure,
    from_bytes,
    likely_misspellings,
    plain_value,
    to_bytes,
)
from .description import VariableInfo
from .interface import Experiment, Participant, Wiring


class ComponentParticipant(Participant):
    """Runs a copy of the component, so the user's object can serve in any number of runs."""

    def __init__(self, name: str, component: Component) -> None:
        self.original = component
        self.component = configured(component, {})
        Participant.__init__(self, name, describe_component(self.component))
        self.period = 0.0
        self.time = self.saved_time = 0.0
        self.saved: Any = None
        self.saved_warnings = 0
        self.memory: Any = None
        self.at_start: Any = None
        self.initial_inputs: Any = None
        self.input_names: list[str] = []
        self.output_names: list[str] = []
        self.has_arrays = False

    def instantiate(self, values: Mapping[str, Any]) -> None:
        try:
            self.component = configured(self.original, values)
        except InputError as error:
            raise InputError(f"'{self.name}': {error}") from None
        self.description = describe_component(self.component)
        self.period = self.description.capabilities.sample_time or 0.0
        self.memory = Memory(self.component)

    def wire(self, wiring: Wiring) -> None:
        Participant.wire(self, wiring)
        self.input_names = [variable.name for variable in wiring.real_inputs]
        self.output_names = [variable.name for variable in wiring.real_outputs]
        self.has_arrays = any(variable.shape for variable in (*wiring.real_inputs, *wiring.real_outputs))

    def begin_initialization(self, experiment: Experiment) -> None:
        self.time = experiment.start
        self.at_start = self.memory.save()

    def evaluate_initial(self) -> None:
        inputs = repr((list(self.inputs), self.other_inputs))
        if inputs == self.initial_inputs:
            return  # setting up can be costly, as for an optimiser
        self.initial_inputs = inputs
        self.memory.restore(self.at_start)
        try:
            self._pass_inputs()
            self.component.initialize(self.time)
            if not self.period:
                self.component.step(self.time, 0.0)
        except InputError as error:
            raise InputError(f"'{self.name}': {error}") from None
        except Exception as error:
            raise explain_failure(self.name, self.time, error) from error
        self._fetch_outputs()

    def end_initialization(self) -> int:
        self.evaluate_initial()
        self.memory.note_constants()
        return 0

    def step(self, time: float, size: float) -> int:
        end = time + size
        if end > self.next_event - 1e-6 * size:
            end = math.nextafter(self.next_event, -math.inf)  # a step shows what holds just before the event
        return self._run(end, False, True)

    def update(self, time: float, due: bool, tick: bool) -> int:
        if due and (self.next_event > self.time or not self.period):
            time = max(time, self.next_event)
        return self._run(time, due, tick or not self.period)

    def _run(self, time: float, wakes: bool, steps: bool) -> int:
        component = self.component
        elapsed = self.period if self.period else max(time - self.time, 0.0)
        self.time = time
        self._pass_inputs()
        try:
            if wakes:
                component._wake_time = math.inf
                component.wake(time)
            if steps:
                component.step(time, elapsed)
        except Exception as error:
            raise explain_failure(self.name, time, error) from error
        self._fetch_outputs()
        return 0

    def _pass_inputs(self) -> None:
        if self.has_arrays:
            start = 0
            for variable in self.wiring.real_inputs:
                end = start + math.prod(variable.shape)
                values = np.array(self.inputs[start:end]).reshape(variable.shape)
                setattr(self.component, variable.name, values if variable.shape else values.item())
                start = end
        else:
            for slot in range(len(self.input_names)):
                setattr(self.component, self.input_names[slot], float(self.inputs[slot]))
        if self.other_inputs:
            for variable, value in zip(self.wiring.other_inputs, self.other_inputs, strict=True):
                setattr(self.component, variable.name, plain_value(variable, value))

    def _fetch_outputs(self) -> None:
        component = self.component
        name = ""
        try:
            if self.has_arrays:
                start = 0
                for variable in self.wiring.real_outputs:
                    name, end = variable.name, start + math.prod(variable.shape)
                    np.asarray(self.outputs)[start:end] = np.ravel(
                        plain_value(variable, getattr(component, name))
                    )
                    start = end
            else:
                for slot in range(len(self.output_names)):
                    name = self.output_names[slot]
                    self.outputs[slot] = getattr(component, name) + 0.0
            for slot in range(len(self.other_outputs)):
                name = self.wiring.other_outputs[slot].name
                self.other_outputs[slot] = self.read(self.wiring.other_outputs[slot])
        except (TypeError, ValueError) as error:
            variable = self.description.variables[name]
            expected = f"an array of shape {variable.shape}" if variable.shape else f"one {variable.kind}"
            raise RunError(
                f"At t = {self.time:g} s '{self.name}.{name}' is {getattr(component, name)!r}, but it is "
                f"declared as {expected}. Change the assignment, or the default in its declaration."
            ) from error
        self.next_event = component._wake_time
        if component._warnings:
            self.warnings.extend(
                [f"'{self.name}' at t = {self.time:g} s: {text}" for text in component._warnings]
            )
            component._warnings.clear()

    def save(self) -> None:
        self.saved = self.memory.save()
        self.saved_time = self.time
        self.saved_warnings = len(self.warnings)

    def restore(self) -> None:
        self.memory.restore(self.saved)
        self.time = self.saved_time
        self.next_event = self.component._wake_time
        del self.warnings[self.saved_warnings :]

    def snapshot(self) -> object:
        return to_bytes(self.memory, self.time) or (self.memory.save(), self.time)

    def resume(self, snapshot: Any) -> None:
        if isinstance(snapshot, bytes):
            self.time = from_bytes(self.memory, snapshot)
        else:
            saved, self.time = snapshot
            self.memory.restore(saved)
        self.next_event = self.component._wake_time

    def read(self, variable: VariableInfo) -> Any:
        return plain_value(variable, getattr(self.component, variable.name))

    def write(self, variable: VariableInfo, value: Any) -> None:
        setattr(self.component, variable.name, plain_value(variable, value))
        try:
            self.component.check()
        except InputError as error:
            raise InputError(f"'{self.name}' at t = {self.time:g} s: {error}") from None

    def close(self) -> None:
        self.warnings.extend(likely_misspellings(self.component))
