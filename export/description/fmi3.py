"""The model description of FMI 3.0."""

from ..interface import Entry, Interface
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

_TYPES = {float: "Float64", int: "Int32", bool: "Boolean"}


def fmi3_description(interface: Interface) -> bytes:
    root = add(
        None,
        "fmiModelDescription",
        fmiVersion="3.0",
        instantiationToken=interface.token,
        **model_attributes(interface),
    )
    _add_interfaces(root, interface)
    add_units(root, interface)
    add_logging_and_experiment(root)
    variables = add(root, "ModelVariables")
    for entry in interface.entries:
        _add_variable(variables, interface, entry)

    structure = add(root, "ModelStructure")
    for tag, entries in (("Output", interface.outputs), ("ContinuousStateDerivative", interface.rates)):
        for entry in entries:
            add(structure, tag, valueReference=entry.reference, dependencies=interface.dependencies(entry))
    for entry in interface.initial_unknowns:
        dependencies = interface.dependencies(entry, initially=True)
        add(structure, "InitialUnknown", valueReference=entry.reference, dependencies=dependencies)
    for entry in interface.indicators:
        add(structure, "EventIndicator", valueReference=entry.reference)

    if timing := timing_annotation(interface):
        add(add(add(root, "Annotations"), "Annotation", type="org.wetend"), "Timing", **timing)
    return document(root)


def _add_interfaces(root: Element, interface: Interface) -> None:
    has_derivatives = interface.source.has_derivatives
    shared = {
        "modelIdentifier": interface.identifier,
        "canGetAndSetFMUState": True,
        "canSerializeFMUState": True,
        "providesDirectionalDerivatives": has_derivatives,
    }
    if interface.model_exchange:
        add(root, "ModelExchange", **shared, needsCompletedIntegratorStep=True)
    add(
        root,
        "CoSimulation",
        **shared,
        canHandleVariableCommunicationStepSize=True,
        maxOutputDerivativeOrder=int(has_derivatives),
        recommendedIntermediateInputSmoothness=2 if interface.source.follows_inputs else None,
        providesIntermediateUpdate=True,
        mightReturnEarlyFromDoStep=True,
        canReturnEarlyAfterIntermediateUpdate=True,
        hasEventMode=True,
    )


def _add_variable(variables: Element, interface: Interface, entry: Entry) -> None:
    scalar = entry.first
    moves_within_step = scalar.variability == "continuous" and (
        scalar.causality == "output" or (scalar.causality == "input" and interface.source.follows_inputs)
    )
    element = add(
        variables,
        _TYPES[scalar.value_type],
        **variable_attributes(entry),
        **type_attributes(entry),
        derivative=interface.entry_of[scalar.derivative_of].reference if scalar.derivative_of else None,
        intermediateUpdate=moves_within_step or None,
    )
    for size in entry.shape:
        add(element, "Dimension", start=size)
