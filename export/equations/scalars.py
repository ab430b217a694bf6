"""The variables of a model, as an importer sees them."""

import re
from collections.abc import Iterator
from dataclasses import replace

import casadi

from ...modeling.flat import FlatVariable
from ...modeling.reduction.reduced import ReducedModel
from ..source import Array, Scalar
from .layout import Layout, entries_of

# Listing what each rate depends on takes quadratic time and space, and leaving it out is always correct.
_MOST_STATES_WITH_DEPENDENCIES = 200


def model_scalars(reduced: ReducedModel, layout: Layout) -> tuple[Scalar, ...]:
    return _Scalars(reduced, layout).all()


class _Scalars:
    def __init__(self, reduced: ReducedModel, layout: Layout) -> None:
        self._reduced, self._layout = reduced, layout
        self._start_slots = {
            name: layout.parameter_slot + i for i, name in enumerate(reduced.parameters.names)
        }
        self._exact_starts = self._starts_taken_as_given()
        self._state_names = self._public_state_names()

    def all(self) -> tuple[Scalar, ...]:
        scalars = {
            scalar.name: scalar
            for variable in self._reduced.flat.variables
            if variable.role not in ("hidden", "structural")
            for scalar in self._elements(variable)
        }
        rates = []
        states = self._reduced.states
        for slot, (name, nominal) in enumerate(zip(states.names, states.nominals, strict=True)):
            public = self._state_names[name]
            unnamed = Scalar(public, slot, "local", "continuous", meaning=name)
            scalars[public] = scalars.get(public, unnamed)
            # A size of 1 that nobody declared is only FMI's default. Stated, it would keep an importer from
            # judging a far smaller state by its own amplitude.
            if nominal != 1:
                scalars[public] = replace(scalars[public], nominal=nominal)
            rates.append(self._rate(name, scalars[public], slot))
        return (*scalars.values(), *rates)

    def _elements(self, variable: FlatVariable) -> Iterator[Scalar]:
        common = Scalar(
            name=variable.name,
            slot=-1,
            causality="local",
            variability="constant",
            value_type=variable.value_type,
            unit=variable.unit,
            meaning=variable.meaning,
            minimum=variable.minimum,
            maximum=variable.maximum,
            nominal=variable.nominal,
            array=Array(variable.name, variable.shape) if variable.shape else None,
        )
        for name, start in zip(variable.elements, variable.start, strict=True):
            yield self._element(
                replace(common, name=name, slot=self._layout.value_slots[name]), variable, start
            )

    def _element(self, scalar: Scalar, variable: FlatVariable, start: float) -> Scalar:
        name, role = scalar.name, variable.role
        if role == "parameter":
            is_tunable = variable.tunable and name not in self._reduced.fixed_parameters
            return replace(
                scalar, causality="parameter", variability="tunable" if is_tunable else "fixed", start=start
            )
        if role == "input":
            is_real = variable.value_type is float
            return replace(
                scalar, causality="input", variability="continuous" if is_real else "discrete", start=start
            )
        if role == "derived":
            return replace(scalar, causality="calculatedParameter", variability="tunable")
        is_continuous = self._reduced.variability[name] == "continuous"
        is_output, is_settable = role == "output", name in self._start_slots
        return replace(
            scalar,
            causality="output" if is_output else "local",
            variability="continuous" if is_continuous else "discrete",
            start=start if is_settable else None,
            start_slot=self._start_slots.get(name),
            start_is_guess=is_settable and self._start_slots[name] not in self._exact_starts,
            dependencies=self._dependencies(name) if is_output else None,
            initial_dependencies=self._reduced.initial_dependencies[name] if is_output else None,
        )

    def _rate(self, name: str, state: Scalar, slot: int) -> Scalar:
        is_listed = len(self._reduced.states) <= _MOST_STATES_WITH_DEPENDENCIES
        return Scalar(
            name=f"der({state.name})",
            slot=self._layout.saved_count + slot,
            causality="local",
            variability="continuous",
            derivative_of=state.name,
            dependencies=self._dependencies(f"der({name})") if is_listed else None,
        )

    def _dependencies(self, name: str) -> frozenset[str]:
        return frozenset(self._state_names.get(known, known) for known in self._reduced.dependencies[name])

    def _public_state_names(self) -> dict[str, str]:
        """States that reduction made up get names that FMI's convention allows."""
        return {
            name: name if name in self._reduced.value_index else f"_state.{_identifier(name)}_{index}"
            for index, name in enumerate(self._reduced.states.names)
        }

    def _starts_taken_as_given(self) -> set[int]:
        start = self._reduced.initialization
        values = entries_of(casadi.vertcat(start.states, start.discretes))
        names = (*self._reduced.states.names, *self._reduced.discretes.names)
        slots = self._layout.slots
        return {
            self._start_slots[name]
            for name, value in zip(names, values, strict=True)
            if name in self._start_slots and casadi.is_equal(value, slots[self._start_slots[name]])
        }


def _identifier(text: str) -> str:
    return re.sub(r"\W+", "_", text, flags=re.ASCII).strip("_0123456789") or "state"
