"""One instance of an FMU. Each FMI version, and PyFMI, fills in the same calls."""

import ctypes
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...foundation.errors import RunError
from ..description import VariableInfo
from ..interface import Experiment
from ..isolation.trail import Crumb, failure_text
from ..reading.manifest import Manifest
from .groups import Derivatives, Group
from .logs import InstanceLog

OK, WARNING, DISCARD, ERROR, FATAL = range(5)


@dataclass(frozen=True, slots=True)
class StepReport:
    reached: float
    early: bool = False
    event: bool = False
    stop: bool = False
    discarded: bool = False


@dataclass(frozen=True, slots=True)
class EventReport:
    again: bool
    stop: bool
    next_event: float = math.inf


@dataclass(frozen=True)
class Mode:
    """What an FMI 3 co-simulation instance is told when it is made."""

    events: bool = False
    interpolated: tuple[int, ...] = ()
    intermediate_update: ctypes.c_void_p | None = None


class Curve(ctypes.Structure):
    """Inputs as polynomials in time, for callbacks in C. Its address is the instance's environment."""

    _fields_ = (
        ("origin", ctypes.c_double),
        ("status", ctypes.c_int),
        ("fmi", ctypes.c_int),
        ("count", ctypes.c_size_t),
        ("size", ctypes.c_size_t),
        *((name, ctypes.c_void_p) for name in ("instance", "setter", "references", "slots", "values")),
        *((name, ctypes.c_void_p) for name in ("inputs", "slopes", "curvatures")),
    )


class Instance:
    """Every call raises `RunError` unless the FMU reports success or a warning."""

    types: ClassVar[dict[str, tuple[str, Any]]] = {
        "Real": ("Real", np.float64),
        "Integer": ("Integer", np.int32),
        "Enumeration": ("Integer", np.int32),
        "Boolean": ("Boolean", np.int32),
        "String": ("String", object),
    }
    """For each type of variable, its name in the calls that move it, and its form in memory."""

    def __init__(self, name: str, manifest: Manifest, interface: str, warnings: list[str]) -> None:
        self.name = name
        self.manifest = manifest
        self.interface = interface
        self.offer = manifest.offers[interface]
        self.crumb = Crumb(name)
        self.log = InstanceLog(name, manifest.variables, self.crumb, warnings)
        self.curve = Curve()
        self.initialized = False
        self.failed = False

    def group(self, variables: Sequence[VariableInfo]) -> Group:
        """The variables must all have the same entry in `types`."""
        return Group(*self.types[variables[0].native_type], variables, self.manifest.negated)

    def failure(self, what_happened: str) -> RunError:
        self.failed = True
        return RunError(failure_text(self.name, what_happened, self.crumb.time, tuple(self.log.lines)))

    @property
    def can_start_anew(self) -> bool:
        """Whether it can be freed and created again after an error."""
        return False

    def provides(self, feature: str) -> bool:
        """Whether the functions for a feature, such as "rollback" or "nominals", can really be called."""
        raise NotImplementedError

    def create(self, mode: Mode) -> bool:
        """False if the FMU refuses. After `free`, it can be created again."""
        raise NotImplementedError

    def configure(self, groups: Sequence[Group]) -> None:
        """Set structural parameters."""
        raise NotImplementedError

    def set_up(self, experiment: Experiment) -> None:
        """Tell it of the run before its start values, where that is a call of its own."""

    def enter_initialization(self, experiment: Experiment) -> None:
        raise NotImplementedError

    def exit_initialization(self) -> None:
        raise NotImplementedError

    def free(self) -> None:
        """Terminate where that is legal, and free the instance with its saved states."""
        raise NotImplementedError

    def close(self) -> None:
        try:
            self.free()
        finally:
            self.crumb.release()

    def get(self, group: Group) -> None:
        raise NotImplementedError

    def set(self, group: Group) -> None:
        raise NotImplementedError

    def get_state(self, state: Any = None) -> Any:
        """The present state, stored over `state` if one is given."""
        raise NotImplementedError

    def set_state(self, state: Any) -> None:
        raise NotImplementedError

    def free_state(self, state: Any) -> None:
        raise NotImplementedError

    def serialize(self, state: Any) -> bytes:
        raise NotImplementedError

    def deserialize(self, data: bytes) -> Any:
        raise NotImplementedError

    def enter_event_mode(self) -> None:
        raise NotImplementedError

    def update_discrete_states(self) -> EventReport:
        raise NotImplementedError

    def leave_event_mode(self) -> None:
        raise NotImplementedError

    def set_input_derivatives(self, derivatives: Derivatives) -> None:
        raise NotImplementedError

    def get_output_derivatives(self, derivatives: Derivatives) -> None:
        raise NotImplementedError

    def do_step(self, time: float, size: float, may_forget: bool) -> StepReport:
        """`may_forget` promises that no state from before `time` will be restored."""
        raise NotImplementedError

    def set_time(self, time: float) -> None:
        raise NotImplementedError

    def move_vector(self, what: str, vector: np.ndarray) -> bool:
        """Make a call of Model Exchange: "set_states", "states", "nominals", "derivatives" or "indicators".

        False if the FMU cannot evaluate its derivatives or indicators there.
        """
        raise NotImplementedError

    def complete_integrator_step(self, may_forget: bool) -> EventReport:
        """`again` asks for an event."""
        raise NotImplementedError
