"""FMI 3.0, through ctypes."""

import ctypes
import functools
import math
import os
from collections.abc import Sequence
from ctypes import byref, c_bool, c_char_p, c_double, c_int, c_size_t, c_uint32, c_void_p
from typing import Any, ClassVar

import numpy as np

from ..interface import Experiment
from ..reading.manifest import CO_SIMULATION, Clock
from .groups import Group
from .instance import DISCARD, EventReport, Mode, StepReport
from .logs import logger_address
from .native import NativeInstance

_INTERVAL_CHANGED = 2
_NUMBERS = ("Float32", "Float64", *(f"{u}Int{bits}" for u in ("", "U") for bits in (8, 16, 32, 64)))


class StepFlags(ctypes.Structure):
    """What fmi3DoStep writes, whether it is called from here or from compiled code."""

    _fields_ = (("reached", c_double), ("event", c_bool), ("stop", c_bool), ("early", c_bool))


class Fmi3Instance(NativeInstance):
    types: ClassVar[dict[str, tuple[str, Any]]] = {
        **{name: (name, np.dtype(name.lower())) for name in _NUMBERS},
        "Enumeration": ("Int64", np.dtype(np.int64)),
        "Boolean": ("Boolean", np.bool_),
        "String": ("String", object),
        "Binary": ("Binary", object),
    }
    names: ClassVar = NativeInstance.names | {
        "derivatives": "GetContinuousStateDerivatives",
        "output_derivatives": "GetOutputDerivatives",
        "get_state": "GetFMUState",
        "set_state": "SetFMUState",
        "free_state": "FreeFMUState",
        "state_size": "SerializedFMUStateSize",
        "serialize": "SerializeFMUState",
        "deserialize": "DeserializeFMUState",
    }

    @functools.cached_property
    def step_flags(self) -> StepFlags:
        return StepFlags()

    def configure(self, groups: Sequence[Group]) -> None:
        self.call("EnterConfigurationMode")
        for group in groups:
            self.set(group)
        self.call("ExitConfigurationMode")

    def enter_initialization(self, experiment: Experiment) -> None:
        tolerance, stop = experiment.tolerance, experiment.stop
        self.call(
            "EnterInitializationMode",
            tolerance is not None,
            c_double(tolerance or 0.0),
            c_double(experiment.start),
            stop is not None,
            c_double(stop or 0.0),
        )

    def get(self, group: Group) -> None:
        if group.type_name != "Binary":
            super().get(group)
            return
        sizes, addresses = (c_size_t * len(group.values))(), (c_void_p * len(group.values))()
        self.call("GetBinary", *group.heading, sizes, addresses, group.body[1])
        pairs = zip(addresses, sizes, strict=True)
        group.values[:] = [ctypes.string_at(address, size) if address else b"" for address, size in pairs]

    def set(self, group: Group) -> None:
        if group.type_name != "Binary":
            super().set(group)
            return
        sizes = (c_size_t * len(group.values))(*map(len, group.values))
        group.kept = addresses = (c_char_p * len(group.values))(*group.values)
        self.call("SetBinary", *group.heading, sizes, addresses, group.body[1])

    def do_step(self, time: float, size: float, may_forget: bool) -> StepReport:
        flags = self.step_flags
        flags.event = flags.stop = flags.early = False
        flags.reached = time + size
        fields = (StepFlags.event, StepFlags.stop, StepFlags.early, StepFlags.reached)
        answers = [byref(flags, field.offset) for field in fields]
        status = self.attempt("DoStep", c_double(time), c_double(size), may_forget, *answers)
        return self.step_report(status, time + size)

    def step_report(self, status: int, end: float) -> StepReport:
        flags, start = self.step_flags, self.crumb.time
        # The standard leaves the flags undefined after a discard, but exporters that came from FMI 2 stop so.
        if status == DISCARD and not flags.stop:
            return StepReport(start, discarded=True)
        if status != DISCARD:
            self.check(status, "DoStep")
        reached = min(max(flags.reached, start), end) if flags.early or flags.stop else end
        return StepReport(reached, early=flags.early, event=flags.event, stop=flags.stop)

    def enter_event_mode(self) -> None:
        self.call("EnterEventMode")

    def update_discrete_states(self) -> EventReport:
        again, stop, nominals_changed, states_changed, has_next = (c_bool() for _ in range(5))
        next_event = c_double()
        flags = (again, stop, nominals_changed, states_changed, has_next)
        self.call("UpdateDiscreteStates", *map(byref, flags), byref(next_event))
        return EventReport(again.value, stop.value, next_event.value if has_next else math.inf)

    def leave_event_mode(self) -> None:
        self.call("EnterStepMode" if self.interface == CO_SIMULATION else "EnterContinuousTimeMode")

    def complete_integrator_step(self, may_forget: bool) -> EventReport:
        event, stop = c_bool(), c_bool()
        self.call("CompletedIntegratorStep", may_forget, byref(event), byref(stop))
        return EventReport(event.value, stop.value)

    def count(self, what: str) -> int:
        """The number of "ContinuousStates" or "EventIndicators", which structural parameters may change."""
        number = c_size_t()
        self.call(f"GetNumberOf{what}", byref(number))
        return number.value

    def activate(self, clock: Clock) -> None:
        self.call("SetClock", *_only(clock), byref(c_bool(True)))

    def is_active(self, clock: Clock) -> bool:
        active = c_bool()
        self.call("GetClock", *_only(clock), byref(active))
        return active.value

    def interval(self, clock: Clock, only_if_changed: bool) -> float | None:
        interval, qualifier = c_double(), c_int()
        self.call("GetIntervalDecimal", *_only(clock), byref(interval), byref(qualifier))
        known = qualifier.value == _INTERVAL_CHANGED if only_if_changed else qualifier.value
        return interval.value if known else None

    def shift(self, clock: Clock) -> float:
        shift = c_double(clock.shift)
        self.call("GetShiftDecimal", *_only(clock), byref(shift))
        return shift.value

    def _instantiate(self, mode: Mode, logging_on: bool) -> int | None:
        resources = self._lease.folder / "resources"
        path = f"{resources}{os.sep}".encode(errors="surrogateescape") if resources.is_dir() else None
        visible = False
        common = (self.name.encode(), self.manifest.token.encode(), path, visible, logging_on)
        if self.interface != CO_SIMULATION:
            return self._construct("InstantiateModelExchange", *common, self.environment, logger_address(3))
        may_return_early = mode.events
        return self._construct(
            "InstantiateCoSimulation",
            *common,
            mode.events,
            may_return_early,
            (c_uint32 * len(mode.interpolated))(*mode.interpolated) if mode.interpolated else None,
            c_size_t(len(mode.interpolated)),
            self.environment,
            logger_address(3),
            mode.intermediate_update,
        )


def _only(clock: Clock) -> tuple[Any, c_size_t]:
    return byref(c_uint32(clock.reference)), c_size_t(1)
