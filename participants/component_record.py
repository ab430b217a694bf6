"""A `Component` seen as data: its description, and its memory for rollback and checkpoints."""

from __future__ import annotations

import contextlib
import copy
import difflib
import json
import math
import traceback
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..foundation.errors import InputError, RunError
from ..modeling.component import Component
from ..modeling.model import Model
from ..modeling.noise import Noise, NoiseStream
from ..modeling.units import parse_unit
from ..modeling.variables import Declaration, Input, Output, Parameter
from .description import Capabilities, Description, InputShape, Kind, Role, VariableInfo

_KINDS = {float: Kind.REAL, int: Kind.INTEGER, bool: Kind.BOOLEAN, str: Kind.STRING}
_TYPES: dict[Kind, type] = {kind: value_type for value_type, kind in _KINDS.items()}
_CLOCK = ("sample_time", "sample_offset")
_CONTAINERS = (np.ndarray, list, dict, set, deque, bytearray, NoiseStream)
_FRAMEWORK = ("given", "_wake_time", "_warnings")


def configured(component: Component, values: Mapping[str, Any]) -> Component:
    """A fresh copy with these values, and with any parameter or input that was assigned since it was made."""
    assigned = {
        name: getattr(component, name)
        for name, declared in component.declarations.items()
        if isinstance(declared, Parameter | Input)
        and not np.array_equal(getattr(component, name), component.value_of(name))
    }
    twin = object.__new__(type(component))
    vars(twin).update(_detached(vars(component), component, twin))
    twin.given = component.given | {
        name: component._accept(name, value) for name, value in (assigned | dict(values)).items()
    }
    twin._warnings = []
    twin._reset()
    return twin


def _detached(attributes: dict[str, Any], source: Component, owner: Component) -> dict[str, Any]:
    """Attributes that share nothing changeable with these. What pointed to `source` points to `owner`."""
    declared, copies = source.declarations, dict(attributes)
    seen = {id(source): owner}
    for name, value in attributes.items():
        if type(value) is float:
            continue
        if name in declared:
            if isinstance(value, _CONTAINERS):
                copies[name] = copy.copy(value)
        elif name not in _FRAMEWORK and _may_change(value) and not _saves_itself(source):
            with contextlib.suppress(TypeError, copy.Error):  # such as an open file, which stays shared
                copies[name] = copy.deepcopy(value, seen)
    return copies


def _may_change(value: Any) -> bool:
    stateful = hasattr(value, "__dict__") or isinstance(value, np.random.Generator)
    return isinstance(value, _CONTAINERS) or (stateful and not isinstance(value, Model | ModuleType))


def _saves_itself(component: Component) -> bool:
    return type(component).save_extra is not Component.save_extra


def describe_component(component: Component) -> Description:
    name = type(component).__name__
    period, offset = component.sample_time, component.sample_offset
    if not all(isinstance(time, Real) and 0 <= float(time) < math.inf for time in (period, offset)):
        raise InputError(f"{name}'s sample_time and sample_offset must be seconds, and not negative.")
    if type(component).step is Component.step:
        raise InputError(f"{name} needs a method step(self, time, dt).")
    declarations = {n: d for n, d in component.declarations.items() if not isinstance(d, Noise)}
    inputs = frozenset(n for n, declared in declarations.items() if isinstance(declared, Input))
    capabilities = Capabilities(
        input_shape=InputShape.END_VALUE,
        rollback=True,
        serialization=True,
        events=True,
        sample_time=float(period) or None,
        sample_offset=float(offset),
        controls_own_error=True,
    )
    variables = {n: _describe_variable(component, declared, inputs) for n, declared in declarations.items()}
    return Description(name, "Python component", variables, capabilities, tool="wetend")


def _describe_variable(component: Component, declared: Declaration, inputs: frozenset[str]) -> VariableInfo:
    roles = ((Input, Role.INPUT), (Output, Role.OUTPUT), (Parameter, Role.PARAMETER))
    role = next((role for kind, role in roles if isinstance(declared, kind)), Role.LOCAL)
    kind = _KINDS[declared.value_type]
    start = getattr(component, declared.name)
    follows = inputs if role in (Role.OUTPUT, Role.LOCAL) else frozenset()
    tunable = isinstance(declared, Parameter) and declared.tunable and declared.name not in _CLOCK
    return VariableInfo(
        declared.name,
        kind,
        role,
        declared.meaning,
        parse_unit(declared.unit) if declared.unit else None,
        start=start,
        nominal=declared.nominal,
        minimum=declared.minimum,
        maximum=declared.maximum,
        shape=np.shape(start),
        continuous=kind is Kind.REAL
        and (role is Role.INPUT or not (component.sample_time or role is Role.PARAMETER)),
        settable=True,
        tunable=tunable or role is Role.INPUT,
        depends_on=follows,
        initially_depends_on=follows,
    )


