"""FMI 2.0, through a model that PyFMI has loaded."""

import math
import re
from collections.abc import Callable
from typing import Any, ClassVar
from weakref import WeakValueDictionary

import numpy as np

from ...foundation.errors import InputError, RunError
from ..description import Role
from ..interface import Experiment
from ..isolation.trail import noted_call
from ..reading.manifest import Manifest
from .fmi2 import LAST_SUCCESSFUL_TIME, TERMINATED
from .groups import Derivatives, Group
from .instance import DISCARD, ERROR, FATAL, OK, WARNING, EventReport, Instance, Mode, StepReport

_STATUS_OF_LEVEL = {1: FATAL, 2: ERROR, 3: WARNING}
_READERS = {"states": "continuous_states", "nominals": "nominal_continuous_states"}
_EVALUATORS = {"derivatives": "get_derivatives", "indicators": "get_event_indicators"}
_STATUS_TAG = re.compile(r"\[FMU status:\w+\] *")


class PyfmiInstance(Instance):
    """The model comes instantiated and not yet initialised."""

    def __init__(
        self, name: str, manifest: Manifest, interface: str, warnings: list[str], model: Any
    ) -> None:
        super().__init__(name, manifest, interface, warnings)
        self.model = model
        self._used = False
        self._states: list[Any] = []
        log = self.log
        model.set_additional_logger(
            lambda _, level, text: log.receive(_STATUS_OF_LEVEL.get(level, OK), "", _STATUS_TAG.sub("", text))
        )

    def provides(self, feature: str) -> bool:
        return True  # PyFMI refuses an FMU that lacks any function

    def create(self, mode: Mode) -> bool:
        if self._used:
            self._reset()
        self.failed = False
        return True

    def set_up(self, experiment: Experiment) -> None:
        self._used = True
        tolerance, stop = experiment.tolerance, experiment.stop
        self._call(
            "setup_experiment",
            tolerance is not None,
            tolerance or 0.0,
            experiment.start,
            stop is not None,
            stop or 0.0,
        )

    def enter_initialization(self, experiment: Experiment) -> None:
        self._call("enter_initialization_mode")

    def exit_initialization(self) -> None:
        self._call("exit_initialization_mode")
        self.initialized = True

    def free(self) -> None:
        while self._states:
            self._call("free_fmu_state", self._states.pop())
        self.initialized = False

    def get(self, group: Group) -> None:
        group.values[:] = self._call(f"get_{group.type_name.lower()}", group.references)

    def set(self, group: Group) -> None:
        self._call(f"set_{group.type_name.lower()}", group.references, group.values.tolist())

    def get_state(self, state: Any = None) -> Any:
        stored = self._call("get_fmu_state", state)
        if state is None:
            self._states.append(stored)
        return stored

    def set_state(self, state: Any) -> None:
        self._call("set_fmu_state", state)
        self.failed = False

    def free_state(self, state: Any) -> None:
        if state in self._states:
            self._states.remove(state)
            self._call("free_fmu_state", state)

    def set_input_derivatives(self, derivatives: Derivatives) -> None:
        names = self._names(derivatives)
        for order, values in enumerate(derivatives.values.reshape(-1, len(names)), 1):
            self._call("set_input_derivatives", names, values, order)

    def get_output_derivatives(self, derivatives: Derivatives) -> None:
        derivatives.values[:] = self._call("get_output_derivatives", self._names(derivatives), 1)

    def do_step(self, time: float, size: float, may_forget: bool) -> StepReport:
        status = self._call("do_step", time, size, may_forget)
        if status > DISCARD:
            raise self.failure("reported an error in PyFMI's do_step")
        if status != DISCARD:
            return StepReport(time + size)
        try:
            if self._call("get_boolean_status", TERMINATED):
                return StepReport(self._call("get_real_status", LAST_SUCCESSFUL_TIME), stop=True)
        except RunError:  # PyFMI takes a question that the FMU will not answer for an error
            self.failed = False
        return StepReport(time, discarded=True)

    def enter_event_mode(self) -> None:
        self._call("enter_event_mode")

    def update_discrete_states(self) -> EventReport:
        self._call("event_update", True)
        info = self.model.get_event_info()
        next_event = info.nextEventTime if info.nextEventTimeDefined else math.inf
        return EventReport(info.newDiscreteStatesNeeded, info.terminateSimulation, next_event)

    def leave_event_mode(self) -> None:
        self._call("enter_continuous_time_mode")

    def set_time(self, time: float) -> None:
        self.crumb.time = time
        self._noted("time", setattr, self.model, "time", time)

    def move_vector(self, what: str, vector: np.ndarray) -> bool:
        if what == "set_states":
            self._noted("continuous_states", setattr, self.model, "continuous_states", vector.copy())
        elif what in _READERS:
            vector[:] = self._noted(_READERS[what], getattr, self.model, _READERS[what])
        else:
            vector[:] = self._call(_EVALUATORS[what])
        return True

    def complete_integrator_step(self, may_forget: bool) -> EventReport:
        return EventReport(*self._call("completed_integrator_step", may_forget))

    def _reset(self) -> None:
        self._call("reset")
        self._used = False

    def _names(self, derivatives: Derivatives) -> list[str]:
        """PyFMI knows the elements of our arrays by their own names."""
        return [
            variable.name + (f"[{','.join(map(str, index))}]" if index else "")
            for variable in derivatives.variables
            for index in np.ndindex(variable.shape)
        ]

    def _call(self, method: str, *arguments: Any) -> Any:
        return self._noted(method, getattr(self.model, method), *arguments)

    def _noted(self, name: str, function: Callable[..., Any], *arguments: Any) -> Any:
        from pyfmi.exceptions import FMUException

        self.crumb.enter(f"PyFMI's {name}")
        try:
            return function(*arguments)
        except FMUException as error:
            raise self.failure(f"reported an error in PyFMI's {name}") from error
        finally:
            self.crumb.leave()


