"""Variables gathered by type, so that one FMI call moves many of them."""

import ctypes
import math
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..description import Kind, VariableInfo


def element_count(variable: VariableInfo) -> int:
    return math.prod(variable.shape)


def pointer(array: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


class Group:
    """Variables of one FMI type, and the memory in which their values travel.

    `values` has an entry for each element. It is an array of objects for strings and binaries.
    """

    def __init__(
        self, type_name: str, dtype: Any, variables: Sequence[VariableInfo], negated: frozenset[str]
    ) -> None:
        self.type_name = type_name
        self.variables = variables
        self.references = np.array(_references(variables), np.uint32)
        self._counts = [element_count(variable) for variable in variables]
        self.values = np.zeros(sum(self._counts), dtype)
        self.flipped = [variable.name in negated for variable in variables]
        self.heading = (pointer(self.references), ctypes.c_size_t(len(self.references)))
        self.body = (pointer(self.values), ctypes.c_size_t(len(self.values)))
        self.kept: object = None  # the strings last sent, since some FMUs keep the pointers

    def decode(self) -> list[Any]:
        """Each variable's value, as Python has it."""
        value: Any
        decoded, first = [], 0
        plain = self.values.tolist()
        for variable, count, flipped in zip(self.variables, self._counts, self.flipped, strict=True):
            if variable.shape:
                value = self.values[first : first + count].reshape(variable.shape).copy()
            else:
                value = bool(plain[first]) if variable.kind is Kind.BOOLEAN else plain[first]
            decoded.append(_negative(value) if flipped else value)
            first += count
        return decoded

    def encode(self, values: Sequence[Any]) -> None:
        """Raises ValueError, with the variable's name, for a value that its type cannot hold."""
        first = 0
        for variable, count, flipped, value in zip(
            self.variables, self._counts, self.flipped, values, strict=True
        ):
            elements = _elements(variable, _negative(value) if flipped else value)
            try:
                self.values[first : first + count] = [_native(variable, each) for each in elements]
            except (OverflowError, TypeError, ValueError, struct.error):
                raise ValueError(
                    f"{value!r} does not fit '{variable.name}', of type {variable.native_type}"
                ) from None
            first += count


def _references(variables: Sequence[VariableInfo]) -> list[int]:
    return [each for variable in variables for each in variable.element_references or (variable.reference,)]


def _elements(variable: VariableInfo, value: Any) -> list[Any]:
    if not variable.shape:
        return [value]
    array = np.asarray(value, dtype=object)
    if array.ndim and array.shape not in (variable.shape, (element_count(variable),)):
        raise ValueError(f"'{variable.name}' has the shape {variable.shape}, but its value has {array.shape}")
    return array.ravel().tolist() if array.ndim else [array.item()] * element_count(variable)


def _native(variable: VariableInfo, element: Any) -> Any:
    match variable.kind:
        case Kind.REAL:
            if variable.native_type == "Float32":
                struct.pack("<f", element)  # raises where NumPy would make it infinite
            return float(element)
        case Kind.INTEGER:
            if int(element) != element:
                raise ValueError
            return int(element)
        case Kind.STRING:
            if not isinstance(element, str) or "\0" in element:
                raise TypeError
            return element
        case Kind.BINARY:
            return bytes(memoryview(element))
    return bool(element)


def _negative(value: Any) -> Any:
    return not value if isinstance(value, bool) else -value


class Derivatives:
    """The arguments of a call that sets or gets derivatives: every variable once for each order."""

    def __init__(self, variables: Sequence[VariableInfo], slots: Sequence[int], highest_order: int) -> None:
        orders = range(1, highest_order + 1)
        references = _references(variables)
        self.variables = variables
        self.highest_order = highest_order
        self.slots = np.array(slots, np.intp)
        self.references = np.array(references * highest_order, np.uint32)
        self.orders = np.array([order for order in orders for _ in references], np.int32)
        self.values = np.zeros(len(slots) * highest_order)
        count = ctypes.c_size_t(len(self.references))
        self.arguments = (pointer(self.references), count, pointer(self.orders), pointer(self.values))
