"""The variables of a model description. A fault becomes a defect, and the nearest sound reading is used."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...foundation.limits import ARRAY_ELEMENTS
from ...foundation.safe_xml import Element
from ...modeling.units import BASE_UNITS, Unit
from ..description import Kind, Role, VariableInfo
from .manifest import Clock, Defect, is_true

_INTEGER_TYPES = ("Integer", "Enumeration", *(f"{u}Int{bits}" for u in ("", "U") for bits in (8, 16, 32, 64)))
_KINDS = {
    **dict.fromkeys(("Real", "Float32", "Float64"), Kind.REAL),
    **dict.fromkeys(_INTEGER_TYPES, Kind.INTEGER),
    "Boolean": Kind.BOOLEAN,
    "String": Kind.STRING,
    "Binary": Kind.BINARY,
    "Clock": Kind.CLOCK,
}
_ROLES = {
    "input": Role.INPUT,
    "output": Role.OUTPUT,
    "parameter": Role.PARAMETER,
    "structuralParameter": Role.PARAMETER,
}
_VARIABILITIES = {
    "parameter": ("fixed", "tunable"),
    "structuralParameter": ("fixed", "tunable"),
    "calculatedParameter": ("fixed", "tunable"),
    "input": ("discrete", "continuous"),
    "output": ("constant", "discrete", "continuous"),
    "independent": ("continuous",),
}
_NOTHING: frozenset[str] = frozenset()


class VariableReader:
    """Reads every variable. What each depends on is filled in later, from the model structure."""

    def __init__(self, root: Element, fmi: int, defects: list[Defect]) -> None:
        self.variables: dict[str, VariableInfo] = {}
        self.elements: dict[str, Element] = {}
        self.by_handle: dict[int, str] = {}
        """Under the number by which other elements refer to it: its position, or in FMI 3 its reference."""
        self.aliases: dict[str, str] = {}
        self.exact: set[str] = set()
        self.negated: set[str] = set()
        self.clocks: dict[str, Clock] = {}
        self.has_discrete_values = False
        self._derivative_of: dict[int, str] = {}
        self._fmi = fmi
        self._defects = defects
        self._units = {
            unit.get("name", ""): self._unit(unit) for unit in root.iterfind("UnitDefinitions/Unit")
        }
        self._types = {entry.get("name"): self._type(entry) for entry in root.iterfind("TypeDefinitions/*")}
        elements = root.findall("ModelVariables/*" if fmi == 3 else "ModelVariables/ScalarVariable")
        self._by_reference = {element.get("valueReference"): element for element in elements if fmi == 3}
        self._array_elements = 0
        for position, element in enumerate(elements, 1):
            self._add(position, element)

    def derivatives(self) -> dict[str, str]:
        pairs = self._derivative_of.items()
        return {self.by_handle[state]: derivative for state, derivative in pairs if state in self.by_handle}

    def _add(self, position: int, element: Element) -> None:
        name = element.get("name")
        typed = element if self._fmi == 3 else next((part for part in element if part.tag in _KINDS), None)
        reference = self._number(element, element.get("valueReference"), int, "valueReference")
        if not name or typed is None or typed.tag not in _KINDS or not 0 <= _or(reference, -1) < 2**32:
            self._note(element, "lacks a name, a type or a value reference, and is left out")
            return
        handle = reference if self._fmi == 3 else position
        if name in self.variables:
            self._note(element, "is declared twice; the first one is used")
            self.by_handle.setdefault(handle, name)
            return
        if handle in self.by_handle:
            self._note(element, f"has the value reference of '{self.by_handle[handle]}'")
        self.by_handle.setdefault(handle, name)
        self.elements[name] = element
        self.variables[name] = variable = self._variable(element, typed, name, reference)
        for alias in element.iterfind("Alias") if self._fmi == 3 else ():
            other = alias.get("name")
            if other and other not in self.variables:
                self.aliases[other] = name
                meaning = alias.get("description", variable.meaning)
                self.variables[other] = replace(variable, name=other, meaning=meaning)

    def _variable(self, element: Element, typed: Element, name: str, reference: int) -> VariableInfo:
        kind = _KINDS[typed.tag]
        attributes = dict(typed.items())
        choices = None
        if declared := attributes.get("declaredType"):
            if declared in self._types:
                inherited, choices = self._types[declared]
                attributes = inherited | attributes
            else:
                self._note(element, f"has the undefined type '{declared}'")
        causality, variability = self._causality_and_variability(element, kind)
        role = _ROLES.get(causality, Role.LOCAL)
        shape, sized_by = self._dimensions(element) if self._fmi == 3 else ((), ())
        start = self._start(element, typed, kind, shape)
        settable = self._settable(element, name, role, variability, start is not None or kind is Kind.CLOCK)
        if kind is Kind.CLOCK:
            self.clocks[name] = clock = self._clock(element, attributes, reference)
            role, start, settable = Role.LOCAL if clock.scheduled else role, 0, False
        if (state := attributes.get("derivative", "")).isdecimal():
            self._derivative_of[int(state[:12])] = name
        if element.get("alias") == "negatedAlias":
            self.negated.add(name)
        structural = causality == "structuralParameter"
        tunable = role is Role.PARAMETER and variability == "tunable" and not structural
        self.has_discrete_values |= variability in ("discrete", "tunable")
        moves = variability in ("continuous", "discrete") and causality != "independent"
        dependencies = frozenset([name]) if role is Role.INPUT else None if moves else _NOTHING
        return VariableInfo(
            name=name,
            kind=kind,
            role=role,
            meaning=element.get("description", ""),
            unit=self._unit_named(element, attributes.get("unit")),
            relative=is_true(attributes.get("relativeQuantity")),
            start=start,
            nominal=abs(self._number(element, attributes.get("nominal"), float, "nominal") or 0) or None,
            minimum=self._bound(element, attributes.get("min"), kind, "min"),
            maximum=self._bound(element, attributes.get("max"), kind, "max"),
            shape=shape,
            continuous=variability == "continuous" and not element.get("clocks"),
            settable=settable,
            tunable=tunable or role is Role.INPUT,
            structural=structural,
            depends_on=dependencies,
            initially_depends_on=dependencies,
            choices=choices,
            native_type=typed.tag,
            reference=reference,
            sized_by=sized_by,
        )

    def _causality_and_variability(self, element: Element, kind: Kind) -> tuple[str, str]:
        causality, declared = element.get("causality", "local"), element.get("variability")
        moving = "continuous" if kind is Kind.REAL else "discrete"
        if self._fmi == 1 and declared == "parameter":
            has_start = any(part.get("start") is not None for part in element)
            return ("output" if causality == "output" else "parameter" if has_start else "local"), "fixed"
        allowed = _VARIABILITIES.get(causality)
        variability = declared or ("fixed" if allowed and "fixed" in allowed else moving)
        if variability == "continuous" and kind is not Kind.REAL:
            if self._fmi > 1:
                self._note(element, "is continuous, which only reals can be; it is taken as discrete")
            variability = "discrete"
        if allowed and variability not in allowed and self._fmi > 1:
            self._note(element, f"cannot have both causality '{causality}' and variability '{variability}'")
        return causality, variability

    def _settable(self, element: Element, name: str, role: Role, variability: str, has_start: bool) -> bool:
        initial = element.get("initial")
        given = role in (Role.INPUT, Role.PARAMETER)
        if self._fmi > 1:
            if not has_start and (given or initial in ("exact", "approx") or variability == "constant"):
                self._note(element, "has no start value")
            elif has_start and initial == "calculated":
                self._note(element, "is calculated, and must not have a start value")
        if initial == "exact":
            self.exact.add(name)
        if variability == "constant":
            return False
        return given or (has_start if self._fmi == 1 else initial in ("exact", "approx"))

    def _dimensions(self, element: Element) -> tuple[tuple[int, ...], tuple[str | None, ...]]:
        shape, sized_by = [], []
        for dimension in element.iterfind("Dimension"):
            sizing = self._by_reference.get(dimension.get("valueReference", ""))
            text = (dimension if sizing is None else sizing).get("start")
            size = self._number(element, text, int, "dimension")
            if size is None or size < 0:
                self._note(element, "has a dimension of no known size, which is taken as 1")
                size = 1
            shape.append(size)
            sized_by.append(None if sizing is None else sizing.get("name"))
        if shape:
            self._array_elements += math.prod(shape)
            ARRAY_ELEMENTS.check(self._array_elements, f"the arrays up to '{element.get('name')}'")
        return tuple(shape), tuple(sized_by) if any(sized_by) else ()

    def _start(self, element: Element, typed: Element, kind: Kind, shape: tuple[int, ...]) -> Any:
        text = typed.get("start")
        if kind in (Kind.STRING, Kind.BINARY):
            texts = [start.get("value", "") for start in typed.iterfind("Start")] if text is None else [text]
        else:
            texts = [] if text is None else text.split() if shape else [text]
        values = [self._value(element, text, kind) for text in texts]
        if not values or None in values:
            return None
        if not shape:
            return values[0]
        if len(values) not in (1, math.prod(shape)):
            self._note(element, f"has {len(values)} start values for {math.prod(shape)} elements")
            return None
        array = np.array(values, dtype=object if kind in (Kind.STRING, Kind.BINARY) else None)
        if kind is Kind.INTEGER and array.dtype.kind == "f":  # NumPy's choice for a mix with huge values
            array = np.array(values, dtype=object)
        array = np.resize(array, shape)
        array.flags.writeable = False  # every instance shares it
        return array

    def _value(self, element: Element, text: str, kind: Kind) -> Any:
        if kind is Kind.STRING:
            return text
        if kind is Kind.BOOLEAN:
            return is_true(text)
        convert = bytes.fromhex if kind is Kind.BINARY else float if kind is Kind.REAL else _whole_number
        return self._number(element, text, convert, "start")

    def _bound(self, element: Element, text: str | None, kind: Kind, attribute: str) -> Any:
        return self._number(element, text, float if kind is Kind.REAL else _whole_number, attribute)

    def _clock(self, element: Element, attributes: dict[str, str], reference: int) -> Clock:
        def seconds(name: str) -> float | None:
            counter = self._number(element, attributes.get(f"{name}Counter"), int, name)
            resolution = self._number(element, attributes.get("resolution"), int, "resolution")
            if counter is not None and resolution:
                return counter / resolution
            return self._number(element, attributes.get(f"{name}Decimal"), float, name)

        variability = attributes.get("intervalVariability", "triggered")
        is_input = element.get("causality") == "input"
        name = element.get("name", "")
        return Clock(name, reference, is_input, variability, seconds("interval"), seconds("shift") or 0.0)

    def _type(self, entry: Element) -> tuple[dict[str, str], dict[str, int] | None]:
        typed = entry if self._fmi == 3 or not len(entry) else entry[0]
        choices = {
            item.get("name", ""): _or(self._number(item, item.get("value"), int, "value"), position)
            for position, item in enumerate(typed.iterfind("Item"), 1)
        }
        return dict(typed.items()), choices or None

    def _unit(self, element: Element) -> Unit:
        name, base = element.get("name", ""), element.find("BaseUnit")
        # Some tools write an empty BaseUnit for every unit that they do not know.
        if base is None or (not base.keys() and name != "1"):
            return Unit(name)
        exponents = tuple(self._number(element, base.get(each), int, each) or 0 for each in BASE_UNITS)
        factor = self._number(element, base.get("factor"), float, "factor") or 1.0
        return Unit(
            name, exponents, factor, self._number(element, base.get("offset"), float, "offset") or 0.0
        )

    def _unit_named(self, element: Element, name: str | None) -> Unit | None:
        if not name:
            return None
        if name not in self._units:
            if self._fmi > 1:
                self._note(element, f"has the undefined unit '{name}'")
            self._units[name] = Unit(name)
        return self._units[name]

    def _number(self, element: Element, text: str | None, convert: Any, attribute: str) -> Any:
        if text is None:
            return None
        try:
            return convert(text)
        except (ValueError, OverflowError):
            self._note(element, f"has an unreadable {attribute}, {text[:40]!r}, which is ignored")
            return None

    def _note(self, element: Element, problem: str) -> None:
        self._defects.append(Defect(f"'{element.get('name', '')}' {problem}", element.sourceline))


def _whole_number(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        return int(float(text))


def _or(value: int | None, otherwise: int) -> int:
    return otherwise if value is None else value