class OwnedPyfmiInstance(PyfmiInstance):
    """One that we had PyFMI load. `release` is called once the model is gone."""

    release: Callable[[], None]

    def close(self) -> None:
        try:
            super().close()
        finally:
            with noted_call(self.name, "PyFMI's freeing of the model"):
                self.model = None
            self.release()


class BorrowedPyfmiInstance(PyfmiInstance):
    """The user's own model. It is handed back reset, with the values that the user had given it."""

    _given: list[Group] | None = None
    _in_use: ClassVar[WeakValueDictionary[int, "BorrowedPyfmiInstance"]] = WeakValueDictionary()

    def __init__(
        self, name: str, manifest: Manifest, interface: str, warnings: list[str], model: Any
    ) -> None:
        if model.time is not None or id(model) in self._in_use:
            raise InputError(
                f"The PyFMI model for '{name}' has been initialised already, or is in use. "
                "Call its reset(), or load the FMU once for each component."
            )
        super().__init__(name, manifest, interface, warnings, model)
        self._overridden: set[str] = set()
        self._in_use[id(model)] = self

    def set(self, group: Group) -> None:
        if self._given is None:
            self._overridden.update(variable.name for variable in group.variables)
        super().set(group)

    def enter_initialization(self, experiment: Experiment) -> None:
        super().enter_initialization(experiment)
        if self._given is None:  # only now may they be read
            self._given = self._values_given()

    def close(self) -> None:
        try:
            super().close()
            if self._used:
                self._reset()
        finally:
            self.model.set_additional_logger(None)
            if self._in_use.get(id(self.model)) is self:
                del self._in_use[id(self.model)]

    def _reset(self) -> None:
        super()._reset()
        for group in self._given or ():
            self.set(group)

    def _values_given(self) -> list[Group]:
        given = []
        for variable in self.manifest.variables.values():
            exact = variable.role is not Role.LOCAL or variable.initially_depends_on == frozenset()
            if variable.settable and exact and variable.name not in self._overridden:
                group = self.group([variable])
                self.get(group)
                if not np.array_equal(group.decode()[0], variable.start):
                    given.append(group)
        return given
