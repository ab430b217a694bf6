"""An FMU's derivatives and outputs at any states and inputs, for linearisation."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from ctypes import c_size_t
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..foundation.errors import InputError, suggest
from ..modeling.units import quantity_in
from .description import Kind, Role, VariableInfo
from .fmi.groups import pointer
from .interface import Experiment, Participant
from .opening import RunnableFmu, open_runnable
from .placement import Placement, instantiated, make_local_participant
from .reading.manifest import CO_SIMULATION, MODEL_EXCHANGE

_STATE_ALIAS = "_state."  # how our FMI 3 FMUs list an element of an array as a state
_STEP_TEST = "identify_step_test finds a model from the outside."


@contextmanager
def open_probe(path: Path, parameters: Mapping[str, Any], outputs: Sequence[str] | None) -> Iterator["Probe"]:
    fmu = open_runnable(path)
    fmu.check_runs_here()
    kind = _ExchangeProbe if MODEL_EXCHANGE in fmu.interfaces else _RestartingProbe
    with closing(kind(fmu, start_values(fmu, parameters))) as probe:
        probe.survey(outputs)
        yield probe


def start_values(fmu: RunnableFmu, given: Mapping[str, Any]) -> dict[str, Any]:
    """`given`, with quantities such as "60 psig" turned into numbers."""
    values = dict(given)
    for name, value in given.items():
        variable = variable_of(fmu.manifest.variables, name, fmu)
        if variable.kind is Kind.REAL and isinstance(value, str):
            values[name] = quantity_in(value, variable.unit or "", relative=variable.relative)
    return values


def variable_of(variables: Mapping[str, VariableInfo], name: str, fmu: RunnableFmu) -> VariableInfo:
    if name not in variables:
        raise InputError(f"{fmu.path.name} has no variable '{name}'. {suggest(name, variables)}")
    return variables[name]


class Probe:
    """A point is the states followed by the inputs; its values are the derivatives and then the outputs."""

    interface: str

    def __init__(self, fmu: RunnableFmu, values: Mapping[str, Any]) -> None:
        self.name = fmu.path.name
        self._fmu = fmu
        self._values = values
        self._participant: Participant | None = None

    def survey(self, outputs: Sequence[str] | None) -> None:
        """Start the FMU, and find its signals and their start values."""
        pairs = self._fmu.manifest.derivatives
        if not pairs and (self._fmu.manifest.states or self.interface == CO_SIMULATION):
            raise InputError(f"{self.name} does not show its states and their derivatives. {_STEP_TEST}")
        variables = self._variables = self._restart({}).description.variables
        doubles = [each for each in variables.values() if each.native_type in ("Real", "Float64")]
        self._inputs = [each for each in doubles if each.role is Role.INPUT and each.continuous]
        if outputs is None:
            self._outputs = [each for each in doubles if each.role is Role.OUTPUT and each.continuous]
        else:
            known = {each.name: each for each in doubles}
            self._outputs = [variable_of(known, name, self._fmu) for name in outputs]
        self._states = [_single(variables, name) for name in pairs]
        self._derivatives = [_single(variables, name) for name in pairs.values()]
        self.states, self.inputs, self.outputs = map(_names, (self._states, self._inputs, self._outputs))
        knowns = self._states + self._inputs
        self.units = {name: each.unit or "" for each in knowns + self._outputs for name in _names([each])}
        self.start = self._read(knowns)
        declared = np.array([each.nominal or 0.0 for each in knowns for _ in np.ndindex(each.shape)])
        self.nominals = np.where(declared > 0, declared, np.where(self.start, np.abs(self.start), 1.0))

    def evaluate(self, point: np.ndarray) -> np.ndarray:
        if not self._move_to(point):
            return np.full(len(self.states) + len(self.outputs), np.nan)
        return self._read(self._derivatives + self._outputs)

    def jacobian(self, point: np.ndarray) -> np.ndarray | None:
        """From the FMU's directional derivatives, if it has them."""
        instance = self._instance
        flags = ("providesDirectionalDerivative", "providesDirectionalDerivatives")
        if not (any(map(instance.offer.declares, flags)) and instance.exports("GetDirectionalDerivative")):
            return None
        # FMI 2 offers them only for derivatives and outputs.
        if any(each.role is not Role.OUTPUT for each in self._outputs) or not self._move_to(point):
            return None
        unknowns = self._instance.group(self._derivatives + self._outputs)
        knowns = self._instance.group(self._states + self._inputs)
        columns = []
        for seed in np.eye(len(point)):
            vectors = (pointer(seed), c_size_t(len(seed)), *unknowns.body)
            sized = vectors if self._fmu.manifest.fmi == 3 else vectors[::2]
            self._instance.call("GetDirectionalDerivative", *unknowns.heading, *knowns.heading, *sized)
            columns.append(unknowns.values.copy())
        return np.column_stack(columns)

    def broken_requirements(self, point: np.ndarray) -> list[str]:
        return []  # FMI has no way to ask

    def close(self) -> None:
        if self._participant:
            self._participant.close()
        self._participant = None

    def _move_to(self, point: np.ndarray) -> bool:
        """False if the FMU cannot be evaluated there."""
        raise NotImplementedError

    def _restart(self, values: Mapping[str, Any]) -> Participant:
        self.close()
        front: Any = make_local_participant(Placement(self._fmu, self.name, self.interface, "native"))
        self._participant = participant = instantiated(front, {**self._values, **values})
        self._instance = front.inner.instance
        participant.begin_initialization(Experiment(self._fmu.default_experiment.start or 0.0, None, None))
        participant.end_initialization()
        return participant

    def _read(self, variables: Sequence[VariableInfo]) -> np.ndarray:
        if not variables:
            return np.zeros(0)
        group = self._instance.group(variables)
        self._instance.get(group)
        return np.concatenate([np.ravel(value) for value in group.decode()])


