"""From junctions and hops to each FMU's parameters and direct connections."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...foundation.errors import InputError
from ...foundation.limits import SYSTEM_DEPTH
from ...master.ports import Port
from ...modeling.units import Unit
from ...participants.description import Kind, Role, VariableInfo
from ..overlay import Table
from .hierarchy import Hop, Instance, Junction
from .parameters import BoundValue
from .transformation import Passage, Transformation


@dataclass(frozen=True)
class _Route:
    """The way of a value from its origin to an FMU's variable. Each hop comes with the junction it feeds."""

    origin: Junction
    origin_index: tuple[int, ...] = ()
    target_index: tuple[int, ...] = ()
    hops: tuple[tuple[Hop, Junction], ...] = ()


def flatten(instance: Instance, warnings: list[str]) -> tuple[Table, Table]:
    """The instance's parameters, and the connections into it, as a case file has them."""
    parameters: Table = {}
    connections: Table = {}
    for name, junction in instance.node.junctions.items():
        assert junction.port is not None
        variable = junction.port.variable
        if junction.bound:
            parameters[name] = _value(junction.bound, _Route(junction), variable)
            warnings += _doubts(_Route(junction), junction.bound)
        for route in _routes(_Route(junction)):
            target = _element(name, route.target_index)
            source = route.origin.port
            if not (source and _has_own_units(route, source, variable)):  # the master speaks of those
                warnings += _doubts(route, None if source else route.origin.bound)
            if source is None:
                assert route.origin.bound is not None
                parameters[target] = _value(route.origin.bound, route, variable)
            elif variable.role is Role.INPUT or variable.tunable:
                connections[f"{instance.node.name}.{target}"] = _connection(route, source, variable)
            else:
                parameters[target] = _value(_constant(route, source), route, variable)
    return parameters, connections


def _routes(tail: _Route) -> Iterator[_Route]:
    """Back to an FMU or else to the outermost connector with a value. A route with neither is dropped."""
    junction, wanted = tail.origin, tail.origin_index
    found = False
    if not (junction.port and tail.hops):
        for hop in junction.feeds:
            if any(earlier is hop for earlier, _ in tail.hops):
                raise InputError(
                    f"{hop.place}: the connections to '{junction.name}' run in a circle. Break it."
                )
            SYSTEM_DEPTH.check(
                len(tail.hops) // 8, hop.place
            )  # up, down and through dictionaries at each level
            if all(a == b for a, b in zip(wanted, hop.target_index, strict=False)):
                origin_index = hop.source_index + wanted[len(hop.target_index) :]
                target_index = tail.target_index + hop.target_index[len(wanted) :]
                for route in _routes(
                    _Route(hop.source, origin_index, target_index, ((hop, junction), *tail.hops))
                ):
                    found = True
                    yield route
    if tail.hops and not found and (junction.port or junction.bound):
        yield tail


def _along(route: _Route, unit: Unit | None, relative: bool) -> Transformation:
    """A connector with no unit of its own has the one that reaches it."""
    whole = Transformation()
    for hop, junction in route.hops:
        try:
            whole = whole.then(hop.passage.between(unit, junction.unit, relative=relative))
        except InputError as error:
            raise InputError(
                f"{hop.place}: '{hop.source.name}' to '{junction.name}': {error} "
                "If that is meant, set suppressUnitConversion."
            ) from None
        unit = junction.unit or (unit if hop.passage.converts_units else None)
    return whole


def _doubts(route: _Route, bound: BoundValue | None) -> Iterator[str]:
    """Wherever a value that is `bound` to the route's origin, or comes from it, may be in the wrong unit."""
    unit = route.origin.unit
    if bound:
        if doubt := bound.passage.doubt(bound.unit, unit):
            yield f"{bound.place}: '{route.origin.name}': {doubt}"
        unit = unit or (bound.unit if bound.passage.converts_units else None)
    for hop, junction in route.hops:
        if doubt := hop.passage.doubt(unit, junction.unit):
            yield f"{hop.place}: '{junction.name}': {doubt}"
        unit = junction.unit or (unit if hop.passage.converts_units else None)


def _has_own_units(route: _Route, source: Port, target: VariableInfo) -> bool:
    """Where the SSD adds nothing to the FMUs' own units, the case keeps leaving them to the master."""
    *inner, (_, last) = route.hops
    at_both_ends = route.origin.unit is source.variable.unit and last.unit is target.unit
    return at_both_ends and all(junction.unit is None and hop.passage == Passage() for hop, junction in inner)


def _connection(route: _Route, source: Port, target: VariableInfo) -> str | Table:
    name = _element(str(source), route.origin_index)
    whole = _along(route, route.origin.unit, source.variable.relative or target.relative)
    if _has_own_units(route, source, target):
        passage = route.hops[-1][0].passage
        whole, converts = passage.transformation, passage.converts_units
    else:
        converts = False
    entry: Table = {"from": name}
    entry |= {"gain": whole.gain} if whole.gain != 1 else {}
    entry |= {"offset": whole.offset} if whole.offset else {}
    entry |= {} if converts else {"convert_units": False}
    if mapping := _numbered(whole, source.variable, target, route.hops[-1][0].place):
        entry["mapping"] = mapping
    return entry if len(entry) > 1 else name


def _numbered(
    whole: Transformation, source: VariableInfo, target: VariableInfo, place: str
) -> list[list[Any]]:
    """The mapping, with items of enumerations as the numbers that the FMUs use for them."""
    if not any(isinstance(key, str) for key in whole.mapping):
        return [[key, value] for key, value in whole.mapping.items()]
    if not (source.choices and target.choices):
        raise InputError(f"{place}: only enumerations can be mapped by name. Use an integer mapping.")
    pairs = []
    for item, number in source.choices.items():
        mapped = whole.apply(item)
        if mapped in target.choices:
            pairs.append([number, target.choices[mapped]])
        elif item in whole.mapping:
            raise InputError(
                f"{place}: '{target.name}' has no item '{mapped}'. It has {', '.join(target.choices)}."
            )
    return pairs


def _value(bound: BoundValue, route: _Route, variable: VariableInfo) -> Any:
    value, origin = bound.value, route.origin
    if variable.kind is Kind.REAL and np.asarray(value).dtype.kind in "iu":
        value = np.asarray(value, float).tolist()
    try:
        value = bound.passage.between(bound.unit, origin.unit, relative=variable.relative).apply(value)
        for position in route.origin_index:
            value = value[position] if isinstance(value, list) else value
    except InputError as error:
        raise InputError(f"{bound.place}: the value of '{origin.name}': {error} Correct its unit.") from None
    except IndexError:
        raise InputError(
            f"{bound.place}: '{origin.name}' has no element {list(route.origin_index)}."
        ) from None
    unit = origin.unit or (bound.unit if bound.passage.converts_units else None)
    value = _along(route, unit, variable.relative).apply(value)
    return value if variable.choices else Transformation(mapping=bound.items).apply(value)


def _constant(route: _Route, source: Port) -> BoundValue:
    """A fixed parameter can follow another FMU's variable only if that is known before the run."""
    variable, place = source.variable, route.hops[-1][0].place
    if variable.start is None or variable.continuous or variable.settable:
        raise InputError(
            f"{place}: the fixed parameter '{route.hops[-1][1].name}' needs its value before "
            f"'{source}' has computed one. Bind it to a value instead."
        )
    return BoundValue(str(source), np.asarray(variable.start).tolist(), route.origin.unit, place)


def _element(name: str, index: tuple[int, ...]) -> str:
    return f"{name}[{','.join(map(str, index))}]" if index else name
