"""The tree of sub-models, each as a private copy whose variables are symbols."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...foundation.errors import InputError, suggest
from ..component import Component
from ..connectors import Connector, Flow, Potential, Stream, entering_name
from ..expressions import Expression, array_of, evaluate, scalars_of, symbol, symbols_in
from ..flat import Equation, FlatVariable, Origin, Role, element_names
from ..model import Model, is_structural, is_symbolic
from ..variables import Declaration, Input, Output, Parameter
from .blame import blaming
from .parts import replace_parts

_DEEPEST_NESTING = 100
_PORT_KINDS: Mapping[type, Any] = {Potential: "potential", Flow: "flow", Stream: "stream"}


@dataclass(frozen=True, eq=False)
class Instance:
    path: str
    model: Model
    parent: Instance | None

    @property
    def origin(self) -> Origin:
        return Origin(self.path, type(self.model).__name__, self.model.check_units)

    def name_of(self, local_name: str) -> str:
        return f"{self.path}.{local_name}" if self.path else local_name

    def ancestors(self) -> Iterator[Instance]:
        ancestor = self.parent
        while ancestor is not None:
            yield ancestor
            ancestor = ancestor.parent


@dataclass(frozen=True, eq=False)
class Port:
    path: str
    connector: Connector
    owner: Instance


@dataclass(frozen=True)
class _Modification:
    """A value from an enclosing model. The user's own are set through FMI, so they cause no rebuild."""

    value: Any
    from_user: bool


@dataclass
class Hierarchy:
    instances: list[Instance] = field(default_factory=list)
    ports: dict[str, Port] = field(default_factory=dict)
    variables: dict[str, FlatVariable] = field(default_factory=dict)
    bindings: dict[str, Expression] = field(default_factory=dict)
    starts: dict[str, Expression] = field(default_factory=dict)
    equations: list[Equation] = field(default_factory=list)
    given: dict[str, Any] = field(default_factory=dict)
    parameter_values: dict[str, float] = field(default_factory=dict)
    inner_inputs: dict[str, Instance] = field(default_factory=dict)
    """The inputs of sub-models that were not bound at their creation."""


def instantiate(model: Model) -> Hierarchy:
    hierarchy = Hierarchy()
    _add_model(hierarchy, model, "", None, {}, from_user=True)
    return hierarchy


def check_parameters(model: Model) -> set[str]:
    """Run the `check` of a model and of each sub-model, with the values that are handed down to it.

    Returns the sub-models' free inputs, which an FMU offers as parameters although no check concerns them.
    """
    return set(instantiate(model).inner_inputs)


def _add_model(
    hierarchy: Hierarchy,
    template: Model,
    path: str,
    parent: Instance | None,
    outer: Mapping[str, _Modification],
    *,
    from_user: bool,
) -> Model:
    if "_nested_values" not in vars(template):
        raise InputError(
            f"{type(template).__name__}.__init__ must call super().__init__(**values). "
            "Sub-models are best created in build(self) instead."
        )
    model = copy.copy(template)
    instance = Instance(path, model, parent)
    with blaming(instance.origin.label):
        if sum(1 for _ in instance.ancestors()) > _DEEPEST_NESTING:
            raise InputError("The model contains itself without end. Give its build() a case that stops.")
        hierarchy.instances.append(instance)
        nested = {name: _Modification(value, from_user) for name, value in model._nested_values.items()}
        users = set(model.given) if from_user else set()
        for name, modification in outer.items():
            if "." in name or isinstance(modification.value, Model):
                nested[name] = modification
            else:
                model._take_one(name, modification.value)
                if modification.from_user:
                    users.add(name)
        _inherit(instance)
        _add_variables(hierarchy, instance, users)
        _expose_parts(instance)
        model.build()
        _add_parts(hierarchy, instance, nested, from_user=from_user)
    return model


def _expose_parts(instance: Instance) -> None:
    """In `build`, declared sub-models' real parameters are symbols, lest they freeze as defaults."""
    for part_name in instance.model._default_parts:
        part = getattr(instance.model, part_name)
        for name, declared in part.declarations.items():
            size_is_known = declared.shape is None or not part.inherited
            if isinstance(declared, Parameter) and not is_structural(declared) and size_is_known:
                shape = np.shape(part.value_of(name))
                names = element_names(instance.name_of(f"{part_name}.{name}"), shape)
                vars(part)[name] = array_of([symbol(element) for element in names], shape)


