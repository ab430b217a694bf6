"""An FMU that was exported from a `Component`, offered to the master as that component would be.

Such an FMU runs a tick at t when a step passes t, and has nothing to integrate. So one step that ends
just after the tick shows its result, with no sample of delay, and only legal calls are made.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..foundation.errors import InputError
from .description import Description, InputShape, VariableInfo
from .interface import Experiment, Participant, Wiring

NEXT_EVENT = "wetend_next_event"
_OWN_VARIABLES = ("time", NEXT_EVENT)
_NEVER = 1e308
_TIMES = struct.Struct("<dd")


def is_exported(timing: Mapping[str, str]) -> bool:
    return "sampleTime" in timing and timing.get("nextEvent") == NEXT_EVENT


def describe_exported(
    description: Description, timing: Mapping[str, str], values: Mapping[str, Any]
) -> Description:
    """`timing` holds the attributes of our annotation. Start values may override them."""
    try:
        period = float(values.get("sample_time", timing["sampleTime"]))
        offset = float(values.get("sample_offset", timing["sampleOffset"]))
    except (KeyError, ValueError):
        period = offset = math.nan
    if not (0 <= period < math.inf and 0 <= offset < math.inf):
        raise InputError(
            f"{description.model_name}'s sample time and offset must be seconds, and not negative."
        )
    capabilities = replace(
        description.capabilities,
        input_shape=InputShape.END_VALUE,
        output_slopes=False,
        events=True,
        sample_time=period or None,
        sample_offset=offset,
        concurrent=False,
        controls_own_error=True,
    )
    variables = {
        name: variable for name, variable in description.variables.items() if name not in _OWN_VARIABLES
    }
    return replace(description, variables=variables, capabilities=capabilities)


class ExportedComponent(Participant):
    def __init__(self, fmu: Participant, timing: Mapping[str, str]) -> None:
        Participant.__init__(self, fmu.name, describe_exported(fmu.description, timing, {}))
        self.fmu = fmu
        self.timing = timing
        self.warnings = fmu.warnings
        self.period = self.first_tick = self.saved_event = 0.0
        self.announcement_slot = 0
        self.time = self.saved_time = 0.0  # the FMU's own, which may be a little ahead of the master's

    def instantiate(self, values: Mapping[str, Any]) -> None:
        self.fmu.instantiate(values)
        self.description = describe_exported(self.fmu.description, self.timing, values)
        self.period = self.description.capabilities.sample_time or 0.0

    def wire(self, wiring: Wiring) -> None:
        Participant.wire(self, wiring)
        announcement = self.fmu.description.variables[NEXT_EVENT]
        self.fmu.wire(replace(wiring, real_outputs=[*wiring.real_outputs, announcement], memory=None))
        self.announcement_slot = len(self.outputs)
        self.inputs, self.outputs = self.fmu.inputs, np.asarray(self.fmu.outputs)[: self.announcement_slot]
        self.other_inputs, self.other_outputs = self.fmu.other_inputs, self.fmu.other_outputs

    def begin_initialization(self, experiment: Experiment) -> None:
        self.time = experiment.start
        self.first_tick = experiment.start + self.description.capabilities.sample_offset
        # Event mode would tick before the inputs are final. And the last step may pass the stop time.
        self.fmu.begin_initialization(Experiment(experiment.start, None, experiment.tolerance, True))

    def evaluate_initial(self) -> None:
        self.fmu.evaluate_initial()

    def end_initialization(self) -> int:
        status = self.fmu.end_initialization()
        self._note_next_event()
        return status

    def step(self, time: float, size: float) -> int:
        return self._advance(time + size)

    def update(self, time: float, due: bool, tick: bool) -> int:
        if due:
            time = max(time, self.next_event)
        if self.period:
            # Further than the FMU would take for rounding, which would leave the tick to the next step.
            return self._advance(time + 1e-10 * abs(time) + 1e-8 * max(self.period, time - self.time))
        return self._advance(time + 1e-14 * abs(time))

    def _advance(self, end: float) -> int:
        size = max(end - self.time, 1e-14 * abs(self.time) + 1e-300)
        self.fmu.step(self.time, size)
        self.time += size
        self._note_next_event()
        return 0

    def _note_next_event(self) -> None:
        """The FMU announces its ticks too, but those the master schedules itself."""
        announced = self.fmu.outputs[self.announcement_slot]
        if self.period:
            ticks = (announced - self.first_tick) / self.period
            off_grid = abs((ticks + 0.5) % 1.0 - 0.5) * self.period
            if ticks > -0.5 and off_grid <= 1e-9 * self.period + 1e-14 * abs(announced):
                announced = _NEVER
        self.next_event = announced if announced < _NEVER else math.inf

    def save(self) -> None:
        self.fmu.save()
        self.saved_time, self.saved_event = self.time, self.next_event

    def restore(self) -> None:
        self.fmu.restore()
        self.time, self.next_event = self.saved_time, self.saved_event

    def snapshot(self) -> object:
        times, state = _TIMES.pack(self.time, self.next_event), self.fmu.snapshot()
        return times + state if isinstance(state, bytes) else (times, state)

    def resume(self, snapshot: Any) -> None:
        if isinstance(snapshot, bytes):
            snapshot = snapshot[: _TIMES.size], snapshot[_TIMES.size :]
        self.time, self.next_event = _TIMES.unpack(snapshot[0])
        self.fmu.resume(snapshot[1])

    def read(self, variable: VariableInfo) -> Any:
        return self.fmu.read(variable)

    def write(self, variable: VariableInfo, value: Any) -> None:
        self.fmu.write(variable, value)

    def recent_log(self) -> list[str]:
        return self.fmu.recent_log()

    def close(self) -> None:
        self.fmu.close()
