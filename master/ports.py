"""Naming a participant's variables, and the connections between them."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..foundation.errors import InputError, suggest
from ..modeling.units import conversion, parse_unit
from ..participants.description import Description, Kind, Role, VariableInfo

Index = tuple[int | slice, ...]

_SUBSCRIPT = re.compile(r"(.+)\[([-\d\s:,]+)\]")
_NUMBERS = {Kind.INTEGER, Kind.BOOLEAN}


@dataclass(frozen=True)
class Port:
    """A variable of one participant, or some elements of it: `port[2]`, `port[1:3]`. Indices count from 0."""

    component: str
    variable: VariableInfo
    index: Index | None = None

    def __getitem__(self, index: int | slice | Index) -> Port:
        if not self.variable.shape or self.index is not None:
            raise InputError(f"'{self}' is not an array, so it takes no index.")
        return replace(self, index=index if isinstance(index, tuple) else (index,))

    def __str__(self) -> str:
        subscript = "" if self.index is None else f"[{','.join(map(_index_text, self.index))}]"
        return f"{self.component}.{self.variable.name}{subscript}"

    def __repr__(self) -> str:
        return f"<Port {self}>"

    def elements(self) -> np.ndarray:
        """The positions that it selects in the flattened variable, in the shape of the selection."""
        shape = self.variable.shape
        positions = np.arange(math.prod(shape)).reshape(shape)
        if self.index is None:
            return positions
        stops = [(part.stop or 0) if isinstance(part, slice) else 0 for part in self.index]
        try:
            if any(stop > size for stop, size in zip(stops, shape, strict=False)):
                raise IndexError
            return np.asarray(positions[self.index])
        except IndexError:
            raise InputError(
                f"'{self}' is outside the array, whose shape is {shape}. Indices count from 0."
            ) from None

    def element_name(self, position: int) -> str:
        whole = f"{self.component}.{self.variable.name}"
        if not self.variable.shape:
            return whole
        return f"{whole}[{','.join(map(str, np.unravel_index(position, self.variable.shape)))}]"


def _index_text(part: int | slice) -> str:
    if not isinstance(part, slice):
        return str(part)
    bounds = [part.start, part.stop] + ([part.step] if part.step else [])
    return ":".join("" if bound is None else str(bound) for bound in bounds)


def find_port(component: str, description: Description, name: str) -> Port:
    """A name that the participant has wins over reading its brackets as an index."""
    variables = description.variables
    if name in variables:
        return Port(component, variables[name])
    match = _SUBSCRIPT.fullmatch(name)
    if match and match[1] in variables:
        try:
            return Port(component, variables[match[1]])[tuple(map(_parse_index, match[2].split(",")))]
        except (ValueError, TypeError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"'{component}.{name}' has no valid index. Write x[2], x[1:3] or x[0,1]."
            ) from None
    raise InputError(f"'{component}' has no variable '{name}'. {suggest(name, variables)}")


def _parse_index(text: str) -> int | slice:
    if ":" not in text:
        return int(text)
    part = slice(*(int(bound) if bound.strip() else None for bound in text.split(":")))
    part.indices(1)  # refuses a stride of zero
    return part


@dataclass(frozen=True)
class Connection:
    """`target = gain * source + offset`, with any conversion of units folded in."""

    source: Port
    target: Port
    gain: float = 1.0
    offset: float = 0.0
    mapping: Mapping[Any, Any] | None = None

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}"

    def element_pairs(self) -> list[tuple[int, int]]:
        if not (self.source.variable.shape or self.target.variable.shape):
            return [(0, 0)]
        sources, targets = self.source.elements(), self.target.elements()
        if np.squeeze(sources).shape != np.squeeze(targets).shape:
            raise InputError(
                f"'{self.source}' has the shape {sources.shape} and '{self.target}' has {targets.shape}. "
                "Make the sizes equal, or connect one element or a slice, as in x[0] or x[1:3]."
            )
        return list(zip(sources.ravel().tolist(), targets.ravel().tolist(), strict=True))


def make_connection(request: Connection, convert_units: bool) -> Connection:
    """Check direction, types and units."""
    source, target = request.source.variable, request.target.variable
    _check_direction(request)
    fits = source.kind is target.kind or (source.kind in _NUMBERS and target.kind in {*_NUMBERS, Kind.REAL})
    if not fits:
        raise InputError(
            f"'{request.source}' is {source.kind} and '{request.target}' is {target.kind}, so they cannot "
            "be connected. Put a component between them that converts the value."
        )
    for name, value in (("gain", request.gain), ("offset", request.offset)):
        if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
            raise InputError(f"The {name} of {request} must be a finite number, not {value!r}.")
    if target.kind is not Kind.REAL and (request.gain, request.offset) != (1, 0):
        raise InputError(f"{request} is not real, so it takes no gain or offset. Use a mapping.")
    if source.kind is Kind.REAL and request.mapping:
        raise InputError(f"{request} is real, so it takes no mapping. Use gain and offset.")
    if not (convert_units and source.unit and target.unit):
        return request
    try:
        factor, shift = conversion(source.unit, target.unit, relative=source.relative or target.relative)
    except InputError as error:
        raise InputError(f"{request}: {error} If that is meant, connect with convert_units off.") from None
    if source.relative != target.relative and conversion(source.unit, target.unit)[1]:
        raise InputError(
            f"{request} joins a difference to an absolute quantity, in units with different zeros. "
            "Connect with convert_units off, and give the gain and offset yourself."
        )
    return replace(request, gain=request.gain * factor, offset=request.gain * shift + request.offset)


def doubt_about_units(connection: Connection) -> str | None:
    """A unit that its FMU does not define cannot be converted, though its name may suggest that it should."""
    source, target = connection.source.variable.unit, connection.target.variable.unit
    if not (source and target) or None not in (source.exponents, target.exponents):
        return None
    if source.name == target.name or (connection.gain, connection.offset) != (1, 0):
        return None
    with contextlib.suppress(InputError):
        if conversion(parse_unit(source.name), parse_unit(target.name)) == (1, 0):
            return None
    return (
        f"{connection} passes values unchanged from '{source}' to '{target}', since not both units are "
        "defined in SI. If they differ, give the connection a gain and an offset."
    )


def _check_direction(request: Connection) -> None:
    source, target = request.source, request.target
    backwards = f" The connection seems to run backwards: '{target}' should feed '{source}'."
    if target.variable.role is not Role.INPUT and not target.variable.tunable:
        hint = (
            backwards
            if source.variable.role is Role.INPUT
            else " Only an input or a tunable parameter can be fed."
        )
        raise InputError(f"'{target}' is not an input (it is: {target.variable.role}).{hint}")
    if source.variable.role is Role.INPUT:
        raise InputError(f"'{source}' is an input, so it cannot feed '{target}'. Connect both to one output.")
