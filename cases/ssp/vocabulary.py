"""What SSP allows in the elements that decide a run, so that a misspelling is not passed over in silence."""

from collections.abc import Iterator

from ...foundation.errors import suggest
from ...foundation.safe_xml import Element
from ...modeling.units import BASE_UNITS

_MAPS = tuple(f"{kind}MappingTransformation" for kind in ("Boolean", "Integer", "Enumeration"))
_TRANSFORMATIONS = ("LinearTransformation", *_MAPS)
_CHILDREN = {
    "SystemStructureDescription": ("System", "Enumerations", "Units", "DefaultExperiment"),
    "System": ("Connectors", "ParameterBindings", "Elements", "Connections", "SignalDictionaries"),
    "Elements": ("Component", "System", "SignalDictionaryReference"),
    "Component": ("Connectors", "ParameterBindings"),
    "Connectors": ("Connector",),
    "Connections": ("Connection",),
    "Connection": _TRANSFORMATIONS,
    "ParameterBindings": ("ParameterBinding",),
    "ParameterBinding": ("ParameterValues", "ParameterMapping"),
    "ParameterValues": ("ParameterSet",),
    "ParameterSet": ("Parameters", "Enumerations", "Units"),
    "Parameters": ("Parameter",),
    "ParameterMapping": ("MappingEntry", "ParameterMapping"),
    "MappingEntry": _TRANSFORMATIONS,
    "Units": ("Unit",),
    "Unit": ("BaseUnit",),
} | dict.fromkeys(_MAPS, ("MapEntry",))
_ENDS = tuple(f"{side}{what}" for side in ("start", "end") for what in ("Element", "Connector", "Indices"))
_ATTRIBUTES = {
    "Connection": (*_ENDS, "suppressUnitConversion"),
    "LinearTransformation": ("factor", "offset"),
    "ParameterBinding": ("type", "source", "sourceBase", "prefix"),
    "MappingEntry": ("source", "target", "suppressUnitConversion"),
    "BaseUnit": (*BASE_UNITS, "factor", "offset"),
    "DefaultExperiment": ("startTime", "stopTime"),
}
_OF_NO_CONSEQUENCE = ("Annotations", "MetaData", "Signature", "Geometry", "GraphicalElements", "Information")


def tag(element: Element) -> str:
    """Without its namespace, which tools get wrong and which tells nothing that the place does not."""
    return str(element.tag).rpartition("}")[2]


def strays(element: Element) -> Iterator[tuple[Element, str]]:
    """All within it that has no meaning where it stands, each with a sentence that says so."""
    name = tag(element)
    if known := _ATTRIBUTES.get(name):
        for attribute in element.attrib:
            if attribute not in (*known, "id", "description") and not attribute.startswith("{"):
                yield (
                    element,
                    f"the attribute '{attribute}' of {name} is ignored. {suggest(attribute, known)}",
                )
    for inner in element if name in _CHILDREN else ():
        if tag(inner) in _CHILDREN[name]:
            yield from strays(inner)
        elif not tag(inner).endswith(_OF_NO_CONSEQUENCE):
            yield inner, f"a {tag(inner)} within {name} is ignored. {suggest(tag(inner), _CHILDREN[name])}"
