"""The model description of FMI 2.0."""

from collections.abc import Sequence

from ..interface import Entry, Interface
from .building import SOURCE_FILE
from .common import (
    Element,
    add,
    add_logging_and_experiment,
    add_units,
    document,
    model_attributes,
    timing_annotation,
    type_attributes,
    variable_attributes,
)

_TYPES = {float: "Real", int: "Integer", bool: "Boolean"}


def fmi2_description(interface: Interface) -> bytes:
    root = add(
        None,
        "fmiModelDescription",
        fmiVersion="2.0",
        guid=interface.token,
        **model_attributes(interface),
        numberOfEventIndicators=len(interface.source.indicator_slots),
    )
    _add_interfaces(root, interface)
    add_units(root, interface)
    add_logging_and_experiment(root)
    if timing := timing_annotation(interface):
        add(add(add(root, "VendorAnnotations"), "Tool", name="wetend"), "Timing", **timing)

    variables = add(root, "ModelVariables")
    for entry in interface.entries:
        state = entry.first.derivative_of
        add(
            add(variables, "ScalarVariable", **variable_attributes(entry)),
            _TYPES[entry.first.value_type],
            **type_attributes(entry),
            derivative=interface.entry_of[state].reference + 1 if state else None,
        )

    structure = add(root, "ModelStructure")
    _add_unknowns(structure, "Outputs", interface, interface.outputs)
    _add_unknowns(structure, "Derivatives", interface, interface.rates)
    _add_unknowns(structure, "InitialUnknowns", interface, interface.initial_unknowns, initially=True)
    return document(root)


def _add_interfaces(root: Element, interface: Interface) -> None:
    has_derivatives = interface.source.has_derivatives
    shared = {
        "modelIdentifier": interface.identifier,
        "canNotUseMemoryManagementFunctions": True,
        "canGetAndSetFMUstate": True,
        "canSerializeFMUstate": True,
        "providesDirectionalDerivative": has_derivatives,
    }
    elements = [add(root, "ModelExchange", **shared)] if interface.model_exchange else []
    stepping = {
        "canHandleVariableCommunicationStepSize": True,
        "canInterpolateInputs": interface.source.follows_inputs,
        "maxOutputDerivativeOrder": int(has_derivatives),
    }
    for element in [*elements, add(root, "CoSimulation", **shared, **stepping)]:
        add(add(element, "SourceFiles"), "File", name=SOURCE_FILE)


def _add_unknowns(
    structure: Element, tag: str, interface: Interface, entries: Sequence[Entry], *, initially: bool = False
) -> None:
    """FMI 2 names variables here by their positions, counted from 1."""
    if not entries:
        return
    parent = add(structure, tag)
    for entry in entries:
        references = interface.dependencies(entry, initially=initially)
        positions = None if references is None else [reference + 1 for reference in references]
        add(parent, "Unknown", index=entry.reference + 1, dependencies=positions)
