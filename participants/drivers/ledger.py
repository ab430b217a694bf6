"""What a driver remembers beside the FMU's own state, and so must save and restore with it."""

import json
import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

_LENGTH_BYTES = 8


@dataclass
class Ledger:
    time: float = 0.0
    next_event: float = math.inf
    event_waits: bool = False
    written: dict[str, Any] = field(default_factory=dict)
    """Values that the FMU is given with its next inputs: no value may be read between that and a step."""
    held: dict[str, Any] = field(default_factory=dict)
    """The held inputs as they were last taken."""
    clocked: dict[str, Any] = field(default_factory=dict)
    """The last values of clocked variables, and each clock's count of ticks."""
    schedules: dict[str, list[float]] = field(default_factory=dict)
    states: list[float] = field(default_factory=list)

    def copy(self) -> "Ledger":
        """The values inside are replaced, never changed, so they can be shared."""
        tables = ("written", "held", "clocked", "schedules")
        return replace(self, **{name: getattr(self, name).copy() for name in tables})

    def packed_with(self, state: bytes) -> bytes:
        own = json.dumps(
            {each.name: getattr(self, each.name) for each in fields(self)}, default=_plain
        ).encode()
        return len(own).to_bytes(_LENGTH_BYTES, "little") + own + state

    @staticmethod
    def unpacked(data: bytes) -> tuple["Ledger", bytes]:
        end = _LENGTH_BYTES + int.from_bytes(data[:_LENGTH_BYTES], "little")
        return Ledger(**json.loads(data[_LENGTH_BYTES:end], object_hook=_rich)), data[end:]


def _plain(value: Any) -> Any:
    # The keys start with a line break, which no variable's name may have.
    if isinstance(value, bytes):
        return {"\nbytes": value.hex()}
    if isinstance(value, np.ndarray):
        return {"\narray": value.tolist(), "type": value.dtype.name}
    return value.item()


def _rich(table: dict[str, Any]) -> Any:
    if "\nbytes" in table:
        return bytes.fromhex(table["\nbytes"])
    return np.array(table["\narray"], table["type"]) if "\narray" in table else table
