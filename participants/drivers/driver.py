"""What every FMU does as a participant: start values, initialisation, exchange and rollback."""

import ctypes
import weakref
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...foundation.errors import InputError, RunError, suggest
from ..description import Description, Kind, Role, VariableInfo
from ..fmi.groups import Group
from ..fmi.instance import Instance, Mode
from ..interface import DONE, Experiment, Participant
from .ledger import Ledger
from .ports import Choice, RealPort, ValuePort, by_type, slots_of


class Promise(ctypes.Structure):
    """Whether the FMU may forget its past: in the next step, in later ones, and just after a save."""

    _fields_ = (("now", ctypes.c_int), ("later", ctypes.c_int), ("after_save", ctypes.c_int))


class _Snapshot:
    def __init__(self, state: Any, ledger: Ledger) -> None:
        self.state = state
        self.ledger = ledger


class Driver(Participant):
    """The FMU's instance is made when initialisation begins, since how it is made depends on the run."""

    def __init__(self, description: Description, instance: Instance, warnings: list[str]) -> None:
        super().__init__(instance.name, description)
        self.instance = instance
        self.manifest = instance.manifest
        self.warnings = warnings
        self.ledger = Ledger()
        self.promise = Promise(True, True, True)
        self.saved_state: Any = None
        self.mode = Mode()
        self._saved_ledger: Ledger | None = None
        self._start_values: list[Group] = []
        self._singles: dict[str, Group] = {}
        self._unwanted_states: list[Any] = []
        self._takes_values_early = True
        self._shows_initial_outputs = self.manifest.fmi > 1
        self._initialized_with: tuple[bytes, dict[str, Any]] | None = None

    def instantiate(self, values: Mapping[str, Any]) -> None:
        self.description = self.description.with_structure(values)
        known = self.description.variables
        for name in values:
            if name not in known:
                raise InputError(f"'{self.name}' has no variable '{name}'. {suggest(name, known)}")
            if not known[name].settable:
                raise InputError(
                    f"'{self.name}.{name}' is calculated by the FMU, and cannot be given a value."
                )
        for stage in (_is_structural, _is_early, _is_input):
            for group, _ in by_type(self.instance, [known[name] for name in values], stage):
                self._encode(group, [values[variable.name] for variable in group.variables], InputError)
                self._start_values.append(group)
        for feature in ("rollback", "serialization", "output_slopes"):
            self._drop_if_missing(feature)

    def begin_initialization(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.reached = self.ledger.time = self.instance.crumb.time = experiment.start
        self.input_values, self.output_values = np.asarray(self.inputs), np.asarray(self.outputs)
        self._start()
        wiring, clocked = self.wiring, self.manifest.clocked
        self.real_inputs = RealPort(self.instance, wiring.real_inputs, self._is_sent_each_step)
        self.real_outputs = RealPort(
            self.instance, wiring.real_outputs, lambda each: each.name not in clocked
        )
        self.value_outputs = ValuePort(
            self.instance,
            wiring.other_outputs,
            lambda each: each.name not in clocked and each.kind is not Kind.CLOCK,
            self.other_outputs,
        )
        pairs = zip(wiring.real_inputs, slots_of(wiring.real_inputs), strict=True)
        self.held_reals = [
            (variable, slots) for variable, slots in pairs if not self._is_sent_each_step(variable)
        ]

    def evaluate_initial(self) -> None:
        if self._shows_initial_outputs:
            self._take_initial_inputs()
            try:
                self._show_initial_outputs()
                return
            except RunError:
                if self.manifest.fmi != 2 or not self.instance.can_start_anew:
                    raise
            self._shows_initial_outputs = False
            self._start()
        self._initialize_in_one_call()
        self._show_initial_outputs()

    def end_initialization(self) -> int:
        if not self._shows_initial_outputs:
            self._initialize_in_one_call()
        else:
            self._take_initial_inputs()
            self._before_leaving_initialization()
            self.instance.exit_initialization()
        return self._enter_run()

    def update(self, time: float, due: bool, tick: bool) -> int:
        return DONE  # without event mode, new inputs show only after a step

    def save(self) -> None:
        self.saved_state = self._get_state(self.saved_state)
        self._saved_ledger = self._current_ledger()
        self.promise.now, self.promise.later = self.promise.after_save, False

    def restore(self) -> None:
        if self._saved_ledger is None:
            raise RunError(f"'{self.name}' has no saved state to return to.")
        self._return_to(self.saved_state, self._saved_ledger)
        self.promise.now = self.promise.after_save

    def snapshot(self) -> object:
        self.promise.now = self.promise.later = self.promise.after_save = False
        while self._unwanted_states:
            self.instance.free_state(self._unwanted_states.pop())
        state = self._get_state(None)
        if not self.description.capabilities.serialization:
            snapshot = _Snapshot(state, self._current_ledger())
            if state is not None:  # it is freed at a time when the FMU may be called, not by the collector
                weakref.finalize(snapshot, self._unwanted_states.append, state)
            return snapshot
        if state is None:
            return self._current_ledger().packed_with(b"")
        data = self.instance.serialize(state)
        self.instance.free_state(state)
        return self._current_ledger().packed_with(data)

    def resume(self, snapshot: object) -> None:
        self.promise.now = self.promise.later = self.promise.after_save = False
        if isinstance(snapshot, _Snapshot):
            self._return_to(snapshot.state, snapshot.ledger)
            return
        try:
            ledger, data = Ledger.unpacked(memoryview(snapshot).tobytes())  # type: ignore[arg-type]
        except (ValueError, TypeError):
            raise InputError(f"This is not a saved state of '{self.name}', or it is damaged.") from None
        state = self.instance.deserialize(data) if data else None
        self._return_to(state, ledger)
        if state is not None:
            self.instance.free_state(state)

    def read(self, variable: VariableInfo) -> Any:
        if variable.name in self.ledger.written:
            return self.ledger.written[variable.name]
        group = self._single(variable)
        self.instance.get(group)
        return group.decode()[0]

    def write(self, variable: VariableInfo, value: Any) -> None:
        if variable.kind is not Kind.CLOCK:
            self._encode(self._single(variable), [value], InputError)
        self.ledger.written[variable.name] = _own_copy(value)

    def recent_log(self) -> list[str]:
        return list(self.instance.log.lines)

    def close(self) -> None:
        try:
            self.instance.close()
        except RunError as error:  # the results are complete, so this must not take their place
            self.warnings.append(str(error))

    def _modes(self) -> list[Mode]:
        """The ways to make the instance, best first."""
        return [Mode()]

    def _is_sent_each_step(self, variable: VariableInfo) -> bool:
        return True

    def _provides(self, feature: str) -> bool:
        return self.instance.provides(feature)

    def _drop_if_missing(self, feature: str) -> None:
        if getattr(self.description.capabilities, feature) and not self._provides(feature):
            self.warnings.append(f"it declares {feature.replace('_', ' ')}, but lacks the functions for it")
            self._set_capabilities(**{feature: False})

    def _before_leaving_initialization(self) -> None:
        pass

    def _enter_run(self) -> int:
        """Initialisation has just ended."""
        self._show_outputs()
        return DONE

    def _start(self) -> None:
        """Make the instance, or make it anew, and bring it into initialisation."""
        instance = self.instance
        instance.free()
        self.ledger.held = {}
        made = next((mode for mode in self._modes() if instance.create(mode)), None)
        if made is None:
            raise instance.failure("refused to be instantiated")
        self.mode = made
        if structural := [group for group in self._start_values if _is_structural(group.variables[0])]:
            instance.configure(structural)
        instance.set_up(self.experiment)
        try:
            if self._takes_values_early:
                self._set_start_values(_is_early)
        except RunError:
            if self.manifest.fmi == 1 or not instance.can_start_anew:
                raise
            self._takes_values_early = False  # the standard allows either time
            self._start()
            return
        instance.enter_initialization(self.experiment)
        if not self._takes_values_early:
            self._set_start_values(_is_early)
        self._set_start_values(_is_input)

    def _set_start_values(self, chosen: Choice) -> None:
        for group in self._start_values:
            if chosen(group.variables[0]):
                self.instance.set(group)

    def _initialize_in_one_call(self) -> None:
        """For FMI 1, and others that show outputs only once initialised: other inputs need a new instance."""
        inputs = self.input_values.tobytes(), self._held_inputs()
        if inputs != self._initialized_with:
            if self._initialized_with is not None:
                self._start()
            self._take_initial_inputs()
            self.instance.exit_initialization()
            self._initialized_with = inputs

    def _take_initial_inputs(self) -> None:
        self.real_inputs.send(self.input_values)
        self._set_each(self._take_changes())

    def _held_inputs(self) -> dict[str, Any]:
        wired = zip(self.wiring.other_inputs, self.other_inputs, strict=True)
        held = {variable.name: value for variable, value in wired if value is not None}
        for variable, slots in self.held_reals:
            values = self.input_values[slots.start : slots.stop]
            held[variable.name] = values.reshape(variable.shape) if variable.shape else values.item()
        return held

    def _take_changes(self) -> dict[str, Any]:
        """What has been written, and the held inputs that differ from the last time."""
        ledger = self.ledger
        changes, ledger.written = ledger.written, {}
        for name, value in self._held_inputs().items():
            if name not in ledger.held or not _same(value, ledger.held[name]):
                changes[name] = ledger.held[name] = _own_copy(value)
        return changes

    def _set_each(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            variable = self.description.variables[name]
            if variable.kind is not Kind.CLOCK:
                group = self._single(variable)
                self._encode(group, [value], RunError)
                self.instance.set(group)

    def _show_initial_outputs(self) -> None:
        self._show_outputs()

    def _show_outputs(self) -> None:
        self.real_outputs.receive(self.output_values)
        self.value_outputs.receive()

    def _single(self, variable: VariableInfo) -> Group:
        if variable.name not in self._singles:
            self._singles[variable.name] = self.instance.group([self.description.variables[variable.name]])
        return self._singles[variable.name]

    def _encode(self, group: Group, values: list[Any], error_type: type[Exception]) -> None:
        try:
            group.encode(values)
        except ValueError as error:
            raise error_type(f"In '{self.name}', {error}.") from None

    def _set_capabilities(self, **changes: Any) -> None:
        self.description = replace(
            self.description, capabilities=replace(self.description.capabilities, **changes)
        )

    def _get_state(self, state: Any) -> Any:
        if not self.description.capabilities.rollback:
            raise InputError(f"'{self.name}' cannot save its state: its FMU does not offer that.")
        return self.instance.get_state(state)

    def _current_ledger(self) -> Ledger:
        return self.ledger.copy()

    def _return_to(self, state: Any, ledger: Ledger) -> None:
        self.instance.set_state(state)
        self.ledger = ledger.copy()
        self.next_event = ledger.next_event


def _is_structural(variable: VariableInfo) -> bool:
    return variable.structural


def _is_input(variable: VariableInfo) -> bool:
    """FMI 2 takes inputs only once initialisation has begun."""
    return variable.role is Role.INPUT


def _is_early(variable: VariableInfo) -> bool:
    return not variable.structural and variable.role is not Role.INPUT


def _same(one: Any, other: Any) -> bool:
    return np.array_equal(one, other) if isinstance(one, np.ndarray) else bool(one == other)


def _own_copy(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray) else value
