"""What the model descriptions of FMI 2 and FMI 3 have in common."""

import math
import re
from typing import TypeAlias

from lxml import etree

from ...foundation.version import wetend_version
from ...modeling.units import BASE_UNITS, parse_unit
from ..interface import NEXT_EVENT, Entry, Interface
from ..source import INT32_RANGE, Scalar

Element: TypeAlias = etree._Element

DEFAULT_TOLERANCE = 1e-7  # as in the runtime

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def xml_text(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return repr(float(value)).replace("inf", "INF").replace("nan", "NaN")
    if isinstance(value, list):
        return " ".join(map(xml_text, value))
    return _NOT_IN_XML.sub("\ufffd", str(value))


def add(parent: Element | None, tag: str, /, **attributes: object) -> Element:
    """A new element. Attributes that are None are left out."""
    texts = {name: xml_text(value) for name, value in attributes.items() if value is not None}
    return etree.Element(tag, texts) if parent is None else etree.SubElement(parent, tag, texts)


def document(root: Element) -> bytes:
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def model_attributes(interface: Interface) -> dict[str, object]:
    """There is no date among them, so that the same model gives the same bytes."""
    summary = " ".join(interface.source.documentation.strip().split("\n\n")[0].split())
    return {
        "modelName": interface.source.name,
        "description": summary or None,
        "generationTool": f"wetend {wetend_version()}",
        "variableNamingConvention": "structured" if interface.has_structured_names else "flat",
    }


def add_units(root: Element, interface: Interface) -> None:
    names = sorted(
        {scalar.unit for scalar in interface.scalars if scalar.unit and scalar.value_type is float}
    )
    definitions = add(root, "UnitDefinitions")
    for name in names:
        unit, element = parse_unit(name), add(definitions, "Unit", name=name)
        if unit.exponents is not None:
            exponents = {base: power or None for base, power in zip(BASE_UNITS, unit.exponents, strict=True)}
            factor = None if unit.factor == 1 else unit.factor
            add(element, "BaseUnit", **exponents, factor=factor, offset=unit.offset or None)


def add_logging_and_experiment(root: Element) -> None:
    categories = add(root, "LogCategories")
    add(categories, "Category", name="logStatusError", description="Why a call failed")
    add(categories, "Category", name="logStatusWarning", description="Warnings of the model")
    add(root, "DefaultExperiment", startTime=0.0, tolerance=DEFAULT_TOLERANCE)


def timing_annotation(interface: Interface) -> dict[str, str]:
    """Tells a master that knows it where the time of the next event is published."""
    has_events = interface.source.next_event_slot is not None
    return {**({"nextEvent": NEXT_EVENT} if has_events else {}), **interface.source.annotations}


def variable_attributes(entry: Entry) -> dict[str, object]:
    scalar = entry.first
    initial = None
    if scalar.causality in ("output", "local") and scalar.start is not None:
        initial = "approx" if scalar.start_is_guess else "exact"
    return {
        "name": entry.name,
        "valueReference": entry.reference,
        "description": " ".join(scalar.meaning.split()) or None,
        "causality": scalar.causality,
        "variability": scalar.variability,
        "initial": initial,
    }


def type_attributes(entry: Entry) -> dict[str, object]:
    scalar = entry.first
    starts = [scalar.value_type(element.start) for element in entry.elements if element.start is not None]
    attributes: dict[str, object] = {"start": starts or None}
    if scalar.value_type is not bool:
        attributes.update(min=_bound(scalar, scalar.minimum), max=_bound(scalar, scalar.maximum))
    if scalar.value_type is float:
        attributes.update(unit=scalar.unit or None, nominal=scalar.nominal)
    return attributes


def _bound(scalar: Scalar, limit: float | None) -> float | None:
    if limit is None or not math.isfinite(limit):
        return None
    if scalar.value_type is float:
        return float(limit)
    return int(limit) if int(limit) in INT32_RANGE else None