class _ExchangeProbe(Probe):
    interface = MODEL_EXCHANGE

    def _move_to(self, point: np.ndarray) -> bool:
        states = np.array(point[: len(self.states)], dtype=float)
        if self._inputs:
            group = self._instance.group(self._inputs)
            group.encode(list(_by_name(self._inputs, point[len(states) :]).values()))
            self._instance.set(group)
        if not len(states):
            return True
        self._instance.move_vector("set_states", states)
        possible = self._instance.move_vector("derivatives", np.zeros(len(states)))
        # Once asked for derivatives, OpenModelica's FMUs leave their outputs stale until the next change.
        self._instance.move_vector("set_states", states)
        return bool(possible)


class _RestartingProbe(Probe):
    """Co-simulation lets a state be set only as a start value, so each point takes a new start."""

    interface = CO_SIMULATION

    def _move_to(self, point: np.ndarray) -> bool:
        values: dict[str, Any] = {}
        for name, value in _by_name(self._states + self._inputs, point).items():
            whole, index = _place(self._variables, name.removeprefix(_STATE_ALIAS))
            if whole and whole.settable and index:
                values.setdefault(whole.name, self._read([whole]).reshape(whole.shape))[index] = value
            elif whole and whole.settable:
                values[whole.name] = value
        self._restart(values)
        taken = np.isclose(self._read(self._states), point[: len(self.states)], rtol=1e-12, atol=0)
        if not taken.all():
            raise InputError(
                f"{self.name} does not let its state '{self.states[int(taken.argmin())]}' be set, so it "
                f"cannot be moved from its start. Export it for Model Exchange too; or else {_STEP_TEST}"
            )
        return True


def _place(variables: Mapping[str, VariableInfo], name: str) -> tuple[VariableInfo | None, tuple[int, ...]]:
    """The variable of this name, or else the array and the index that the name spells."""
    array, _, index = name.rpartition("[")
    if name in variables or array not in variables:
        return variables.get(name), ()
    return variables[array], tuple(map(int, index.rstrip("]").split(",")))


def _single(variables: Mapping[str, VariableInfo], name: str) -> VariableInfo:
    """A state or a derivative, which in our FMI 2 FMUs may be one element of an array."""
    array, index = _place(variables, name)
    if array is None or not index:
        return variables[name]
    reference = array.element_references[np.ravel_multi_index(index, array.shape)]
    return replace(array, name=name, shape=(), reference=reference, element_references=())


def _names(variables: Sequence[VariableInfo]) -> tuple[str, ...]:
    return tuple(
        f"{each.name}[{','.join(map(str, index))}]" if index else each.name.removeprefix(_STATE_ALIAS)
        for each in variables
        for index in np.ndindex(each.shape)
    )


def _by_name(variables: Sequence[VariableInfo], elements: np.ndarray) -> dict[str, Any]:
    ends = np.cumsum([np.prod(each.shape, dtype=int) for each in variables])
    parts = np.split(elements, ends[:-1])
    return {each.name: part.reshape(each.shape)[()] for each, part in zip(variables, parts, strict=True)}
