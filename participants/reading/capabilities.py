"""What each of an FMU's interfaces lets the master do."""

from dataclasses import replace

from ..description import Capabilities, Description, InputShape
from .manifest import CO_SIMULATION, MODEL_EXCHANGE, Manifest


def description_of(manifest: Manifest, interface: str, *, through_pyfmi: bool = False) -> Description:
    co_simulation = interface == CO_SIMULATION
    capabilities = _of_co_simulation(manifest) if co_simulation else _of_model_exchange(manifest)
    words = f"FMI {manifest.fmi}.0 {'co-simulation' if co_simulation else 'model exchange'}"
    if through_pyfmi:  # whose serialised states are Python objects, and which keeps the interpreter lock
        capabilities = replace(capabilities, serialization=False, concurrent=False)
        words += ", through PyFMI"
    return Description(manifest.model_name, words, manifest.variables, capabilities, manifest.tool)


def needs_completed_steps(manifest: Manifest) -> bool:
    offer = manifest.offers[MODEL_EXCHANGE]
    if manifest.fmi == 3:
        return offer.declares("needsCompletedIntegratorStep")
    return not offer.declares("completedIntegratorStepNotNeeded")


def _of_co_simulation(manifest: Manifest) -> Capabilities:
    offer = manifest.offers[CO_SIMULATION]
    rollback = offer.declares("canGetAndSetFMUstate")
    quantum = offer.number("fixedInternalStepSize")
    return Capabilities(
        variable_step=offer.declares("canHandleVariableCommunicationStepSize"),
        preferred_step=manifest.default_experiment.step or quantum,
        step_quantum=quantum,
        input_shape=InputShape.POLYNOMIAL if _interpolates(manifest) else InputShape.HELD,
        output_slopes=offer.number("maxOutputDerivativeOrder") is not None,
        rollback=rollback,
        serialization=rollback and offer.declares("canSerializeFMUstate"),
        events=offer.declares("hasEventMode") or bool(manifest.clocks),
        concurrent=True,
        controls_own_error=manifest.tool.startswith("wetend"),
        once_per_process=offer.declares("canBeInstantiatedOnlyOncePerProcess"),
    )


def _interpolates(manifest: Manifest) -> bool:
    offer = manifest.offers[CO_SIMULATION]
    if manifest.fmi < 3:
        return offer.declares("canInterpolateInputs")
    inputs = [each for each in manifest.inputs if each.continuous]
    followed = all(each.name in manifest.interpolated and each.native_type == "Float64" for each in inputs)
    return offer.declares("providesIntermediateUpdate") and bool(inputs) and followed


def _of_model_exchange(manifest: Manifest) -> Capabilities:
    offer = manifest.offers[MODEL_EXCHANGE]
    own_state = offer.declares("canGetAndSetFMUstate")
    memoryless = not own_state and _is_plain_differential_equation(manifest)
    return Capabilities(
        input_shape=InputShape.POLYNOMIAL,
        rollback=own_state or memoryless,
        serialization=(own_state and offer.declares("canSerializeFMUstate")) or memoryless,
        events=True,
        controls_own_error=True,
        once_per_process=offer.declares("canBeInstantiatedOnlyOncePerProcess"),
    )


def _is_plain_differential_equation(manifest: Manifest) -> bool:
    """Then setting the time and the continuous states is an exact rollback.

    An FMU that wants to hear of completed steps may keep a history, as a delay does.
    """
    return not (needs_completed_steps(manifest) or manifest.event_indicators or manifest.has_discrete_values)