def _inherit(instance: Instance) -> None:
    model = instance.model
    for name in model.inherited:
        if name not in model.given and name not in model._bound_values:
            source = next((a.model for a in instance.ancestors() if name in a.model.declarations), None)
            if source is not None:
                model._take_one(name, getattr(source, name))
    for name, value in list(model._bound_values.items()):
        if instance.parent is None:
            raise InputError(f"'{name}' is given another model's variable, so this can only be a sub-model.")
        if isinstance(value, Declaration):
            owner = next((a.model for a in instance.ancestors() if value.name in a.model.declarations), None)
            if owner is None:
                raise InputError(f"'{name}' is given {value!r}, which no enclosing model declares.")
            model._take_one(name, getattr(owner, value.name))


def _add_variables(hierarchy: Hierarchy, instance: Instance, users: set[str]) -> None:
    model = instance.model
    chosen = set(model.given)
    for name, value in model._bound_values.items():
        declared = model.declarations[name]
        if is_structural(declared):
            raise InputError(f"'{name}' is structural, so it needs a plain value and not '{value}'.")
        if not isinstance(declared, Input):
            model.given[name] = model._accept(name, _numeric(hierarchy, name, value))
    model._settle()
    symbolic = {}
    for name, declared in model.declarations.items():
        variable = _flat_variable(instance, declared, name in users, name in chosen)
        value = getattr(model, name)
        symbolic[name] = value if variable.role == "structural" else _symbols(variable)
        if not variable.elements:
            continue
        hierarchy.variables[variable.name] = variable
        if variable.role in ("parameter", "derived"):
            hierarchy.parameter_values.update(zip(variable.elements, np.ravel(value).tolist(), strict=True))
        if name in model._bound_values:
            _bind(hierarchy, instance, declared, variable)
        elif isinstance(declared, Input) and instance.parent is not None:
            hierarchy.inner_inputs[variable.name] = instance
        if name in users and name in chosen and variable.role != "structural":
            hierarchy.given[variable.name] = value
    vars(model).update(symbolic, _is_symbolic=True)


def _numeric(hierarchy: Hierarchy, name: str, value: Any) -> Any:
    elements = scalars_of(value)
    varying = [found for found in symbols_in(*elements) if found not in hierarchy.parameter_values]
    if varying:
        raise InputError(
            f"'{name}' may depend on parameters only, but it is given '{varying[0]}', which varies. "
            "Declare it as an Input."
        )
    numbers = [evaluate(element, hierarchy.parameter_values) for element in elements]
    return np.reshape(numbers, np.shape(value)) if np.ndim(value) else numbers[0]


def _bind(hierarchy: Hierarchy, instance: Instance, declared: Declaration, variable: FlatVariable) -> None:
    value = np.asarray(instance.model._bound_values[declared.name], dtype=object)
    if value.shape not in ((), variable.shape):
        raise InputError(f"'{declared.name}' must have the shape {variable.shape}, not {value.shape}.")
    pairs = zip(variable.elements, scalars_of(np.broadcast_to(value, variable.shape)), strict=True)
    if isinstance(declared, Parameter):
        hierarchy.bindings.update(pairs)
    elif isinstance(declared, Input):
        assert instance.parent is not None
        hierarchy.equations += [
            Equation(symbol(name), bound, instance.parent.origin) for name, bound in pairs
        ]
    else:
        hierarchy.starts.update(pairs)


def _role(instance: Instance, declared: Declaration) -> Role:
    if is_structural(declared):
        return "structural"
    if isinstance(declared, Parameter):
        return "derived" if declared.name in instance.model._bound_values else "parameter"
    if declared.value_type is str:
        raise InputError(f"'{declared.name}' is text, which in a Model only a Parameter can be.")
    if instance.parent is None and isinstance(declared, Input | Output):
        return "input" if isinstance(declared, Input) else "output"
    return "local"


