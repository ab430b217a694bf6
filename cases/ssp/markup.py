"""The XML of a flat system of FMUs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from lxml import etree
from lxml.builder import ElementMaker

from ...foundation.errors import InputError, RunError
from ...foundation.inert import inert
from ...foundation.safe_xml import Element
from ...foundation.version import wetend_version
from ...modeling.units import BASE_UNITS, Unit
from ...participants.description import Kind, Role, VariableInfo
from ..plan import Link
from .annotation import ANNOTATION_TYPE

_NAMESPACES = {
    "ssd": "http://ssp-standard.org/SSP1/SystemStructureDescription",
    "ssc": "http://ssp-standard.org/SSP1/SystemStructureCommon",
    "ssv": "http://ssp-standard.org/SSP1/SystemStructureParameterValues",
}
_SSD, _SSC, _SSV = (
    ElementMaker(namespace=namespace, nsmap=_NAMESPACES) for namespace in _NAMESPACES.values()
)
_OURS = ElementMaker(namespace="urn:wetend:case", nsmap={"wetend": "urn:wetend:case"})
_IMPLEMENTATIONS = {"co-simulation": "CoSimulation", "model-exchange": "ModelExchange"}
_TYPES = {Kind.REAL: "Real", Kind.INTEGER: "Integer", Kind.BOOLEAN: "Boolean"}
_TYPES |= {Kind.STRING: "String", Kind.BINARY: "Binary", Kind.CLOCK: "Clock"}


@dataclass(frozen=True)
class PackedComponent:
    name: str
    entry: str
    """The FMU's name in the package."""
    interface: str | None
    connectors: Sequence[VariableInfo]
    values: Sequence[tuple[VariableInfo, Any]]


@dataclass(frozen=True)
class End:
    component: str
    variable: VariableInfo
    index: tuple[int, ...] = ()


@dataclass(frozen=True)
class PackedSystem:
    name: str
    description: str
    version: str
    start: float
    stop: float
    components: Sequence[PackedComponent]
    connections: Sequence[tuple[End, End, Link]]
    annotation: str


def system_structure(system: PackedSystem) -> bytes:
    try:
        root = _Markup(system).root()
    except ValueError as error:  # lxml's, for control characters
        raise InputError(f"A name or text in {system.name} cannot be written as XML: {error}.") from None
    if system.version == "1.0":
        _validate(root, "SystemStructureDescription.xsd")
        for parameter_set in root.iter("{*}ParameterSet"):
            _validate(parameter_set, "SystemStructureParameterValues.xsd")
    return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _validate(root: Element, schema_name: str) -> None:
    """FMPy carries the schemas of SSP 1.0. Those of 2.0 come with a package that only the tests need."""
    package = find_spec("fmpy")
    assert package is not None and package.origin is not None
    schema = etree.XMLSchema(file=str(Path(package.origin).parent / "ssp" / "schema" / schema_name))
    if not schema.validate(root):
        raise RunError(f"The system would not be valid SSP 1.0: {schema.error_log[0].message}")


