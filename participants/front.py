"""An FMU as the master holds it. Where the FMU runs is settled only when it is instantiated."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from .description import Description, VariableInfo
from .interface import Experiment, Participant, Wiring


class Front(Participant):
    """Passes every call on to the participant that `start` instantiates, and shares its buffers."""

    def __init__(
        self,
        name: str,
        description: Description,
        start: Callable[[Mapping[str, Any], list[str]], Participant],
    ) -> None:
        Participant.__init__(self, name, description)
        self._start = start
        self.inner = Participant(name, description)

    def instantiate(self, values: Mapping[str, Any]) -> None:
        self.inner = self._start(values, self.warnings)
        self.wire(Wiring())

    def wire(self, wiring: Wiring) -> None:
        inner = self.inner
        inner.wire(wiring)
        self.wiring = wiring
        self.inputs, self.slopes, self.curvatures = inner.inputs, inner.slopes, inner.curvatures
        self.outputs, self.output_slopes = inner.outputs, inner.output_slopes
        self.other_inputs, self.other_outputs = inner.other_inputs, inner.other_outputs
        self.take_back()

    def begin_initialization(self, experiment: Experiment) -> None:
        self.forward(self.inner.begin_initialization, experiment)

    def evaluate_initial(self) -> None:
        self.forward(self.inner.evaluate_initial)

    def end_initialization(self) -> int:
        return self.forward(self.inner.end_initialization)

    def step(self, time: float, size: float) -> int:
        return self.forward(self.inner.step, time, size)

    def update(self, time: float, due: bool, tick: bool) -> int:
        return self.forward(self.inner.update, time, due, tick)

    def save(self) -> None:
        self.forward(self.inner.save)

    def restore(self) -> None:
        self.forward(self.inner.restore)

    def snapshot(self) -> object:
        return self.forward(self.inner.snapshot)

    def resume(self, snapshot: object) -> None:
        self.forward(self.inner.resume, snapshot)

    def read(self, variable: VariableInfo) -> Any:
        return self.inner.read(variable)

    def write(self, variable: VariableInfo, value: Any) -> None:
        self.forward(self.inner.write, variable, value)

    def recent_log(self) -> list[str]:
        return self.inner.recent_log()

    def close(self) -> None:
        self.inner.close()

    def forward(self, call: Callable[..., Any], *arguments: Any) -> Any:
        self.hand_over()
        try:
            return call(*arguments)
        finally:
            self.take_back()

    def hand_over(self) -> None:
        inner = self.inner
        inner.threaded, inner.wants_slopes = self.threaded, self.wants_slopes
        inner.reached, inner.next_event = self.reached, self.next_event

    def take_back(self) -> None:
        inner = self.inner
        self.description, self.reached, self.next_event = inner.description, inner.reached, inner.next_event
