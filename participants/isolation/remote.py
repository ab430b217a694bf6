"""A participant in a process of its own: its stand-in here, and what serves it there."""

import functools
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...foundation.errors import RunError
from ..description import Capabilities, Description, VariableInfo
from ..interface import Experiment, Participant, Wiring
from ..opening import RunnableFmu
from .process import Process

_SECONDS_TO_CLOSE = 5.0


@dataclass(frozen=True)
class _KeptSnapshot:
    """Stands for a snapshot that cannot leave the other process."""

    number: int


class _Request(NamedTuple):
    method: str
    arguments: tuple[Any, ...]
    reals: bytes
    other_inputs: list[Any]
    wants_slopes: bool
    forgotten_snapshots: list[int]


class _Reply(NamedTuple):
    value: Any
    reals: bytes
    other_outputs: list[Any]
    reached: float
    next_event: float
    warnings: list[str]


class _Buffers:
    """A participant's reals, as the bytes that travel."""

    def __init__(self, participant: Participant) -> None:
        self.inward = [
            np.asarray(each) for each in (participant.inputs, participant.slopes, participant.curvatures)
        ]
        self.outward = [np.asarray(each) for each in (participant.outputs, participant.output_slopes)]

    @staticmethod
    def pack(buffers: list[np.ndarray]) -> bytes:
        return b"".join([buffer.tobytes() for buffer in buffers])

    @staticmethod
    def unpack(data: bytes, buffers: list[np.ndarray]) -> None:
        for buffer, values in zip(
            buffers, np.frombuffer(data).reshape(len(buffers), len(buffers[0])), strict=True
        ):
            buffer[:] = values


class Remote(Participant):
    """If the process crashes, exits or hangs, the call raises `RunError`, and this process goes on."""

    def __init__(
        self,
        name: str,
        description: Description,
        fmu: RunnableFmu,
        make: Callable[[], Participant],
        warnings: list[str],
        time_limit: float | None,
    ) -> None:
        super().__init__(name, description)
        self.warnings = warnings
        self._forgotten: list[int] = []
        self._buffers = _Buffers(self)
        self._process = Process(name, fmu, functools.partial(_Server, make))
        if time_limit is not None:
            self._process.limit_time(time_limit)

    def instantiate(self, values: Mapping[str, Any]) -> None:
        self.description = self.description.with_structure(values)
        self._adopt(self._call("instantiate", dict(values)))

    def wire(self, wiring: Wiring) -> None:
        self._ask("wire", wiring)
        super().wire(wiring)
        self._buffers = _Buffers(self)

    def begin_initialization(self, experiment: Experiment) -> None:
        self._adopt(self._call("begin_initialization", experiment))

    def evaluate_initial(self) -> None:
        self._call("evaluate_initial")

    def end_initialization(self) -> int:
        return self._call("end_initialization")

    def step(self, time: float, size: float) -> int:
        return self._call("step", time, size)

    def update(self, time: float, due: bool, tick: bool) -> int:
        return self._call("update", time, due, tick)

    def save(self) -> None:
        self._ask("save")

    def restore(self) -> None:
        self.next_event = self._ask("restore").next_event

    def snapshot(self) -> object:
        snapshot = self._ask("snapshot").value
        if isinstance(snapshot, _KeptSnapshot):
            weakref.finalize(snapshot, self._forgotten.append, snapshot.number)
        return snapshot

    def resume(self, snapshot: object) -> None:
        self.next_event = self._ask("resume", snapshot).next_event

    def read(self, variable: VariableInfo) -> Any:
        return self._ask("read", variable).value

    def write(self, variable: VariableInfo, value: Any) -> None:
        self._ask("write", variable, value)

    def recent_log(self) -> list[str]:
        return self._ask("recent_log").value if self._process.end.alive else []

    def close(self) -> None:
        if not self._process.end.alive:
            return
        try:
            self._process.limit_time(_SECONDS_TO_CLOSE)
            self._ask("close")
        except RunError as error:  # the results are complete, so this must not take their place
            self.warnings.append(str(error))
        finally:
            self._process.end()

    def _adopt(self, capabilities: Capabilities) -> None:
        self.description = replace(self.description, capabilities=replace(capabilities, concurrent=True))

    def _call(self, method: str, *arguments: Any) -> Any:
        reply = self._ask(method, *arguments)
        _Buffers.unpack(reply.reals, self._buffers.outward)
        self.other_outputs[:] = reply.other_outputs
        self.reached, self.next_event = reply.reached, reply.next_event
        return reply.value

    def _ask(self, method: str, *arguments: Any) -> _Reply:
        forgotten = [self._forgotten.pop() for _ in range(len(self._forgotten))]
        reals = _Buffers.pack(self._buffers.inward)
        reply = self._process.ask(
            _Request(method, arguments, reals, self.other_inputs, self.wants_slopes, forgotten)
        )
        self.warnings.extend(reply.warnings)
        return reply


class _Server:
    def __init__(self, make: Callable[[], Participant]) -> None:
        self._participant = make()
        self._buffers = _Buffers(self._participant)
        self._snapshots: dict[int, object] = {}
        self._snapshots_made = 0

    def __call__(self, request: _Request) -> _Reply:
        participant = self._participant
        _Buffers.unpack(request.reals, self._buffers.inward)
        participant.other_inputs[:] = request.other_inputs
        participant.wants_slopes = request.wants_slopes
        for number in request.forgotten_snapshots:
            del self._snapshots[number]
        value = self._call(request.method, request.arguments)
        warnings, participant.warnings[:] = participant.warnings.copy(), []
        reals = _Buffers.pack(self._buffers.outward)
        return _Reply(
            value, reals, participant.other_outputs, participant.reached, participant.next_event, warnings
        )

    def _call(self, method: str, arguments: tuple[Any, ...]) -> Any:
        if method == "resume" and isinstance(arguments[0], _KeptSnapshot):
            arguments = (self._snapshots[arguments[0].number],)
        value = getattr(self._participant, method)(*arguments)
        if method in ("instantiate", "wire", "begin_initialization"):
            self._buffers = _Buffers(self._participant)
            return self._participant.description.capabilities
        if method == "snapshot" and not isinstance(value, bytes):
            self._snapshots_made += 1
            self._snapshots[self._snapshots_made] = value
            return _KeptSnapshot(self._snapshots_made)
        return value
