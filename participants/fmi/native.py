"""What the FMI versions have in common when they are called through ctypes."""

import ctypes
import logging
from collections.abc import Callable
from ctypes import byref, c_char_p, c_double, c_size_t, c_void_p
from typing import Any, ClassVar

import numpy as np

from ...foundation.errors import InputError
from ..loading.library import Library
from ..loading.workspace import Lease
from ..reading.manifest import Manifest
from .groups import Derivatives, Group, pointer
from .instance import DISCARD, FATAL, OK, WARNING, Instance, Mode, StepReport
from .logs import LOGGER

_STATUS_WORDS = {2: "refused a call (discard)", 3: "reported an error", 4: "reported a fatal error"}
_TROUBLE_CATEGORIES = ("logStatusWarning", "logStatusDiscard", "logStatusError", "logStatusFatal")
_FEATURES = {
    "rollback": ("get_state", "set_state"),
    "serialization": ("state_size", "serialize", "deserialize"),
    "output_slopes": ("output_derivatives",),
    "events": ("EnterEventMode", "UpdateDiscreteStates", "EnterStepMode"),
    "nominals": ("nominals",),
    "counts": ("GetNumberOfContinuousStates", "GetNumberOfEventIndicators"),
}


class NativeInstance(Instance):
    names: ClassVar[dict[str, str]] = {
        "set_states": "SetContinuousStates",
        "states": "GetContinuousStates",
        "nominals": "GetNominalsOfContinuousStates",
        "derivatives": "GetDerivatives",
        "indicators": "GetEventIndicators",
        "output_derivatives": "GetRealOutputDerivatives",
        "get_state": "GetFMUstate",
        "set_state": "SetFMUstate",
        "free_state": "FreeFMUstate",
        "state_size": "SerializedFMUstateSize",
        "serialize": "SerializeFMUstate",
        "deserialize": "DeSerializeFMUstate",
        "terminate": "Terminate",
        "free": "FreeInstance",
    }
    """The functions that the versions spell differently, as FMI 2 has them."""

    def __init__(
        self,
        name: str,
        manifest: Manifest,
        interface: str,
        warnings: list[str],
        library: Library,
        lease: Lease,
    ) -> None:
        super().__init__(name, manifest, interface, warnings)
        self.library = library
        self.handle = c_void_p()
        self.environment = c_void_p(ctypes.addressof(self.curve))
        self._lease = lease
        self._refuses_categories = False
        self._states: list[c_void_p] = []
        self._kept: list[Any] = []  # some FMUs keep the pointers that they are given, and copy nothing

    def function(self, name: str) -> Any:
        name = self.names.get(name, name)
        function = self.library.function(name)
        if function is None:
            raise InputError(
                f"'{self.name}' cannot run: its binary does not export {self.spelled(name)}, which this run "
                "needs. Ask its supplier to export it again."
            )
        return function

    def spelled(self, name: str) -> str:
        return self.library.prefix + self.names.get(name, name)

    def exports(self, name: str) -> bool:
        return self.library.function(self.names.get(name, name)) is not None

    def address(self, name: str) -> int:
        return ctypes.cast(self.function(name), c_void_p).value or 0

    @property
    def can_start_anew(self) -> bool:
        return not self.library.broken

    def provides(self, feature: str) -> bool:
        return all(map(self.exports, _FEATURES[feature]))

    def attempt(self, name: str, *arguments: Any) -> int:
        """Call a function on this instance, and return its status."""
        return self._noted(name, self.function(name), self.handle, *arguments)

    def call(self, name: str, *arguments: Any) -> None:
        self.check(self.attempt(name, *arguments), name)

    def check(self, status: int, name: str) -> None:
        if status not in (OK, WARNING):
            self.library.broken |= status == FATAL
            words = _STATUS_WORDS.get(status, f"returned the unknown status {status}")
            raise self.failure(f"{words} in {self.spelled(name)}")

    def create(self, mode: Mode) -> bool:
        self.log.listen(ctypes.addressof(self.curve))
        self.failed = False
        verbose = LOGGER.isEnabledFor(logging.DEBUG)
        trouble = [each.encode() for each in self.manifest.log_categories if each in _TROUBLE_CATEGORIES]
        trouble = [] if self._refuses_categories else trouble
        # FMI 3 forbids even error messages while logging is off.
        logging_on = verbose or (self.manifest.fmi == 3 and not trouble)
        self.handle = c_void_p(self._instantiate(mode, logging_on))
        if not self.handle and not logging_on and not self.log.lines:  # once more, to hear the reason
            self.handle = c_void_p(self._instantiate(mode, True))
        if self.handle and trouble and not verbose and self.exports("SetDebugLogging"):
            categories = (c_char_p * len(trouble))(*trouble)
            self._kept.append(categories)
            if self.attempt("SetDebugLogging", 1, c_size_t(len(trouble)), categories) not in (OK, WARNING):
                self._refuses_categories = True  # and after an error, that instance is of no more use
                self.free()
                self.log.lines.clear()
                return self.create(mode)
        return bool(self.handle)

    def exit_initialization(self) -> None:
        self.call("ExitInitializationMode")
        self.initialized = True

    def free(self) -> None:
        try:
            if self.handle and not self.library.broken:
                for state in self._states.copy():
                    self.free_state(state)
                if self.initialized and not self.failed and self.exports("terminate"):
                    self.call("terminate")
        finally:
            handle, self.handle, self.initialized, self._states = self.handle, c_void_p(), False, []
            if handle and not self.library.broken and self.exports("free"):
                self._noted("free", self.function("free"), handle)

    def close(self) -> None:
        try:
            super().close()
        finally:
            self._lease.release()

    def get(self, group: Group) -> None:
        if group.type_name != "String":
            self.call(f"Get{group.type_name}", *group.heading, *self._sized(*group.body))
            return
        texts = (c_char_p * len(group.values))()
        self.call("GetString", *group.heading, *self._sized(texts, group.body[1]))
        group.values[:] = [(text or b"").decode(errors="replace") for text in texts]

    def set(self, group: Group) -> None:
        values: Any = group.body[0]
        if group.type_name == "String":
            encoded = [text.encode(errors="replace") for text in group.values]
            group.kept = values = (c_char_p * len(encoded))(*encoded)
        self.call(f"Set{group.type_name}", *group.heading, *self._sized(values, group.body[1]))

    def new_state(self) -> c_void_p:
        """An empty handle, which is freed with the instance."""
        self._states.append(c_void_p())
        return self._states[-1]

    def get_state(self, state: Any = None) -> Any:
        state = self.new_state() if state is None else state
        self.call("get_state", byref(state))
        return state

    def set_state(self, state: Any) -> None:
        self.call("set_state", state)
        self.failed = False

    def free_state(self, state: Any) -> None:
        if state in self._states:
            self._states.remove(state)
            if state and self.exports("free_state"):
                self.call("free_state", byref(state))

    def serialize(self, state: Any) -> bytes:
        size = c_size_t()
        self.call("state_size", state, byref(size))
        data = ctypes.create_string_buffer(size.value)
        self.call("serialize", state, data, size)
        return data.raw

    def deserialize(self, data: bytes) -> Any:
        state = self.new_state()
        self.call("deserialize", data, c_size_t(len(data)), byref(state))
        return state

    def set_input_derivatives(self, derivatives: Derivatives) -> None:
        self.call("SetRealInputDerivatives", *derivatives.arguments)

    def get_output_derivatives(self, derivatives: Derivatives) -> None:
        *heading, values = derivatives.arguments
        self.call("output_derivatives", *heading, *self._sized(values, c_size_t(len(derivatives.values))))

    def step_report(self, status: int, end: float) -> StepReport:
        """What a step to `end` came to, given the status that it returned."""
        raise NotImplementedError

    def set_time(self, time: float) -> None:
        self.crumb.time = time
        self.call("SetTime", c_double(time))

    def move_vector(self, what: str, vector: np.ndarray) -> bool:
        status = self.attempt(what, pointer(vector), c_size_t(len(vector)))
        if status == DISCARD and what in ("set_states", "derivatives", "indicators"):
            return False
        self.check(status, what)
        return True

    def _instantiate(self, mode: Mode, logging_on: bool) -> int | None:
        raise NotImplementedError

    def _construct(self, name: str, *arguments: Any) -> int | None:
        self._kept.append(arguments)
        function = self.function(name)
        function.restype = c_void_p
        return self._noted(name, function, *arguments)

    def _sized(self, values: Any, size: c_size_t) -> tuple[Any, ...]:
        """Only FMI 3 is told the number of values."""
        return (values, size) if self.manifest.fmi == 3 else (values,)

    def _noted(self, name: str, function: Callable[..., Any], *arguments: Any) -> Any:
        if self.library.broken:
            raise self.failure("cannot go on, since an instance of its FMU reported a fatal error")
        self.crumb.enter(self.spelled(name))
        try:
            return function(*arguments)
        finally:
            self.crumb.leave()
