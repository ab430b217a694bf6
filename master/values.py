"""Turning what a user typed into a value of a variable's own type and unit."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..foundation.errors import InputError, suggest
from ..modeling.units import quantity_in
from ..participants.description import Kind, VariableInfo
from .ports import Port


def value_for(port: Port, value: Any) -> Any:
    """`value` in the port's type, unit and shape. One value fills an array."""
    return fit_shape(_accept(port.variable, value, str(port)), port.elements().shape, str(port))


def _accept(variable: VariableInfo, value: Any, label: str) -> Any:
    if not isinstance(value, list | tuple | np.ndarray):
        return _accept_element(variable, value, label)
    if not variable.shape:
        raise InputError(f"'{label}' takes one value, not a list.")
    elements = np.asarray(value, dtype=object)
    accepted = [_accept_element(variable, element, label) for element in elements.flat]
    exact = variable.kind in (Kind.STRING, Kind.BINARY) or variable.native_type == "UInt64"
    return np.array(accepted, dtype=object if exact else None).reshape(elements.shape)


def fit_shape(value: Any, shape: tuple[int, ...], label: str) -> Any:
    if not shape:
        return value
    lengths = [length for length in np.shape(value) if length != 1]  # a flat list fits any shape of its size
    is_transposed = len(lengths) > 1 and lengths != [length for length in shape if length != 1]
    if np.ndim(value) and (np.size(value) != math.prod(shape) or is_transposed):
        raise InputError(f"'{label}' needs the shape {shape}, not {np.shape(value)}. Give that many values.")
    return np.reshape(value, shape) if np.ndim(value) else np.full(shape, value)


def _accept_element(variable: VariableInfo, value: Any, label: str) -> Any:
    match variable.kind:
        case Kind.STRING if isinstance(value, str):
            return str(value)
        case Kind.BINARY if isinstance(value, bytes | bytearray):
            return bytes(value)
        case Kind.BINARY if isinstance(value, str):
            try:
                return bytes.fromhex(value)
            except ValueError:
                raise InputError(f"'{label}' is binary: write it in hexadecimal, not as {value!r}.") from None
        case Kind.BOOLEAN if isinstance(value, Integral | np.bool_) and value in (0, 1):
            return bool(value)
        case Kind.INTEGER if isinstance(value, str) and variable.choices:
            if value not in variable.choices:
                raise InputError(f"'{label}' has no item '{value}'. {suggest(value, variable.choices)}")
            return variable.choices[value]
        case Kind.REAL | Kind.INTEGER | Kind.CLOCK:
            return _accept_number(variable, value, label)
    expected = {Kind.STRING: "text", Kind.BINARY: "bytes", Kind.BOOLEAN: "true or false"}[variable.kind]
    raise InputError(f"'{label}' must be {expected}, not {value!r}.")


def _accept_number(variable: VariableInfo, value: Any, label: str) -> Any:
    if isinstance(value, str):
        if variable.kind is Kind.INTEGER and value.strip().lstrip("+-").isdecimal():
            value = int(value)  # through a float, large ones would lose digits
        else:
            try:
                value = quantity_in(value, variable.unit or "", relative=variable.relative)
            except InputError as error:
                raise InputError(f"'{label}': {error}") from None
    if isinstance(value, bool) or not isinstance(value, Real) or value != value:
        raise InputError(f"'{label}' must be a number, not {value!r}.")
    number: Any = value
    if variable.kind is Kind.REAL:
        number = float(number)
    elif isinstance(number, Integral) or float(number).is_integer():
        number = int(number)
    else:
        raise InputError(f"'{label}' must be a whole number, not {value}.")
    low, high = _limits(variable)
    if not low <= number <= high:
        unit = f" {variable.unit.name}" if variable.unit else ""
        bound = f"at least {low:.15g}" if number < low else f"at most {high:.15g}"
        raise InputError(f"'{label}' must be {bound}{unit}, not {number:.15g}.")
    return number


def _limits(variable: VariableInfo) -> tuple[float, float]:
    low = -math.inf if variable.minimum is None else variable.minimum
    high = math.inf if variable.maximum is None else variable.maximum
    native = {"Integer": "int32"}.get(variable.native_type, variable.native_type.lower())
    if variable.kind is Kind.INTEGER and native.startswith(("int", "uint")):
        return max(low, np.iinfo(native).min), min(high, np.iinfo(native).max)
    return low, high
