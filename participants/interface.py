"""The one interface that the master steps."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .description import Description, VariableInfo

# What `step` and `update` report. Plain integers, since they cross the compiled loop.
DONE = 0
EVENT = 1  # the step is complete, and an event waits at its end
EARLY = 2  # the step ended at `reached`, before its end, and an event may wait there
DISCARDED = 3  # the step was refused; with rollback, `restore` and a shorter one may follow
STOPPED = 4  # the participant asks to end the run at `reached`; its outputs there were read


@dataclass(frozen=True)
class Experiment:
    start: float
    stop: float | None
    tolerance: float | None
    """For the participant's own solver. None: its default."""
    plain: bool = False
    """Behave as under other tools: held inputs, and no event mode or early return unless it insists."""


@dataclass(frozen=True)
class Wiring:
    """The variables that are exchanged at every step.

    Reals travel in the participant's buffers, one slot for each element, arrays row by row. All other
    kinds travel in its lists, one entry for each variable, as Python values (arrays as NumPy arrays).
    """

    real_inputs: Sequence[VariableInfo] = ()
    real_outputs: Sequence[VariableInfo] = ()
    other_inputs: Sequence[VariableInfo] = ()
    other_outputs: Sequence[VariableInfo] = ()
    """Outputs, here, are whatever is read: recorded locals, parameters and inputs too."""
    memory: np.ndarray | None = field(default=None, compare=False)
    """Zeros for the real inputs and then the real outputs, if the caller wants to say where they lie."""


def slot_count(variables: Sequence[VariableInfo]) -> int:
    return sum(math.prod(variable.shape) for variable in variables)


class Participant:
    """Something that the master can advance in time. Making one runs none of its code.

    The call order is::

        instantiate, wire, begin_initialization, evaluate_initial*, end_initialization,
        (step | update | save | restore | snapshot | resume | read | write)*, close

    `close` may come at any point, and more than once. After an error only `restore` and `close` may.
    A failing call raises `RunError` with the participant's name, the call, the time and its last log
    lines; what the user could have known (a missing binary, a bad value) raises `InputError`.

    The master writes `inputs` (and `slopes` and `curvatures`, for polynomial inputs) and `other_inputs`;
    each call that takes them passes them on, and leaves `outputs`, `other_outputs` and `next_event` fresh.
    Nobody replaces the buffers after `wire`. The master never moves a held input within a step.
    """

    def __init__(self, name: str, description: Description) -> None:
        self.name = name
        self.description = description
        self.reached = 0.0
        self.next_event = math.inf
        self.threaded = False  # set by the master: release the interpreter lock while stepping
        self.wants_slopes = False  # set by the master: each step also fills `output_slopes`
        self.warnings: list[str] = []
        Participant.wire(self, Wiring())

    def instantiate(self, values: Mapping[str, Any]) -> None:
        """Create the instance with these start values, already in each variable's type and unit.

        Afterwards `description` has the final array shapes and sample time.
        """
        raise NotImplementedError

    def wire(self, wiring: Wiring) -> None:
        """Make the buffers. The master then fills the inputs with their start values."""
        self.wiring = wiring
        inputs, outputs = slot_count(wiring.real_inputs), slot_count(wiring.real_outputs)
        values = np.zeros(inputs + outputs) if wiring.memory is None else wiring.memory
        self.inputs, self.outputs = values[:inputs], values[inputs:]
        self.slopes = np.zeros(inputs)
        self.curvatures = np.zeros(inputs)  # second derivatives
        self.output_slopes = np.zeros(outputs)
        self.other_inputs: list[Any] = [None] * len(wiring.other_inputs)
        self.other_outputs: list[Any] = [None] * len(wiring.other_outputs)

    def begin_initialization(self, experiment: Experiment) -> None:
        """Afterwards `description` has the final capabilities: an FMU may do less than it declares."""
        raise NotImplementedError

    def evaluate_initial(self) -> None:
        """Take the inputs, and show the initial outputs that follow from them."""
        raise NotImplementedError

    def end_initialization(self) -> int:
        """Take the inputs, finish initialising and handle what happens at the start. DONE or STOPPED.

        A sampled participant has not ticked yet.
        """
        raise NotImplementedError

    def step(self, time: float, size: float) -> int:
        """Take the inputs and advance from `time` by `size`.

        Early returns that need no event are resumed inside. If a held input has changed and the standard
        asks for an event first, that happens inside too. After EVENT or EARLY the outputs are those just
        before the event, and `update` follows. `time` may differ from the end of the last step by rounding.
        """
        raise NotImplementedError

    def update(self, time: float, due: bool, tick: bool) -> int:
        """Take the inputs (slopes zero) and settle at this instant, without advancing. DONE or STOPPED.

        Only for those with the `events` capability. It may be called repeatedly at one instant.
        `due`: this is the time of `next_event`, even if rounding makes the two differ.
        `tick`: this is a tick of a sampled participant.
        """
        raise NotImplementedError

    def save(self) -> None:
        """Remember the present state, in place of the last one, for `restore`."""
        raise NotImplementedError

    def restore(self) -> None:
        """Return to the saved state, with its `next_event`. The output buffers may stay stale."""
        raise NotImplementedError

    def snapshot(self) -> object:
        """A state that `resume` takes any number of times. It is `bytes` where there is serialisation.

        The caller may resume it much later, so `step` must not promise that no earlier state will be set
        once a snapshot exists.
        """
        raise NotImplementedError

    def resume(self, snapshot: object) -> None:
        """Continue from a snapshot, which for `bytes` may come from another process."""
        raise NotImplementedError

    def read(self, variable: VariableInfo) -> Any:
        """The present value of any variable."""
        raise NotImplementedError

    def write(self, variable: VariableInfo, value: Any) -> None:
        """Change an unconnected input or a tunable parameter. It shows after the next step or update."""
        raise NotImplementedError

    def note_follower(self, follower: Participant) -> None:
        """A hint that `follower` will be stepped soon after each step of this one."""

    def recent_log(self) -> list[str]:
        """Its last log lines, which may explain a discarded step."""
        return []

    def close(self) -> None:
        """Terminate where that is legal, and free everything."""
