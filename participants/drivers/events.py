"""Event mode, which Model Exchange and FMI 3 co-simulation share."""

import functools
import math
from collections.abc import Mapping
from typing import Any, cast

from ..description import Kind, Role, VariableInfo
from ..fmi.fmi3 import Fmi3Instance
from ..fmi.instance import EventReport
from ..interface import DONE, STOPPED
from .clocks import Timetable
from .driver import Driver
from .ports import slots_of

_MOST_ITERATIONS = 1000


def rounding(time: float) -> float:
    """Two times that are meant to be equal, but were computed differently, differ by less than this."""
    return 16 * math.ulp(time)


class EventDriver(Driver):
    @property
    def uses_events(self) -> bool:
        raise NotImplementedError

    def update(self, time: float, due: bool, tick: bool) -> int:
        if not self.uses_events:
            return DONE
        return self._handle_event(time, due, self._take_changes())

    def read(self, variable: VariableInfo) -> Any:
        if variable.kind is Kind.CLOCK:
            return self.ledger.clocked.get(variable.name, 0)
        if variable.name in self.ledger.clocked and variable.name not in self.ledger.written:
            return self.ledger.clocked[variable.name]
        return super().read(variable)

    @property
    def _clock_calls(self) -> Fmi3Instance:
        return cast(Fmi3Instance, self.instance)  # no other version has clocks

    @functools.cached_property
    def _timetable(self) -> Timetable:
        return Timetable(self._clock_calls)

    def _is_sent_each_step(self, variable: VariableInfo) -> bool:
        return not self.uses_events or (variable.continuous and variable.role is Role.INPUT)

    def _before_leaving_initialization(self) -> None:
        self._keep_clocked(None)
        self._timetable.begin(self.ledger, self.warnings)

    def _enter_run(self) -> int:
        if not self.uses_events:
            return super()._enter_run()
        return self._settle({})  # initialisation ends in event mode

    def _catch_up(self, time: float) -> int:
        """Handle whatever must happen in an event before a step from `time`."""
        changes = self._take_changes()
        due = self.ledger.next_event <= time + rounding(time)
        if changes or due or self.ledger.event_waits:
            return self._handle_event(time, due, changes)
        return DONE

    def _handle_event(self, time: float, due: bool, changes: Mapping[str, Any]) -> int:
        ledger = self.ledger
        self._arrive(max(time, ledger.next_event) if due and ledger.next_event < math.inf else time)
        self.instance.enter_event_mode()
        self._send_event_inputs()
        return self._settle(changes)

    def _arrive(self, time: float) -> None:
        self.ledger.time = self.instance.crumb.time = time

    def _send_event_inputs(self) -> None:
        self.real_inputs.send(self.input_values)

    def _settle(self, changes: Mapping[str, Any]) -> int:
        ledger, clocks, clocked = self.ledger, self.manifest.clocks, self.manifest.clocked
        self._set_each({name: value for name, value in changes.items() if name not in clocked})
        ledger.clocked.update({name: value for name, value in changes.items() if name in clocked})
        triggered = [name for name in changes if name in clocks]
        for _ in range(_MOST_ITERATIONS):
            report = self._iterate(triggered)
            triggered = []
            next_tick = self._timetable.next_tick(ledger)
            if report.stop or not (report.again or next_tick <= ledger.time + rounding(ledger.time)):
                break
        else:
            raise self.instance.failure(f"did not settle in {_MOST_ITERATIONS} passes of one event")
        ledger.event_waits = False
        ledger.next_event = self.next_event = min(report.next_event, next_tick)
        self._show_outputs()
        if report.stop:
            self.reached = ledger.time
            return STOPPED
        self._leave_event_mode()
        return DONE

    def _leave_event_mode(self) -> None:
        self.instance.leave_event_mode()

    def _iterate(self, triggered: list[str]) -> EventReport:
        ledger, clocks = self.ledger, self.manifest.clocks
        if not clocks:
            return self.instance.update_discrete_states()
        ticking = [clocks[name] for name in triggered]
        ticking += self._timetable.take_due(ledger, ledger.time + rounding(ledger.time))
        for clock in ticking:
            self._clock_calls.activate(clock)
        active = {clock.name for clock in ticking}
        self._give_clocked(active)
        raised = {
            name
            for name, clock in clocks.items()
            if not clock.is_input and self._clock_calls.is_active(clock)
        }
        self._give_clocked(raised)
        active |= raised
        for name in active:
            ledger.clocked[name] = ledger.clocked.get(name, 0) + 1
        if active and self.instance.offer.declares("providesEvaluateDiscreteStates"):
            self._clock_calls.call("EvaluateDiscreteStates")
        self._keep_clocked(active)
        self._timetable.ask_again(ledger, active)
        report = self.instance.update_discrete_states()
        self._timetable.ask_again(ledger, ())
        return report

    def _on_clocks(self, active: set[str] | None) -> list[VariableInfo]:
        variables = self.description.variables
        return [
            variables[name] for name, own in self.manifest.clocked.items() if active is None or own & active
        ]

    def _give_clocked(self, active: set[str]) -> None:
        kept = self.ledger.clocked
        self._set_each({each.name: kept[each.name] for each in self._on_clocks(active) if each.tunable})

    def _keep_clocked(self, active: set[str] | None) -> None:
        """Read the variables of these clocks while that is allowed. During initialisation, it is for all."""
        for variable in self._on_clocks(active):
            self.ledger.clocked[variable.name] = Driver.read(self, variable)

    def _show_initial_outputs(self) -> None:
        self._keep_clocked(None)
        super()._show_initial_outputs()

    def _show_outputs(self) -> None:
        super()._show_outputs()
        if not self.manifest.clocks:
            return
        kept, reals = self.ledger.clocked, self.wiring.real_outputs
        for variable, slots in zip(reals, slots_of(reals), strict=True):
            if variable.name in kept:
                value = kept[variable.name]
                self.output_values[slots.start : slots.stop] = value.ravel() if variable.shape else value
        for position, variable in enumerate(self.wiring.other_outputs):
            if variable.name in kept or variable.kind is Kind.CLOCK:
                self.other_outputs[position] = kept.get(variable.name, 0)
