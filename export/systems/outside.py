"""The variables of a system's FMU: those that the user picked, under the user's names."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from ...foundation.errors import InputError
from ...modeling.flat import element_names
from ..source import Array, FmuSource, Scalar
from .plant import input_name, output_name
from .wiring import Pick, SystemDesign, fmu_names


def as_seen_from_outside(
    design: SystemDesign, source: FmuSource, scalars: Mapping[str, Scalar], block_starts: Mapping[int, float]
) -> FmuSource:
    """Only what was picked can be set. The Models' variables can still be read, under their own names."""
    picked = [
        *(scalar for pick in design.inputs for scalar in _renamed(pick, scalars, input_name)),
        *(scalar for pick in design.outputs for scalar in _renamed(pick, scalars, output_name)),
        *(scalar for pick in design.parameters for scalar in _renamed(pick, scalars, str)),
    ]
    taken = {pick.name for pick in (*design.inputs, *design.outputs, *design.parameters)}
    taken |= {scalar.name for scalar in picked}
    states = {scalar.derivative_of for scalar in source.scalars}

    def inner_name(name: str) -> str:
        return f"_inner.{name}" if name in taken or name.rpartition("[")[0] in taken else name

    inner = [
        replace(
            scalar,
            name=f"der({inner_name(scalar.derivative_of)})"
            if scalar.derivative_of
            else inner_name(scalar.name),
            array=scalar.array and replace(scalar.array, name=inner_name(scalar.array.name)),
            derivative_of=scalar.derivative_of and inner_name(scalar.derivative_of),
        )
        for scalar in source.scalars
        if scalar.causality == "local" and (scalar.name in states or inner_name(scalar.name) == scalar.name)
    ]
    inputs = {input_name(element): name for element, name in fmu_names(design.inputs).items()}

    def with_outer_dependencies(scalar: Scalar) -> Scalar:
        """What a block writes may follow any input at its tick."""
        if scalar.dependencies is None:
            return scalar
        names = {inputs[name] if name in inputs else inner_name(name) for name in scalar.dependencies}
        if scalar.dependencies - states - inputs.keys():
            names |= set(inputs.values())
        return replace(scalar, dependencies=frozenset(names & known))

    known = {*inputs.values(), *(inner_name(state) for state in states if state)}
    starts = {
        scalar.slot if scalar.start_slot is None else scalar.start_slot: scalar.start
        for scalar in source.scalars
        if scalar.start is not None
    }
    return replace(
        source,
        name=design.name,
        documentation=design.documentation,
        scalars=tuple(map(with_outer_dependencies, (*picked, *inner))),
        hidden_starts={**starts, **block_starts},
    )


def _renamed(pick: Pick, scalars: Mapping[str, Scalar], inner_name: Callable[[str], str]) -> Iterator[Scalar]:
    variable = pick.variable
    value_type = {"integer": int, "boolean": bool}.get(variable.kind, float)
    for name, element in zip(element_names(pick.name, pick.shape), pick.elements, strict=True):
        if inner_name(element) not in scalars:
            raise InputError(f"'{element}' shapes the FMU's code, so it cannot be one of its parameters.")
        scalar = scalars[inner_name(element)]
        is_held = scalar.causality == "output" and not variable.continuous
        yield replace(
            scalar,
            name=name,
            array=Array(pick.name, pick.shape) if pick.shape else None,
            value_type=value_type,
            variability="discrete" if is_held else scalar.variability,
            unit=variable.unit.name if variable.unit else "",
            meaning=variable.meaning,
            minimum=variable.minimum,
            maximum=variable.maximum,
            nominal=variable.nominal,
            initial_dependencies=None,
        )
