"""A component's FMU beside the component, step by step from the same state."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from ...foundation.errors import InputError
from ...modeling.component import Component
from ...modeling.flat import element_names
from ...participants.component_record import configured
from ..components.self_clocked import SelfClocked
from ..refusal import ExportMismatch
from ..source import Scalar
from .excitation import above_start, bounded, wandering
from .recording import Recording, Script, Step, Values, record, record_apart
from .verdict import Difference, SelfCheck, require_match

TOLERANCE = 1e-12
_STEPS = 80
_EMBEDDED_STEPS = 4  # each may be an optimisation
_STEP_SIZES = (1.0, 1.0, 1.0, 1.0, 0.5, 0.25, 0.37, 2.0)  # in samples, so that the FMU's clock is tried too


def check_component(
    path: Path, component: Component, scalars: Sequence[Scalar], *, native: bool, tolerance: float | None
) -> SelfCheck:
    random, comparison = Random(0), _Comparison(component, scalars)
    inputs = [scalar for scalar in scalars if scalar.causality == "input"]
    step_count = _STEPS if native else _EMBEDDED_STEPS

    def script(values: Iterator[Values], start: float = 0.0, parameters: Values | None = None) -> Script:
        steps, time = [], start
        for _ in range(step_count):
            steps.append(
                Step(time, (component.sample_time or 1.0) * random.choice(_STEP_SIZES), next(values))
            )
            time += steps[-1].size
        return Script(start, {**(parameters or {}), **next(values)}, steps)

    def play(*scripts: Script) -> None:
        with warnings.catch_warnings(action="ignore"):
            for played in zip(scripts, (record if native else record_apart)(path, scripts), strict=True):
                comparison.follow(*played)

    if native:
        retuned = _other_parameters(component, scalars, random)
        play(
            script(wandering(inputs, 0.1, random)),
            script(wandering(inputs, 1.0, random)),
            script(wandering(inputs, 10.0, random), 7.5, retuned),
        )
    else:
        play(script(wandering(inputs, 0.05, random)))
    # Python may rightly fail on most inputs, as with the root of a level. That must not cut the check short.
    for milder in (above_start(inputs, 0.05, random), wandering(inputs, 0.0, random)):
        if comparison.steps < step_count:
            play(script(milder))
    if not comparison.steps:
        raise InputError(
            f"{type(component).__name__} fails at its first step, in Python too: {comparison.failure}. "
            "If its inputs are the cause, give them start values at which it works."
        )
    check = SelfCheck("its Python", comparison.steps, comparison.difference, tolerance or TOLERANCE)
    if not native:  # both sides ran the same code, so rounding is no suspect
        remedy = "If it draws random numbers, give them a seed or declare a Noise. It may not read the clock."
        require_match(check, type(component).__name__, remedy)
    return check


def _other_parameters(component: Component, scalars: Sequence[Scalar], random: Random) -> Values:
    """A parameter that the importer may set must work at other values than those at export."""
    chosen = {
        scalar.name: bounded(scalar, scalar.start * random.uniform(0.9, 1.1))
        for scalar in scalars
        if scalar.causality == "parameter"
        and scalar.value_type is float
        and scalar.start
        and not scalar.array
    }
    try:
        configured(component, chosen)
    except InputError:
        return {}
    return chosen


class _Comparison:
    def __init__(self, component: Component, scalars: Sequence[Scalar]) -> None:
        self.component = component
        inner = (scalar for scalar in scalars if scalar.causality in ("output", "local"))
        self.compared = list(
            dict.fromkeys(scalar.array.name if scalar.array else scalar.name for scalar in inner)
        )
        self.elements = {
            name: element_names(name, np.shape(getattr(component, name))) for name in component.declarations
        }
        self.difference = Difference()
        self.sizes: dict[str, float] = {}
        self.widest: dict[str, Difference] = {}
        """For each variable, the largest absolute difference in this run."""
        self.steps = 0
        self.failure = ""

    def follow(self, script: Script, recording: Recording) -> None:
        self.sizes, self.widest = {}, {}
        self._step_through(script, recording)
        # A sum that cancels is only as exact as its terms, for which the variable's size in this run stands.
        for name, found in self.widest.items():
            self.difference = self.difference.or_larger(
                found.variable, found.time, found.exported, found.original, self.sizes[name]
            )

    def _step_through(self, script: Script, recording: Recording) -> None:
        rows = iter(recording.rows)
        time = script.start
        try:
            original = SelfClocked(self.component, self._variables(script.start_values), script.start)
            self._compare(original.component, rows, time, recording)
            for step in script.steps:
                time = step.time + step.size
                for name, value in self._variables(step.inputs).items():
                    setattr(original.component, name, value)
                original.advance(step.time, time)
                self._compare(original.component, rows, time, recording)
                self.steps += 1
        except ExportMismatch:
            raise
        except Exception as error:
            self.failure = f"{type(error).__name__}: {error}"
            # PythonFMU can only report a failed initialisation at the first step.
            if next(rows, None) is not None and (time != script.start or recording.failure is None):
                raise self._mismatch(
                    f"Python fails before t = {time:g} s ({self.failure}), and the FMU does not"
                ) from None

    def _compare(
        self, component: Component, rows: Iterator[dict[str, float]], time: float, recording: Recording
    ) -> None:
        for name, value in vars(component).items():
            if isinstance(value, complex):  # as from a root of a negative number, which C takes for an error
                raise ValueError(f"{name} has become a complex number")
        row = next(rows, None)
        if row is None:
            raise self._mismatch(
                f"the FMU fails before t = {time:g} s ({recording.failure}), and Python does not"
            )
        for name, shown in self._variables(row).items():
            if name not in self.compared:
                continue
            expected = np.asarray(getattr(component, name), dtype=float).reshape(np.shape(shown))
            before = self.sizes.get(name, component.declarations[name].nominal or 0.0)
            self.sizes[name] = float(np.abs(expected[np.isfinite(expected)]).max(initial=before))
            for place in np.flatnonzero(np.asarray(shown != expected)):
                element = self.elements[name][place]
                self.widest[name] = self.widest.get(name, Difference()).or_larger(
                    element, time, row[element], float(expected.flat[place]), 1.0
                )
            if not np.array_equal(shown, expected, equal_nan=True):
                is_list = isinstance(getattr(component, name), list)
                setattr(component, name, shown.tolist() if is_list else shown)

    def _variables(self, values: Values) -> dict[str, Any]:
        """Single numbers put together as the component's variables."""
        variables: dict[str, Any] = {}
        for name, declared in self.component.declarations.items():
            shape, elements = np.shape(getattr(self.component, name)), self.elements[name]
            if elements and elements[0] in values:
                array: np.ndarray = np.array([values[element] for element in elements]).astype(
                    declared.value_type
                )
                variables[name] = array.reshape(shape) if shape else array.item()
        return variables

    def _mismatch(self, problem: str) -> ExportMismatch:
        return ExportMismatch(
            f"The FMU of {type(self.component).__name__} differs from its Python: {problem}. "
            "No file was written."
        )
