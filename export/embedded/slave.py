"""What runs inside an FMU that embeds Python. It is mixed into PythonFMU's class for FMI 2 or FMI 3.

No exception may leave it: PythonFMU answers one by releasing the instance, which it later releases again.
So a failure is logged where it happens, and the next step reports it.
"""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...modeling.variables import Parameter
from ...participants.component_record import configured, explain_failure
from ..components.self_clocked import SelfClocked
from ..interface import NEXT_EVENT
from .bundle import unpack

REFERENCES = "references.json"


@dataclass
class _Run:
    """All that a saved state holds."""

    start: float = 0.0
    time: float = 0.0
    start_values: dict[str, Any] = field(default_factory=dict)
    later_values: dict[str, Any] | None = None
    """What was set between initialisation and the first step. None before that, and after."""
    is_initialized: bool = False
    has_failed: bool = False
    is_retuned: bool = False
    """Parameters are set one at a time, so they need not fit together until the next step."""
    clocked: SelfClocked | None = None


class ComponentSlave:
    is_fmi2: bool
    statuses: Any
    instance_name: str
    resources: str
    log: Any

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        folder = Path(self.resources)
        self.original = unpack(folder)
        # For each value reference: the variable, and the place of its element or None for all of it.
        self.references = {int(k): v for k, v in json.loads((folder / REFERENCES).read_bytes()).items()}
        self.run = _Run()

    def setup_experiment(self, start_time: float, *_: Any) -> None:
        self.run.start = self.run.time = start_time
        self.run.clocked = None

    def exit_initialization_mode(self) -> None:
        with self._guarded():
            self._clocked()
        self.run.is_initialized, self.run.later_values = True, {}

    def do_step(self, current_time: float, step_size: float) -> Any:
        run = self.run
        with self._guarded():
            if not run.has_failed:
                if run.later_values is not None and current_time != run.start:
                    # PythonFMU3 keeps the start time to itself, so the first step is the first news of it.
                    self.setup_experiment(current_time)
                    vars(self._clocked().component).update(run.later_values)
                run.later_values, run.time = None, current_time
                if run.is_retuned:
                    run.is_retuned = False
                    self._clocked().component.check()
                self._clocked().advance(current_time, current_time + step_size)
                run.time = current_time + step_size
        return self.step_result(run.has_failed)

    def step_result(self, failed: bool) -> Any:
        raise NotImplementedError

    def _get(self, references: Sequence[int], value_type: type) -> list[Any]:
        values: list[Any] = []
        for reference in references:
            name, place = self.references.get(reference, (None, 0))
            elements = np.zeros(1 if place is not None else np.size(getattr(self.original, name, 0)))
            with self._guarded():
                if name is None:
                    raise KeyError(f"there is no variable with the value reference {reference}")
                whole = np.ravel(self._value(name)).astype(float)
                elements[:] = whole if place is None else whole[place]
            values += (
                np.nan_to_num(elements).astype(value_type).tolist()
                if value_type is not float
                else elements.tolist()
            )
        return values

    def _set(self, references: Sequence[int], values: Sequence[Any]) -> None:
        run, remaining = self.run, list(values)
        with self._guarded():
            for reference in references:
                if reference not in self.references:
                    raise KeyError(f"there is no variable with the value reference {reference}")
                name, place = self.references[reference]
                declared = self.original.declarations[name]
                holder = self._clocked().component if run.is_initialized else self.original
                before = (
                    getattr(holder, name)
                    if run.is_initialized
                    else run.start_values.get(name, getattr(holder, name))
                )
                array: np.ndarray = np.array(before, dtype=declared.value_type)
                for position in range(array.size) if place is None else [place]:
                    array.flat[position] = remaining.pop(0)
                value = array if array.shape else array.item()
                if not run.is_initialized:
                    run.start_values[name], run.clocked = value, None
                    continue
                setattr(holder, name, value)
                if run.later_values is not None:
                    run.later_values[name] = value
                run.is_retuned |= isinstance(declared, Parameter)

    def get_real(self, references: Sequence[int]) -> list[Any]:
        return self._get(references, float)

    def get_integer(self, references: Sequence[int]) -> list[Any]:
        return self._get(references, int)

    def get_boolean(self, references: Sequence[int]) -> list[Any]:
        return self._get(references, bool)

    get_float64, get_int32 = get_real, get_integer
    set_real = set_float64 = set_integer = set_int32 = set_boolean = _set

    def _get_fmu_state(self) -> Any:
        run = self.run
        return _copied(run), run.clocked and run.clocked.save()

    def _set_fmu_state(self, state: Any) -> None:
        with self._guarded():
            self.run = _copied(state[0])
            if self.run.clocked is not None:
                self.run.clocked.restore(state[1])

    def _value(self, name: str) -> Any:
        run = self.run
        if name == "time":
            return run.time
        if run.has_failed and run.clocked is None:
            return math.inf if name == NEXT_EVENT else getattr(self.original, name)
        if name == NEXT_EVENT:
            return min(self._clocked().next_event, sys.float_info.max)
        if isinstance(self.original.declarations[name], Parameter) and run.clocked is None:
            return getattr(configured(self.original, run.start_values), name)
        return getattr(self._clocked().component, name)

    def _clocked(self) -> SelfClocked:
        run = self.run
        if run.clocked is None:
            run.clocked = SelfClocked(self.original, run.start_values, run.start)
        return run.clocked

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            self.run.has_failed = True
            self._say(str(explain_failure(self.instance_name, self.run.time, error)), self.statuses.error)  # type: ignore[arg-type]
        if self.run.clocked is not None:
            warnings = self.run.clocked.component._warnings
            while warnings:
                self._say(str(warnings.pop(0)), self.statuses.warning)

    def _say(self, text: str, status: Any) -> None:
        text = text.encode("utf-8", "replace").decode().replace("#", "##")
        # In FMI 2 the message is a format for printf.
        self.log(text.replace("%", "%%") if self.is_fmi2 else text, status)


def _copied(run: _Run) -> _Run:
    later = None if run.later_values is None else dict(run.later_values)
    return replace(run, start_values=dict(run.start_values), later_values=later)
