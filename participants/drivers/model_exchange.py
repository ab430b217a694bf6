"""Model Exchange in every version: the FMU has the equations, and we integrate them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...foundation.errors import InputError
from ...foundation.limits import ARRAY_ELEMENTS
from ..description import InputShape
from ..interface import DONE, EARLY, EVENT, STOPPED, Experiment
from ..reading.capabilities import needs_completed_steps
from .curve import InputCurve
from .events import EventDriver, rounding
from .ledger import Ledger

if TYPE_CHECKING:
    from .cvode import Solver

# The solver starts afresh at most communication points, and the errors of those starts add up.
_MARGIN = 1e-3
_LOOSEST, _TIGHTEST = 1e-9, 1e-12
_MOST_EVENTS_IN_PLACE = 1000
_SHORTEST_ADVANCE = 1e-12  # relative to the time


class ModelExchange(EventDriver):
    _solver: "Solver | None" = None
    _events_in_place = 0
    _last_event = -math.inf
    _last_time_event = -math.inf
    _located: tuple[float, np.ndarray] | None = None
    """The time and states just past the last crossing, until its event has been handled."""
    _continues: bytes | None = None
    """The inputs with which the solver can go on as it is. None if it must start afresh."""

    @property
    def uses_events(self) -> bool:
        return True

    def begin_initialization(self, experiment: Experiment) -> None:
        self._tolerance = min(max((experiment.tolerance or 1.0) * _MARGIN, _TIGHTEST), _LOOSEST)
        super().begin_initialization(replace(experiment, tolerance=experiment.tolerance and self._tolerance))
        if experiment.plain:
            self._set_capabilities(events=False, input_shape=InputShape.HELD)

    def step(self, time: float, size: float) -> int:
        ledger, end = self.ledger, time + size
        self._curve.shared.origin = time
        if self._catch_up(time) == STOPPED or self._follow_new_inputs(time) == STOPPED:
            return STOPPED
        while True:
            lands = ledger.time < ledger.next_event < end + rounding(end)
            outcome = self._integrate(ledger.next_event if lands else end)
            ledger.event_waits = outcome == EVENT or (lands and outcome == DONE)
            self.reached = ledger.time
            arrived = ledger.time >= end - rounding(end)
            if outcome == STOPPED or not ledger.event_waits:
                break
            if not self.experiment.plain:
                outcome = EVENT if arrived else EARLY
                break
            outcome = self._handle_event(ledger.time, False, {})
            if outcome == STOPPED or arrived:
                return outcome
        self._show_outputs()
        self.promise.now = self.promise.later
        return outcome

    def close(self) -> None:
        if self._solver:
            self._solver.close()
        super().close()

    def _enter_run(self) -> int:
        manifest = self.manifest
        states, indicators = manifest.states, manifest.event_indicators
        has_arrays = manifest.fmi == 3 and any(each.shape for each in self.description.variables.values())
        # Arrays can change their size, and a description that lists no states may have forgotten them.
        if has_arrays or (manifest.fmi == 3 and not states and self.instance.provides("counts")):
            states, indicators = map(self._clock_calls.count, ("ContinuousStates", "EventIndicators"))
        ARRAY_ELEMENTS.check(max(states**2, indicators), f"the solver for '{self.name}'")
        self._curve = InputCurve(self, self.real_inputs)
        self._curve.shared.origin = self.ledger.time
        self._nominals, self._indicators = np.ones(states), np.zeros(indicators)
        self._states = np.zeros(0)
        self._completes_steps = needs_completed_steps(manifest)
        if states or indicators:
            try:
                from .cvode import Solver
            except OSError as error:
                raise InputError(
                    f"'{self.name}' is for Model Exchange, but FMPy has no CVODE for this machine ({error}). "
                    "Ask its supplier for a co-simulation FMU."
                ) from None
            self._solver = Solver(self.instance, self._curve, states, indicators, self._tolerance)
            self._states = self._solver.states
        return super()._enter_run()

    def _follow_new_inputs(self, time: float) -> int:
        """An input that jumps can carry an event indicator across zero, which no solver would notice."""
        inputs = self._curve.coefficients()
        if inputs == self._continues and self._curve.is_constant():
            return DONE
        self._continues = None
        if len(self._indicators) and self.real_inputs.batches:
            before = self._domains()
            self._curve.apply(self.ledger.time)
            if (self._domains() != before).any():
                return self._handle_event(time, False, {})
        return DONE

    def _integrate(self, end: float) -> int:
        """Go to `end` (DONE), or up to an event (EVENT) or a request to stop (STOPPED)."""
        ledger, solver = self.ledger, self._solver
        while ledger.time < end:
            crossing = False
            if solver is None or end - ledger.time < _SHORTEST_ADVANCE * abs(end):
                reached, crossing = end, self._creep_to(end)
            else:
                if self._continues is None:
                    solver.restart(ledger.time, self._nominals)
                    self._continues = self._curve.coefficients()
                reached, crossing = solver.step_towards(end)
            ledger.time = reached
            if self._completes_steps or crossing or reached >= end:
                self._place()
            if crossing:
                self._located = reached, self._states.copy()
            elif reached >= end:
                crossing = self._crosses_as_before()
            if self._completes_steps:
                report = self.instance.complete_integrator_step(bool(self.promise.later))
                if report.stop:
                    return STOPPED
                crossing |= report.again
            if crossing:
                return EVENT
        return DONE

    def _creep_to(self, end: float) -> bool:
        """One Euler step, where the way is too short for the solver. True if an indicator crosses zero."""
        self._continues = None
        if self._solver is None:
            return False
        self._place()
        before, rates = self._domains(), np.zeros(len(self._states))
        if len(rates) and self.instance.move_vector("derivatives", rates):
            self._states += (end - self.ledger.time) * rates
        self.ledger.time = end
        self._place()
        return bool((self._domains() != before).any())

    def _crosses_as_before(self) -> bool:
        """A step that is repeated up to a located event may stop a rounding error short of it, for ever.

        So the states that the first attempt found are taken, if they are within the solver's tolerance.
        """
        if self._located is None or self.ledger.time < self._located[0] - rounding(self._located[0]):
            return False
        (_, beyond), self._located = self._located, None
        short = self._states.copy()
        if (np.abs(beyond - short) > 10 * self._tolerance * (np.abs(short) + self._nominals)).any():
            return False
        before = self._domains()
        self._states[:], self._continues = beyond, None
        self._place()
        if (self._domains() != before).any():
            return True
        self._states[:] = short
        self._place()
        return False

    def _place(self) -> None:
        """The solver leaves the FMU wherever it last evaluated it."""
        self.instance.set_time(self.ledger.time)
        self._curve.apply(self.ledger.time)
        if len(self._states):
            self.instance.move_vector("set_states", self._states)

    def _domains(self) -> np.ndarray:
        if len(self._indicators):
            self.instance.move_vector("indicators", self._indicators)
        return self._indicators > 0

    def _handle_event(self, time: float, due: bool, changes: Mapping[str, Any]) -> int:
        self._located = None
        if self.ledger.event_waits:
            now = self.ledger.time
            in_place = abs(now - self._last_event) <= _SHORTEST_ADVANCE * max(abs(now), 1.0)
            self._events_in_place = self._events_in_place + 1 if in_place else 0
            self._last_event = now
            if self._events_in_place == _MOST_EVENTS_IN_PLACE:
                raise self.instance.failure(f"chatters: it had {_MOST_EVENTS_IN_PLACE} events in no time")
        if due or self.ledger.time >= self.ledger.next_event:
            self._last_time_event = self.ledger.next_event
        return super()._handle_event(time, due, changes)

    def _arrive(self, time: float) -> None:
        # The FMU's own time is the exact one, where the two differ by rounding. It must never go back.
        if self.ledger.time < self.ledger.next_event <= time:
            self.ledger.time = self.ledger.next_event
            self.instance.set_time(self.ledger.time)

    def _leave_event_mode(self) -> None:
        super()._leave_event_mode()
        self._read_states()
        if self.experiment.plain:
            self.next_event = math.inf

    def _read_states(self) -> None:
        self._continues = None
        if len(self._states):
            self.instance.move_vector("states", self._states)
            self._read_nominals()

    def _read_nominals(self) -> None:
        if not self.instance.provides("nominals"):
            return
        self.instance.move_vector("nominals", self._nominals)
        usable = np.isfinite(self._nominals) & (self._nominals != 0)
        self._nominals[:] = np.where(usable, np.abs(self._nominals), 1.0)

    @property
    def _has_own_state(self) -> bool:
        """Otherwise its time and continuous states are all that there is to it."""
        return self.instance.offer.declares("canGetAndSetFMUstate")

    def _provides(self, feature: str) -> bool:
        return not self._has_own_state or super()._provides(feature)

    def _get_state(self, state: Any) -> Any:
        self._continues = None  # as it will be after a restore, so that both continue alike
        if self._has_own_state or not self.description.capabilities.rollback:
            return super()._get_state(state)
        return None

    def _current_ledger(self) -> Ledger:
        self.ledger.states = self._states.tolist()
        return super()._current_ledger()

    def _return_to(self, state: Any, ledger: Ledger) -> None:
        if self._has_own_state:
            super()._return_to(state, ledger)
        elif self._last_time_event >= ledger.next_event:
            raise self.instance.failure("cannot go back to before a time event, as it has no FMU state")
        else:
            self.ledger, self.next_event = ledger.copy(), ledger.next_event
            self.ledger.held = {}
        if self.experiment.plain:
            self.next_event = math.inf
        self._states[:] = ledger.states
        self._continues, self._events_in_place = None, 0
        self.instance.set_time(ledger.time)
        if len(self._states):
            self.instance.move_vector("set_states", self._states)
            self._read_nominals()
