"""FMI 2.0, through ctypes."""

import ctypes
import functools
import math
import sys
from ctypes import byref, c_double, c_int, c_void_p

from ..interface import Experiment
from ..reading.manifest import CO_SIMULATION
from .instance import DISCARD, WARNING, EventReport, Mode, StepReport
from .logs import logger_address
from .native import NativeInstance

LAST_SUCCESSFUL_TIME, TERMINATED = 2, 3


class _EventInfo(ctypes.Structure):
    _fields_ = (
        *((name, c_int) for name in ("again", "stop", "nominals_changed", "states_changed", "has_next")),
        ("next_event", c_double),
    )


@functools.cache
def memory_functions() -> tuple[c_void_p, c_void_p]:
    """The C library's calloc and free, which FMI 1 and 2 are handed."""
    runtime = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    return ctypes.cast(runtime.calloc, c_void_p), ctypes.cast(runtime.free, c_void_p)


class Fmi2Instance(NativeInstance):
    def set_up(self, experiment: Experiment) -> None:
        tolerance, stop = experiment.tolerance, experiment.stop
        self.call(
            "SetupExperiment",
            tolerance is not None,
            c_double(tolerance or 0.0),
            c_double(experiment.start),
            stop is not None,
            c_double(stop or 0.0),
        )

    def enter_initialization(self, experiment: Experiment) -> None:
        self.call("EnterInitializationMode")

    def do_step(self, time: float, size: float, may_forget: bool) -> StepReport:
        return self.step_report(
            self.attempt("DoStep", c_double(time), c_double(size), may_forget), time + size
        )

    def step_report(self, status: int, end: float) -> StepReport:
        if status != DISCARD:
            self.check(status, "DoStep")
            return StepReport(end)
        stop, reached = c_int(), c_double()
        asks_to_stop = self._answers("GetBooleanStatus", TERMINATED, stop) and bool(stop)
        known = self._answers("GetRealStatus", LAST_SUCCESSFUL_TIME, reached)
        start = self.crumb.time
        time = min(max(reached.value, start), end) if known else start
        return StepReport(time, stop=asks_to_stop, discarded=not asks_to_stop)

    def enter_event_mode(self) -> None:
        self.call("EnterEventMode")

    def update_discrete_states(self) -> EventReport:
        info = _EventInfo()
        self.call("NewDiscreteStates", byref(info))
        return EventReport(bool(info.again), bool(info.stop), info.next_event if info.has_next else math.inf)

    def leave_event_mode(self) -> None:
        self.call("EnterContinuousTimeMode")

    def complete_integrator_step(self, may_forget: bool) -> EventReport:
        event, stop = c_int(), c_int()
        self.call("CompletedIntegratorStep", may_forget, byref(event), byref(stop))
        return EventReport(bool(event), bool(stop))

    def _answers(self, name: str, question: int, answer: c_int | c_double) -> bool:
        if not self.exports(name):
            return False
        status = self.attempt(name, question, byref(answer))
        if status != DISCARD:
            self.check(status, name)
        return status <= WARNING

    def _instantiate(self, mode: Mode, logging_on: bool) -> int | None:
        functions = (c_void_p * 5)(logger_address(2), *memory_functions(), None, self.environment)
        return self._construct(
            "Instantiate",
            self.name.encode(),
            self.interface == CO_SIMULATION,
            self.manifest.token.encode(),
            (self._lease.folder / "resources").as_uri().encode(),
            functions,
            False,
            logging_on,
        )
