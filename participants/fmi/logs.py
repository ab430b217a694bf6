"""What FMUs log: formatted, with variable names, in `logging` under `wetend.fmu`."""

import contextlib
import ctypes
import functools
import logging
import re
import shutil
import weakref
from collections import deque
from collections.abc import Mapping

from ...foundation.inert import inert
from ...foundation.toolchain import host_platform
from ..description import VariableInfo
from ..isolation.trail import Crumb, without_time
from ..loading.folders import remove_folder
from ..loading.workspace import new_private_folder
from ..reading.model_description import fmpy_folder
from .compiled import callbacks

LOGGER = logging.getLogger("wetend.fmu")
LOGGER.addHandler(logging.NullHandler())  # warnings and errors reach the user in results and exceptions

_LEVELS = {1: logging.WARNING, 3: logging.ERROR, 4: logging.CRITICAL}
_LINES_KEPT = 20
_MOST_WARNINGS = 5
_REFERENCE = re.compile(r"##|#([ribs]?)(\d{1,10})#")

_by_environment: weakref.WeakValueDictionary[int, "InstanceLog"] = weakref.WeakValueDictionary()
_by_name: weakref.WeakValueDictionary[bytes, "InstanceLog"] = weakref.WeakValueDictionary()


def plain_text(text: str) -> str:
    """One line, with nothing that a terminal would act on."""
    return inert(" ".join(text.split()))


class InstanceLog:
    def __init__(
        self, name: str, variables: Mapping[str, VariableInfo], crumb: Crumb, warnings: list[str]
    ) -> None:
        self.lines: deque[str] = deque(maxlen=_LINES_KEPT)
        self._name = name
        self._variables = variables
        self._crumb = crumb
        self._warnings = warnings
        self._warned: set[str] = set()

    def listen(self, environment: int) -> None:
        """Take the messages that come with this pointer or, failing that, with this instance's name."""
        _by_environment[environment] = _by_name[self._name.encode()] = self

    def receive(self, status: int, category: str, message: str) -> None:
        line = plain_text(_REFERENCE.sub(self._variable_name, message))
        self.lines.append(line)
        self._crumb.log(line)
        category = plain_text(category)
        LOGGER.log(
            _LEVELS.get(status, logging.INFO), "%s: %s%s", self._name, category and f"[{category}] ", line
        )
        if status == 1 and without_time(line) not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(without_time(line))
            self._warnings.append(f"the FMU warns: {line}")

    def _variable_name(self, match: re.Match[str]) -> str:
        return "#" if match[0] == "##" else self._names.get((match[1], int(match[2])), match[0])

    @functools.cached_property
    def _names(self) -> dict[tuple[str, int], str]:
        names: dict[tuple[str, int], str] = {}
        for variable in self._variables.values():
            for letter in (variable.kind[0], ""):  # FMI 3 leaves the type's letter out
                names.setdefault((letter, variable.reference), variable.name)
        return names


def _deliver(
    environment: int | None, name: bytes | None, status: int, category: bytes | None, message: bytes | None
) -> None:
    log = _by_environment.get(environment or 0) or _by_name.get(name or b"") or _only_one_in_a_call()
    if log is not None:
        log.receive(
            status, (category or b"").decode(errors="replace"), (message or b"").decode(errors="replace")
        )


def _only_one_in_a_call() -> InstanceLog | None:
    """Some FMUs pass their own handle and their model's name, or nothing, for what they were given."""
    busy = [log for log in _by_environment.values() if log._crumb.is_in_a_call]
    return busy[0] if len(busy) == 1 else None


_TEXT = ctypes.c_char_p
_formatted_logger = ctypes.CFUNCTYPE(None, ctypes.c_void_p, _TEXT, ctypes.c_int, _TEXT, _TEXT)(_deliver)
_fmi3_logger = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int, _TEXT, _TEXT)(
    lambda environment, status, category, message: _deliver(environment, None, status, category, message)
)


@functools.cache
def logger_address(fmi: int) -> ctypes.c_void_p:
    if callbacks:
        return ctypes.c_void_p(callbacks.logger_address(_deliver, variadic=fmi < 3))
    return ctypes.cast(_fmi3_logger, ctypes.c_void_p) if fmi == 3 else _variadic_logger()


@functools.cache
def _variadic_logger() -> ctypes.c_void_p:
    """ctypes cannot take printf's arguments, so FMPy's small C proxy formats them.

    The proxy remembers a single receiver. A copy of our own leaves FMPy usable in the same process.
    """
    platform = host_platform()
    logger = ctypes.cast(_formatted_logger, ctypes.c_void_p)
    proxy = fmpy_folder() / "logging" / platform.fmi2_folder / f"logging{platform.library_suffix}"
    folder = new_private_folder()
    with contextlib.suppress(OSError):  # where FMPy has no proxy, messages arrive unformatted
        ctypes.CDLL(str(shutil.copy(proxy, folder))).addLoggerProxy(ctypes.byref(logger))
    remove_folder(folder)
    return logger