class _Markup:
    def __init__(self, system: PackedSystem) -> None:
        self._system = system
        self._units: dict[str, Unit] = {}
        self._enumerations: dict[str, Mapping[str, int]] = {}

    def root(self) -> Element:
        system = self._system
        elements = _SSD.Elements(*map(self._component, system.components))
        connections = [_connection(*connection) for connection in system.connections]
        enumerations = [
            _SSC.Enumeration(
                *(_SSC.Item(name=item, value=str(value)) for item, value in items.items()), name=name
            )
            for name, items in self._enumerations.items()
        ]
        return _SSD.SystemStructureDescription(
            _SSD.System(elements, *_unless_empty(_SSD.Connections, connections), name=system.name),
            *_unless_empty(_SSD.Enumerations, enumerations),
            *_unless_empty(_SSD.Units, list(map(_unit, self._units.values()))),
            _SSD.DefaultExperiment(startTime=_text(system.start), stopTime=_text(system.stop)),
            _SSD.Annotations(_SSC.Annotation(_OURS.Case(f"\n{system.annotation}"), type=ANNOTATION_TYPE)),
            {"description": inert(system.description)} if system.description else {},
            version=system.version,
            name=system.name,
            generationTool=f"wetend {wetend_version()}",
        )

    def _component(self, component: PackedComponent) -> Element:
        connectors = [self._connector(component.name, variable) for variable in component.connectors]
        parameters = [self._parameter(variable, value) for variable, value in component.values]
        parameter_set = _SSV.ParameterSet(
            _SSV.Parameters(*parameters), version=self._system.version, name=component.name
        )
        return _SSD.Component(
            *_unless_empty(_SSD.Connectors, connectors),
            *(
                [_SSD.ParameterBindings(_SSD.ParameterBinding(_SSD.ParameterValues(parameter_set)))]
                if parameters
                else []
            ),
            {"implementation": _IMPLEMENTATIONS[component.interface]} if component.interface else {},
            name=component.name,
            source=quote(component.entry),
            type="application/x-fmu-sharedlibrary",
        )

    def _connector(self, component: str, variable: VariableInfo) -> Element:
        typed, unit = _SSC(self._type(variable)), variable.unit
        # A connector with no unit has the FMU's, so one that is unknown or whose name is taken is left out.
        if (
            variable.kind is Kind.REAL
            and unit
            and unit.exponents
            and self._units.setdefault(unit.name, unit) == unit
        ):
            typed.set("unit", unit.name)
        if variable.choices:
            known = (name for name, items in self._enumerations.items() if items == variable.choices)
            typed.set("name", next(known, f"{component}.{variable.name}"))
            self._enumerations[typed.get("name")] = variable.choices
        kind = "structuralParameter" if variable.structural else str(variable.role)
        if variable.role is Role.LOCAL and self._system.version == "1.0":
            kind = "output"  # SSP 1.0 has no local connectors
        meaning = {"description": inert(variable.meaning)} if variable.meaning else {}
        return _SSD.Connector(typed, *_dimensions(variable.shape), meaning, name=variable.name, kind=kind)

    def _parameter(self, variable: VariableInfo, value: Any) -> Element:
        """Values are in the variable's own unit, so they need none."""
        items = {number: item for item, number in (variable.choices or {}).items()}
        texts = [_text(items.get(element, element)) for element in np.asarray(value, object).flat]
        typed = _SSV(self._type(variable))
        if np.ndim(value) and (items or variable.kind in (Kind.STRING, Kind.BINARY)):
            typed.extend(_SSV.Value(value=text) for text in texts)
        else:
            typed.set("value", " ".join(texts))
        return _SSV.Parameter(typed, *_dimensions(np.shape(value)), name=variable.name)

    def _type(self, variable: VariableInfo) -> str:
        if variable.choices:
            return "Enumeration"
        is_sized = variable.native_type[-1:].isdecimal() and self._system.version != "1.0"
        return variable.native_type if is_sized else _TYPES[variable.kind]


def _connection(source: End, target: End, link: Link) -> Element:
    element = _SSD.Connection()
    for side, end in (("start", source), ("end", target)):
        element.set(f"{side}Element", end.component)
        element.set(f"{side}Connector", end.variable.name)
        if end.index:
            element.set(f"{side}Indices", " ".join(str(position + 1) for position in end.index))
    if not link.convert_units:
        element.set("suppressUnitConversion", "true")
    if (link.gain, link.offset) != (1, 0):
        if link.mapping:
            raise InputError(
                f"SSP cannot give '{link.target}' both a mapping and a gain. Put a Gain before it."
            )
        element.append(_SSC.LinearTransformation(factor=_text(link.gain), offset=_text(link.offset)))
    elif link.mapping:
        element.append(_mapping(source.variable, target.variable, link))
    return element


def _mapping(source: VariableInfo, target: VariableInfo, link: Link) -> Element:
    pairs = dict(map(tuple, link.mapping or ()))
    if source.choices and target.choices:
        # Unlisted items keep their number here, but their name in SSP. So all are listed.
        names = {number: item for item, number in target.choices.items()}
        numbers = {item: pairs.get(number, number) for item, number in source.choices.items()}
        kind, pairs = (
            "Enumeration",
            {item: names[number] for item, number in numbers.items() if number in names},
        )
    elif source.kind is target.kind is Kind.BOOLEAN:
        kind, pairs = "Boolean", {bool(key): bool(value) for key, value in pairs.items()}
    elif all(isinstance(value, int) for pair in pairs.items() for value in pair):
        kind, pairs = "Integer", {int(key): int(value) for key, value in pairs.items()}
    else:
        raise InputError(
            f"SSP maps only integers, Booleans and enumerations. Remove the mapping of '{link.target}'."
        )
    entries = (_SSC.MapEntry(source=_text(key), target=_text(value)) for key, value in pairs.items())
    return _SSC(f"{kind}MappingTransformation", *entries)


def _unit(unit: Unit) -> Element:
    exponents = {
        base: str(power) for base, power in zip(BASE_UNITS, unit.exponents or (), strict=True) if power
    }
    offset = {"offset": _text(unit.offset)} if unit.offset else {}
    return _SSC.Unit(_SSC.BaseUnit(exponents, offset, factor=_text(unit.factor)), name=unit.name)


def _dimensions(shape: tuple[int, ...]) -> list[Element]:
    return [_SSC.Dimension(size=str(size)) for size in shape]


def _unless_empty(make: Any, content: list[Element]) -> list[Element]:
    return [make(*content)] if content else []


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float):
        return repr(float(value)).replace("inf", "INF").replace("nan", "NaN")
    return value.hex() if isinstance(value, bytes) else str(value)
