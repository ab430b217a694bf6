"""What the FMUs of a process were last doing, kept where another process can read it after a crash."""

import itertools
import mmap
import re
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..loading.folders import PREFIX, remove_folder
from ..loading.workspace import new_private_folder, unpack_within

_FILE = "trail"
_SLOTS = 2**14
_CALL_NAMES = 512
_LOG_LINES = 256
_LINES_QUOTED = 5
# A mark is what compiled code writes at each call: its number in `calls` (0 between calls), and its time.
_MARK = np.dtype([("call", "i8"), ("count", "i8"), ("time", "f8"), ("unused", "i8")])
_LINE = np.dtype([("order", "i8"), ("slot", "i8"), ("text", "S496")])
_LAYOUT = np.dtype(
    [
        ("used", "i8", 4),
        ("marks", _MARK, _SLOTS),
        ("names", "S96", _SLOTS),
        ("calls", "S64", _CALL_NAMES),
        ("lines", _LINE, _LOG_LINES),
    ]
)


@dataclass(frozen=True)
class LastCall:
    """A call that has not returned."""

    instance: str
    call: str
    time: float
    """NaN before the run's start is known."""
    log: tuple[str, ...]

    def sentence(self, what_happened: str) -> str:
        return failure_text(self.instance, f"{what_happened} in {self.call}", self.time, self.log)


def without_time(line: str) -> str:
    """A step that is retried says the same again, at slightly other times."""
    return re.sub(r"t = [-+.e\d]+", "", line)


def failure_text(instance: str, what_happened: str, time: float, log: tuple[str, ...]) -> str:
    """How every failure of an instance is put to the user."""
    when = "" if np.isnan(time) else f" at t = {time:.12g} s"
    latest = [[*repeats][-1] for _, repeats in itertools.groupby(log, key=without_time)]
    quoted = "".join(f"\n  {line}" for line in latest[-_LINES_QUOTED:])
    return f"'{instance}' {what_happened}{when}." + (f" Its last messages:{quoted}" if log else "")


def how_it_ended(exit_code: int) -> str:
    """A process's end in words, such as "crashed (SIGSEGV)"."""
    if exit_code >= 0:
        crashed_on_windows = exit_code >= 0xC0000000
        return f"crashed ({exit_code:#x})" if crashed_on_windows else f"exited with status {exit_code}"
    try:
        return f"crashed ({signal.Signals(-exit_code).name})"
    except ValueError:
        return f"crashed (signal {-exit_code})"


class Trail:
    """A folder and the shared memory in it, which a supervisor makes before it starts a process.

    The child, forked or given a pickled copy, calls `activate`. From then on it unpacks its FMUs in that
    folder and notes their calls there. The supervisor reads `last_calls`, and `close` removes it all.
    """

    def __init__(self) -> None:
        self.folder = new_private_folder()
        with (self.folder / _FILE).open("wb") as file:
            file.truncate(_LAYOUT.itemsize)

    def activate(self) -> None:
        global _board
        unpack_within(self.folder)
        with (self.folder / _FILE).open("r+b") as file:
            _board = _Board(np.frombuffer(mmap.mmap(file.fileno(), 0), _LAYOUT)[0])

    def last_calls(self) -> list[LastCall]:
        """The calls under way, those of the child's own children too. Several only where threads step."""
        return [call for record in self._records() for call in _open_calls(record)]

    def calls_made(self) -> int:
        """A count that stands still while a call hangs."""
        return sum(int(record["marks"]["count"][: record["used"][0]].sum()) for record in self._records())

    def explain(self, what_happened: str) -> str | None:
        """A message such as "'a' crashed in fmi2DoStep at t = 1 s.", or None if no FMU was being called."""
        return "\n".join(call.sentence(what_happened) for call in self.last_calls()) or None

    def close(self) -> None:
        remove_folder(self.folder)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _records(self) -> list[Any]:
        records = []
        for path in (self.folder / _FILE, *self.folder.glob(f"{PREFIX}*/{_FILE}")):
            try:
                records += list(np.fromfile(path, _LAYOUT))
            except OSError:  # that process has just ended in good order
                continue
        return records


def _open_calls(record: Any) -> list[LastCall]:
    lines = np.sort(record["lines"], order="order")
    return [
        LastCall(
            _text(record["names"][slot]),
            _text(record["calls"][record["marks"]["call"][slot] % _CALL_NAMES]),
            float(record["marks"]["time"][slot]),
            tuple(map(_text, lines["text"][(lines["slot"] == slot) & (lines["order"] > 0)])),
        )
        for slot in np.flatnonzero(record["marks"]["call"])
    ]


def _text(stored: bytes) -> str:
    return stored.decode(errors="replace")


class Crumb:
    """One instance's place in the trail of this process. It costs as little where nobody is watching."""

    def __init__(self, instance: str) -> None:
        self._board = _board
        self._slot = _board.take_slot()
        if self._slot is None:
            mark = np.zeros(1, _MARK)
        else:
            mark = _board.record["marks"][self._slot : self._slot + 1]
            _board.record["names"][self._slot] = instance.encode(errors="replace")
        self.address: int = mark.ctypes.data
        self._integers, self._reals = mark.view("i8").data, mark.view("f8").data
        self.time = float("nan")

    @property
    def time(self) -> float:
        return self._reals[2]

    @time.setter
    def time(self, time: float) -> None:
        self._reals[2] = time  # type: ignore[call-overload]

    def number(self, call: str) -> int:
        """What stands in the mark while this call is under way."""
        return self._board.numbers.get(call) or self._board.add_call(call)

    def enter(self, call: str) -> None:
        self._integers[0] = self.number(call)
        self._integers[1] += 1

    def leave(self) -> None:
        self._integers[0] = 0

    @property
    def is_in_a_call(self) -> bool:
        return bool(self._integers[0])

    def log(self, line: str) -> None:
        if self._slot is not None:
            self._board.add_line(self._slot, line)

    def release(self) -> None:
        if self._slot is not None:
            self.leave()
            self._board.free_slot(self._slot)
            self._slot = None


@contextmanager
def noted_call(instance: str, call: str) -> Iterator[None]:
    """Note a call that is made on behalf of an instance that does not exist yet, or any more."""
    crumb = Crumb(instance)
    crumb.enter(call)
    try:
        yield
    finally:
        crumb.release()


class _Board:
    def __init__(self, record: Any) -> None:
        self.record = record
        self.numbers: dict[str, int] = {}
        self._free: list[int] = []
        self._lines_written = 0
        self._lock = threading.RLock()

    def take_slot(self) -> int | None:
        with self._lock:
            if self._free:
                return self._free.pop()
            slot = int(self.record["used"][0])
            if slot == _SLOTS:
                return None
            self.record["used"][0] += 1
            return slot

    def free_slot(self, slot: int) -> None:
        if self._lines_written:
            lines = self.record["lines"]
            lines["order"][lines["slot"] == slot] = 0
        self._free.append(slot)

    def add_call(self, call: str) -> int:
        with self._lock:
            number = self.numbers.setdefault(call, len(self.numbers) + 1)
            self.record["calls"][number] = call.encode()
            return number

    def add_line(self, slot: int, line: str) -> None:
        self._lines_written += 1
        entry = (self._lines_written, slot, line.encode(errors="replace"))
        self.record["lines"][self._lines_written % _LOG_LINES] = entry


_board = _Board(np.zeros(1, _LAYOUT)[0])
