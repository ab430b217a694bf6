"""The variables of a model description. A fault becomes a defect, and the nearest sound reading is used."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...foundation.limits import ARRAY_ELEMENTS
from ...foundation.safe_xml import Element
from ..description import Kind, VariableInfo
from .definitions import Definitions, complaints_about, number, real_number, whole_number
from .forms import KINDS, Form, read_form
from .manifest import Clock, Defect, is_true

_CONVERSIONS: dict[Kind, Callable[[str], Any]] = {
    Kind.REAL: real_number,
    Kind.INTEGER: whole_number,
    Kind.BOOLEAN: is_true,
    Kind.STRING: str,
    Kind.BINARY: bytes.fromhex,
    Kind.CLOCK: whole_number,
}
_TEXTS = (Kind.STRING, Kind.BINARY)
_NOTHING: frozenset[str] = frozenset()


class VariableReader:
    """Reads every variable. What each depends on is filled in later, from the model structure."""

    def __init__(self, root: Element, fmi: int, defects: list[Defect]) -> None:
        self.variables: dict[str, VariableInfo] = {}
        self.elements: dict[str, Element] = {}
        self.by_handle: dict[int, str] = {}
        """Under the number by which other elements refer to it: its position, or in FMI 3 its reference."""
        self.aliases: dict[str, str] = {}
        self.inputs: list[str] = []
        self.outputs: list[str] = []
        self.exact: set[str] = set()
        self.negated: set[str] = set()
        self.clocks: dict[str, Clock] = {}
        self._derivative_of: dict[int, str] = {}
        self._fmi = fmi
        self._defects = defects
        self._definitions = Definitions(root, fmi, defects)
        self._forms: dict[tuple[Any, ...], Form] = {}
        self._has_inputs = bool(root.xpath("ModelVariables/*[@causality='input' or @causality='Input'][1]"))
        elements = root.findall("ModelVariables/*" if fmi == 3 else "ModelVariables/ScalarVariable")
        self._by_reference = {element.get("valueReference"): element for element in elements if fmi == 3}
        self._array_elements = 0
        for position, element in enumerate(elements, 1):
            self._element = element  # the one that complaints are about
            self._add(position)

    @property
    def has_discrete_values(self) -> bool:
        return any(form.changes_in_events for form in self._forms.values())

    def derivatives(self) -> dict[str, str]:
        pairs = self._derivative_of.items()
        return {self.by_handle[state]: derivative for state, derivative in pairs if state in self.by_handle}

    def _add(self, position: int) -> None:
        element = typed = self._element
        attributes = dict(element.items())
        if self._fmi < 3:
            for typed in element:
                if typed.tag in KINDS:
                    attributes.update(typed.items())
                    break
        name, type_name = attributes.pop("name", None), typed.tag
        reference = number(attributes.pop("valueReference", None), int, "valueReference", self._complain)
        if not name or type_name not in KINDS or reference is None or not 0 <= reference < 2**32:
            self._complain("lacks a name, a type or a value reference, and is left out")
            return
        handle = reference if self._fmi == 3 else position
        holder = self.by_handle.setdefault(handle, self.aliases.get(name, name))
        if name in self.variables:
            self._complain("is declared twice; the first one is used")
            return
        if holder != name:
            self._complain(f"has the value reference of '{holder}'")
        self.elements[name] = element
        self.variables[name] = variable = self._variable(name, type_name, reference, attributes)
        if self._fmi == 3 and len(element):
            self._add_aliases(variable)

    def _variable(
        self, name: str, type_name: str, reference: int, attributes: dict[str, str]
    ) -> VariableInfo:
        meaning, text = attributes.pop("description", ""), attributes.pop("start", None)
        if (state := attributes.pop("derivative", "")).isdecimal():
            self._derivative_of[int(state[:12])] = name
        shape, sized_by = self._dimensions() if self._fmi == 3 and len(self._element) else ((), ())
        start = self._start(text, KINDS[type_name], shape)
        form = self._form(type_name, attributes, start is not None)
        if type_name == "Clock":
            self.clocks[name], start = self._clock(name, reference, form.attributes), 0
        if form.exact:
            self.exact.add(name)
        if form.negated:
            self.negated.add(name)
        dependencies = None if form.moves and self._has_inputs else _NOTHING
        if form.role == "input":
            self.inputs.append(name)
            dependencies = frozenset([name])
        elif form.role == "output":
            self.outputs.append(name)
        return VariableInfo(
            name=name,
            kind=form.kind,
            role=form.role,
            meaning=meaning,
            unit=form.unit,
            relative=form.relative,
            start=start,
            nominal=form.nominal,
            minimum=form.minimum,
            maximum=form.maximum,
            shape=shape,
            continuous=form.continuous,
            settable=form.settable,
            tunable=form.tunable,
            structural=form.structural,
            depends_on=dependencies,
            initially_depends_on=dependencies,
            choices=form.choices,
            native_type=type_name,
            reference=reference,
            sized_by=sized_by,
        )

    def _form(self, type_name: str, attributes: dict[str, str], has_start: bool) -> Form:
        key = (type_name, has_start, *attributes, *attributes.values())
        form = self._forms.get(key)
        if form is None:
            form = read_form(type_name, attributes, has_start, self._fmi, self._definitions, self._complain)
            self._forms[key] = form
        for problem in form.problems:
            self._complain(problem)
        return form

    def _add_aliases(self, variable: VariableInfo) -> None:
        for alias in self._element.iterfind("Alias"):
            name = alias.get("name")
            if name and name not in self.variables:
                self.aliases[name] = variable.name
                meaning = alias.get("description", variable.meaning)
                self.variables[name] = replace(variable, name=name, meaning=meaning)
                if variable.role == "input":
                    self.inputs.append(name)

    def _dimensions(self) -> tuple[tuple[int, ...], tuple[str | None, ...]]:
        shape, sized_by = [], []
        for dimension in self._element.iterfind("Dimension"):
            sizing = self._by_reference.get(dimension.get("valueReference", ""))
            size = number(
                (dimension if sizing is None else sizing).get("start"), int, "dimension", self._complain
            )
            if size is None or size < 0:
                self._complain("has a dimension of no known size, which is taken as 1")
                size = 1
            shape.append(size)
            sized_by.append(None if sizing is None else sizing.get("name"))
        if shape:
            self._array_elements += math.prod(shape)
            ARRAY_ELEMENTS.check(self._array_elements, f"the arrays up to '{self._element.get('name')}'")
        return tuple(shape), tuple(sized_by) if any(sized_by) else ()

    def _start(self, text: str | None, kind: Kind, shape: tuple[int, ...]) -> Any:
        if text is not None:
            texts = text.split() if shape and kind not in _TEXTS else [text]
        elif kind in _TEXTS:
            texts = [start.get("value", "") for start in self._element.iter("Start")]
        else:
            return None
        values = [number(each, _CONVERSIONS[kind], "start", self._complain) for each in texts]
        if not values or None in values:
            return None
        if not shape:
            return values[0]
        if len(values) not in (1, math.prod(shape)):
            self._complain(f"has {len(values)} start values for {math.prod(shape)} elements")
            return None
        array = np.array(values, dtype=object if kind in _TEXTS else None)
        if kind is Kind.INTEGER and array.dtype.kind == "f":  # NumPy's choice for a mix with huge values
            array = np.array(values, dtype=object)
        array = np.resize(array, shape)
        array.flags.writeable = False  # every instance shares it
        return array

    def _clock(self, name: str, reference: int, attributes: Mapping[str, str]) -> Clock:
        def seconds(what: str) -> float | None:
            counter = number(attributes.get(f"{what}Counter"), int, what, self._complain)
            resolution = number(attributes.get("resolution"), int, "resolution", self._complain)
            if counter is not None and resolution:
                return counter / resolution
            return number(attributes.get(f"{what}Decimal"), float, what, self._complain)

        variability = attributes.get("intervalVariability", "triggered")
        is_input = attributes.get("causality") == "input"
        return Clock(name, reference, is_input, variability, seconds("interval"), seconds("shift") or 0.0)

    def _complain(self, problem: str) -> None:
        complaints_about(self._element, self._defects)(problem)
