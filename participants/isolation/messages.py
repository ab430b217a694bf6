"""What passes between a participant's stand-in and the process in which it runs."""

import pickle
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from ..interface import Participant

_LENGTH_BYTES = 8


@dataclass(frozen=True)
class KeptSnapshot:
    """Stands for a snapshot that cannot leave the other process."""

    number: int


@dataclass(slots=True)
class Request:
    method: str
    arguments: tuple[Any, ...]
    reals: bytes
    other_inputs: list[Any]
    wants_slopes: bool
    forgotten: list[int] = field(default_factory=list)
    """The kept snapshots that nobody holds any more."""


@dataclass(slots=True)
class Reply:
    value: Any
    error: Exception | None
    reals: bytes
    other_outputs: list[Any]
    reached: float
    next_event: float
    warnings: list[str]
    log: list[tuple[int, str]]


def input_buffers(participant: Participant) -> list[np.ndarray]:
    return [np.asarray(each) for each in (participant.inputs, participant.slopes, participant.curvatures)]


def output_buffers(participant: Participant) -> list[np.ndarray]:
    return [np.asarray(each) for each in (participant.outputs, participant.output_slopes)]


def pack(buffers: list[np.ndarray]) -> bytes:
    return b"".join([buffer.tobytes() for buffer in buffers])


def unpack(data: bytes, buffers: list[np.ndarray]) -> None:
    for buffer, values in zip(
        buffers, np.frombuffer(data).reshape(len(buffers), len(buffers[0])), strict=True
    ):
        buffer[:] = values


def send(stream: IO[bytes], message: object) -> None:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    stream.write(len(data).to_bytes(_LENGTH_BYTES, "little") + data)
    stream.flush()


def receive(stream: IO[bytes]) -> Any:
    """Raises EOFError if the other process has ended."""
    length = int.from_bytes(stream.read(_LENGTH_BYTES), "little")
    data = stream.read(length)
    if not data or len(data) < length:
        raise EOFError
    return pickle.loads(data)