def plain_value(variable: VariableInfo, value: Any) -> Any:
    """A copy in the variable's declared type and shape. Raises `ValueError` if something would be lost."""
    value_type = _TYPES[variable.kind]
    plain: Any = (
        np.array(value, dtype=value_type).reshape(variable.shape) if variable.shape else value_type(value)
    )
    if variable.kind is not Kind.REAL and not np.array_equal(plain, value):
        raise ValueError(value)
    return plain


def likely_misspellings(component: Component) -> list[str]:
    """Warnings for outputs that still have their start values, beside an attribute of nearly their name."""
    untouched = [
        name
        for name, declared in component.declarations.items()
        if isinstance(declared, Output) and getattr(component, name) is component.value_of(name)
    ]
    return [
        f"its code sets '{name}', which is not declared, but not the output '{meant}'. Is that a misspelling?"
        for name in vars(component)
        if name not in component.declarations and not name.startswith("_")
        for meant in difflib.get_close_matches(name, untouched, n=1, cutoff=0.8)
    ]


def explain_failure(name: str, time: float, error: Exception) -> RunError:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
    place = f" (in {own[-1].name}, {Path(own[-1].filename).name} line {own[-1].lineno})" if own else ""
    return RunError(f"'{name}' failed at t = {time:g} s{place}: {type(error).__name__}: {error}")


@dataclass(frozen=True, slots=True)
class _Saved:
    attributes: dict[str, Any]
    extra: Any


class Memory:
    """Saves all of a component's attributes, so that rollback holds even for undeclared ones."""

    def __init__(self, component: Component) -> None:
        self.component = component
        self._constants: dict[str, Any] = {}

    def save(self) -> _Saved:
        component = self.component
        extra = copy.deepcopy(component.save_extra()) if _saves_itself(component) else None
        return _Saved(_detached(vars(component), component, component), extra)

    def restore(self, saved: _Saved) -> None:
        vars(self.component).update(_detached(saved.attributes, self.component, self.component))
        if saved.extra is not None:
            self.component.restore_extra(copy.deepcopy(saved.extra))

    def note_constants(self) -> None:
        self._constants = {name: _plain_data(value) for name, value in self._undeclared().items()}

    def _undeclared(self) -> dict[str, Any]:
        skipped = {*self.component.declarations, *_FRAMEWORK}
        return {name: value for name, value in vars(self.component).items() if name not in skipped}

    def has_undeclared_state(self) -> bool:
        if _saves_itself(self.component):
            return False
        kind = type(self.component)
        return any(
            _plain_data(value) != self._constants.get(name, _plain_data(getattr(kind, name, None)))
            for name, value in self._undeclared().items()
            if not hasattr(getattr(kind, name, None), "__get__")  # a cached property is a constant
        )


def _plain_data(value: Any, depth: int = 6) -> Any:
    """The numbers and text in a value, in a form that tells whether it has changed."""
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, np.random.Generator):
        value = value.bit_generator.state
    if isinstance(value, Real | str | bytes | np.generic):
        return repr(value)
    if isinstance(value, NoiseStream):
        return value.state
    if depth and not isinstance(value, Model | type | ModuleType):
        inner = getattr(value, "__dict__", value)
        if isinstance(inner, Collection):
            items = inner.items() if isinstance(inner, Mapping) else inner
            return [_plain_data(item, depth - 1) for item in items]
    return None


def to_bytes(memory: Memory, time: float) -> bytes | None:
    """The component's declared state, or None if it has changed an attribute that it did not declare."""
    if memory.has_undeclared_state():
        return None
    component = memory.component
    values = {name: getattr(component, name) for name in component.declarations}
    record = {
        "time": time,
        "wake": component._wake_time,
        "values": {
            n: v.state if isinstance(v, NoiseStream) else np.asarray(v).tolist() for n, v in values.items()
        },
        "extra": component.save_extra(),
    }
    return json.dumps(record, default=lambda value: np.asarray(value).tolist()).encode()


def from_bytes(memory: Memory, data: bytes) -> float:
    """Put the state back, and return its time."""
    component, record = memory.component, json.loads(data)
    for name, declared in component.declarations.items():
        value = record["values"][name]
        if isinstance(declared, Noise):
            value = NoiseStream(value)
        elif isinstance(value, list):
            value = np.array(value, dtype=declared.value_type)
        setattr(component, name, value)
    component._wake_time = record["wake"]
    if record["extra"] is not None:
        component.restore_extra(record["extra"])
    return float(record["time"])
