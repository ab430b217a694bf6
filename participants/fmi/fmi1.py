"""FMI 1.0, through ctypes. It has no modes: initialisation and each event are one call."""

import ctypes
import math
from ctypes import byref, c_byte, c_double, c_void_p
from typing import Any, ClassVar

import numpy as np

from ..interface import Experiment
from ..reading.manifest import CO_SIMULATION
from .fmi2 import memory_functions
from .instance import DISCARD, EventReport, Instance, Mode, StepReport
from .logs import logger_address
from .native import NativeInstance


class _EventInfo(ctypes.Structure):
    _fields_ = (
        *((name, c_byte) for name in ("converged", "states_renamed", "states_changed", "stop", "has_next")),
        ("next_event", c_double),
    )

    def report(self, again: bool) -> EventReport:
        return EventReport(again, bool(self.stop), self.next_event if self.has_next else math.inf)


class _ModelFunctions(ctypes.Structure):
    _fields_ = tuple((name, c_void_p) for name in ("logger", "allocate", "free"))


class _SlaveFunctions(ctypes.Structure):
    _fields_ = tuple((name, c_void_p) for name in ("logger", "allocate", "free", "step_finished"))


class _Fmi1Instance(NativeInstance):
    types: ClassVar[dict[str, tuple[str, Any]]] = Instance.types | {"Boolean": ("Boolean", np.int8)}

    def enter_initialization(self, experiment: Experiment) -> None:
        self._experiment = experiment


class Fmi1Slave(_Fmi1Instance):
    names: ClassVar = NativeInstance.names | {"terminate": "TerminateSlave", "free": "FreeSlaveInstance"}

    def exit_initialization(self) -> None:
        start, stop = self._experiment.start, self._experiment.stop
        self.call("InitializeSlave", c_double(start), stop is not None, c_double(stop or 0.0))
        self.initialized = True

    def do_step(self, time: float, size: float, may_forget: bool) -> StepReport:
        is_new_step = True
        return self.step_report(
            self.attempt("DoStep", c_double(time), c_double(size), is_new_step), time + size
        )

    def step_report(self, status: int, end: float) -> StepReport:
        if status == DISCARD:
            return StepReport(self.crumb.time, discarded=True)
        self.check(status, "DoStep")
        return StepReport(end)

    def _instantiate(self, mode: Mode, logging_on: bool) -> int | None:
        no_timeout, visible, interactive = c_double(0), False, False
        return self._construct(
            "InstantiateSlave",
            self.name.encode(),
            self.manifest.token.encode(),
            self._lease.folder.as_uri().encode(),
            b"application/x-fmu-sharedlibrary",
            no_timeout,
            visible,
            interactive,
            _SlaveFunctions(logger_address(1), *memory_functions(), None),
            logging_on,
        )


class Fmi1Model(_Fmi1Instance):
    names: ClassVar = NativeInstance.names | {
        "nominals": "GetNominalContinuousStates",
        "free": "FreeModelInstance",
    }
    _initial_event: EventReport | None = None

    def exit_initialization(self) -> None:
        info, tolerance = _EventInfo(), self._experiment.tolerance
        self.set_time(self._experiment.start)
        self.call("Initialize", tolerance is not None, c_double(tolerance or 0.0), byref(info))
        self.initialized = True
        self._initial_event = info.report(again=False)

    def enter_event_mode(self) -> None:
        pass

    def update_discrete_states(self) -> EventReport:
        if report := self._initial_event:
            self._initial_event = None
            return report
        info, intermediate_results = _EventInfo(converged=True), False
        self.call("EventUpdate", intermediate_results, byref(info))
        return info.report(again=not info.converged)

    def leave_event_mode(self) -> None:
        pass

    def complete_integrator_step(self, may_forget: bool) -> EventReport:
        event = c_byte()
        self.call("CompletedIntegratorStep", byref(event))
        return EventReport(bool(event), stop=False)

    def _instantiate(self, mode: Mode, logging_on: bool) -> int | None:
        functions = _ModelFunctions(logger_address(1), *memory_functions())
        return self._construct(
            "InstantiateModel", self.name.encode(), self.manifest.token.encode(), functions, logging_on
        )


def fmi1_class(interface: str) -> type[NativeInstance]:
    return Fmi1Slave if interface == CO_SIMULATION else Fmi1Model
