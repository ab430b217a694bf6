"""Steps one participant through its interface, with no master."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from wetend.participants.description import Kind
from wetend.participants.drivers.ports import slots_of
from wetend.participants.interface import DISCARDED, EARLY, EVENT, STOPPED, Experiment, Participant, Wiring
from wetend.participants.opening import open_runnable


class Single:
    """`single["u"] = 1.0` writes a wired input, and `single["y"]` reads a wired output."""

    def __init__(
        self,
        source: Path | Participant,
        inputs: Mapping[str, Any] | None = None,
        outputs: Sequence[str] = ("y",),
        *,
        values: Mapping[str, Any] | None = None,
        plain: bool = False,
        name: str = "a",
        **options: Any,
    ) -> None:
        is_file = isinstance(source, Path)
        self.participant = participant = (
            open_runnable(source).participant(name, **options) if is_file else source
        )
        self.time = 0.0
        self.events: list[float] = []
        try:
            participant.instantiate(values or {})
            self._wire(list(inputs or {}), outputs)
            for input_name, value in (inputs or {}).items():
                self[input_name] = value
            participant.begin_initialization(Experiment(0.0, None, None, plain))
            participant.evaluate_initial()
            participant.end_initialization()
        except BaseException:
            participant.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.participant.close()

    def __setitem__(self, name: str, value: Any) -> None:
        place = self._inputs[name]
        if isinstance(place, range):
            np.asarray(self.participant.inputs)[place] = np.ravel(value)
        else:
            self.participant.other_inputs[place] = value

    def __getitem__(self, name: str) -> Any:
        place = self._outputs[name]
        if not isinstance(place, range):
            return self.participant.other_outputs[place]
        shape = self.participant.description.variables[name].shape
        return np.asarray(self.participant.outputs)[place].reshape(shape)[()]

    def follow(self, name: str, value: float, slope: float, curvature: float = 0.0) -> None:
        (slot,) = self._inputs[name]
        participant = self.participant
        participant.inputs[slot], participant.slopes[slot], participant.curvatures[slot] = (
            value,
            slope,
            curvature,
        )

    def read(self, name: str) -> Any:
        return self.participant.read(self.participant.description.variables[name])

    def write(self, name: str, value: Any) -> None:
        self.participant.write(self.participant.description.variables[name], value)

    def advance_to(self, end: float) -> int:
        """One step, resumed after each event. Returns what the last call reported."""
        participant = self.participant
        while True:
            outcome = participant.step(self.time, end - self.time)
            if outcome == DISCARDED:
                return outcome
            arrived = outcome not in (EARLY, STOPPED)
            self.time = end if arrived else participant.reached
            if outcome in (EVENT, EARLY):
                self.events.append(participant.reached)
                outcome = participant.update(self.time, participant.next_event <= participant.reached, False)
            if arrived or outcome == STOPPED:
                return outcome

    def run(self, step: float, count: int, *names: str) -> np.ndarray:
        """These outputs after each step, a column each."""
        start, rows = self.time, []
        for number in range(1, count + 1):
            self.advance_to(start + number * step)
            rows.append([self[name] for name in names or ("y",)])
        return np.array(rows)

    def _wire(self, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        known = self.participant.description.variables
        lists, places = [], []
        for names in (inputs, outputs):
            reals = [known[name] for name in names if known[name].kind is Kind.REAL]
            others = [known[name] for name in names if known[name].kind is not Kind.REAL]
            lists.append((reals, others))
            place = dict(zip((each.name for each in reals), slots_of(reals), strict=True))
            places.append(place | {each.name: position for position, each in enumerate(others)})
        self._inputs, self._outputs = places
        self.participant.wire(Wiring(lists[0][0], lists[1][0], lists[0][1], lists[1][1]))