def _flat_variable(instance: Instance, declared: Declaration, from_user: bool, chosen: bool) -> FlatVariable:
    value = getattr(instance.model, declared.name)
    shape = np.shape(value)
    role = _role(instance, declared)
    # What the user gives, and what follows from it, stays out of the FMU, which then serves for all values.
    by_default = (from_user and role != "structural") or declared.name in instance.model._bound_values
    if by_default:
        value = declared.default if np.shape(declared.default) in ((), shape) else np.zeros(shape)
    return FlatVariable(
        name=instance.name_of(declared.name),
        role=role,
        value_type=declared.value_type,
        shape=shape,
        start=_elements(value, shape),
        unit=declared.unit,
        meaning=declared.meaning,
        minimum=declared.minimum,
        maximum=declared.maximum,
        nominal=declared.nominal,
        tunable=role == "parameter" and isinstance(declared, Parameter) and declared.tunable,
        start_is_given=chosen
        and (not by_default or (from_user and not isinstance(declared, Parameter | Input))),
        is_driven=role == "local" and isinstance(declared, Input),
    )


def _elements(value: Any, shape: tuple[int, ...]) -> tuple[Any, ...]:
    if isinstance(value, np.ndarray | np.generic):
        return tuple(np.broadcast_to(value, shape).ravel().tolist())
    return (value,) * math.prod(shape)


def _symbols(variable: FlatVariable) -> Any:
    if not variable.shape:
        return symbol(variable.name)
    return array_of([symbol(name) for name in variable.elements], variable.shape)


def _add_parts(
    hierarchy: Hierarchy, instance: Instance, nested: dict[str, _Modification], *, from_user: bool
) -> None:
    model = instance.model
    added: dict[int, Any] = {}
    part_names: list[str] = []

    def add(name: str, part: Any) -> Any:
        if isinstance(part, Component):
            raise InputError(
                f"'{name}' is a Component. A sub-model must be a Model; couple the two in a System."
            )
        if id(part) not in added and isinstance(part, Connector):
            added[id(part)] = _add_port(hierarchy, instance, name, part)
        elif id(part) not in added:
            part_names.append(name)
            keys = [key for key in nested if key == name or key.startswith(f"{name}.")]
            outer = {key[len(name) + 1 :]: nested.pop(key) for key in keys}
            users = from_user and name in model._replaced
            replacement = outer.pop("", None)
            template = part if replacement is None else replacement.value
            users = users if replacement is None else replacement.from_user
            added[id(part)] = _add_model(
                hierarchy, template, instance.name_of(name), instance, outer, from_user=users
            )
        return added[id(part)]

    replace_parts(model, add)
    for name in nested:
        part_name = name.rpartition(".")[0] or name
        raise InputError(f"There is no sub-model '{part_name}'. {suggest(part_name, part_names)}")


def _add_port(hierarchy: Hierarchy, instance: Instance, name: str, template: Connector) -> Connector:
    connector = copy.copy(template)
    connector._path = instance.name_of(name)
    hierarchy.ports[connector._path] = Port(connector._path, connector, instance)
    for declared in connector.declarations.values():
        shape = tuple(_size(instance, size) for size in declared.shape or np.shape(declared.default))
        facts: dict[str, Any] = {
            "value_type": float,
            "unit": declared.unit,
            "meaning": declared.meaning,
            "nominal": declared.nominal,
            "port_kind": next((kind for base, kind in _PORT_KINDS.items() if isinstance(declared, base)), ""),
        }
        start = _elements(declared.default, shape)
        variable = FlatVariable(
            f"{connector._path}.{declared.name}", "local", shape=shape, start=start, **facts
        )
        setattr(connector, declared.name, _symbols(variable))
        if variable.elements:
            hierarchy.variables[variable.name] = variable
        if isinstance(declared, Stream):
            for element, value in zip(element_names(variable.name, shape), start, strict=True):
                entering = FlatVariable(entering_name(element), "hidden", shape=(), start=(value,), **facts)
                hierarchy.variables[entering.name] = entering
    return connector


def _size(instance: Instance, size: Any) -> int:
    if isinstance(size, int):
        return size
    value = getattr(instance.model, size, None)
    if is_symbolic(value) or not isinstance(value, int):
        raise InputError(f"Its port is sized by '{size}', so it needs a whole-number Parameter of that name.")
    return value
