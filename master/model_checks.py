"""A `Model`'s `check` is Python, which its FMU does not carry. So the master runs it for changes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from ..foundation.errors import InputError
from ..participants.description import Role
from .blueprint import Change
from .parts import Part
from .ports import Port


def check_scenario(parts: Mapping[str, Part], changes: Sequence[Change]) -> None:
    """Refuse, before the run, the first instant whose changes leave a model's parameters at odds."""
    checker = ParameterChecker(parts)
    values: dict[tuple[str, str], Any] = {}

    def value_so_far(port: Port) -> Any:
        name, variable = port.component, port.variable
        return values.get((name, variable.name), parts[name].values.get(variable.name, variable.start))

    for at, together in groupby(sorted(changes, key=lambda one: one.at), key=lambda one: one.at):
        values |= checker.check([(change.port, change.value) for change in together], at, value_so_far)


class ParameterChecker:
    def __init__(self, parts: Mapping[str, Part], changing: Iterable[Port] = ()) -> None:
        """`changing` are the variables that something other than `check`'s caller may change."""
        self._parts = parts
        # Inputs are set often, and a large model's check takes longer than many steps.
        self._inputs: dict[str, set[str]] = {}
        self._changed: dict[tuple[str, str], Port] = {}
        for port in filter(self._concerns, changing):
            self._changed[port.component, port.variable.name] = port

    def check(
        self, changes: Iterable[tuple[Port, Any]], time: float, present_value: Callable[[Port], Any]
    ) -> dict[tuple[str, str], Any]:
        """Judge changes that are made together. Returns each parameter of their models that has changed."""
        concerned = [(port, value) for port, value in changes if self._concerns(port)]
        self._changed.update(((port.component, port.variable.name), port) for port, _ in concerned)
        names = dict.fromkeys(port.component for port, _ in concerned)
        values = {key: present_value(port) for key, port in self._changed.items() if key[0] in names}
        for port, value in concerned:
            key = port.component, port.variable.name
            values[key] = value if port.index is None else _with_elements(values[key], port, value)
        for name in names:
            self._check_model(name, {key[1]: value for key, value in values.items() if key[0] == name}, time)
        return values

    def _concerns(self, port: Port) -> bool:
        if self._parts[port.component].model is None or port.variable.role is not Role.PARAMETER:
            return False
        return port.variable.name not in self._inputs.get(port.component, ())

    def _check_model(self, name: str, values: Mapping[str, Any], time: float) -> None:
        from ..modeling.flattening import check_parameters

        model = self._parts[name].model
        assert model is not None
        try:
            self._inputs[name] = check_parameters(model.with_values(**values))
        except InputError as error:
            raise InputError(f"'{name}' at t = {time:g} s: {error}") from None


def _with_elements(whole: Any, port: Port, elements: Any) -> np.ndarray:
    changed = np.array(np.broadcast_to(whole, port.variable.shape))
    changed.flat[port.elements().ravel()] = np.ravel(elements)
    return changed
