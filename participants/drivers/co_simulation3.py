"""Co-simulation in FMI 3: event mode, early return, and inputs that move within a step."""

import ctypes
import math
from dataclasses import replace

from ...foundation.errors import RunError
from ..description import InputShape
from ..fmi.compiled import callbacks
from ..fmi.instance import ERROR, WARNING, Mode, StepReport
from ..interface import DONE, EARLY, EVENT, STOPPED, Experiment
from .co_simulation import CoSimulation
from .curve import InputCurve
from .events import EventDriver, rounding
from .ports import RealPort

_MOST_RETURNS_IN_PLACE = 1000
_IntermediateUpdate = ctypes.CFUNCTYPE(
    None,
    ctypes.c_void_p,
    ctypes.c_double,
    *[ctypes.c_bool] * 4,
    ctypes.POINTER(ctypes.c_bool),
    ctypes.c_void_p,
)


class CoSimulation3(EventDriver, CoSimulation):
    curve: InputCurve | None = None

    @property
    def uses_events(self) -> bool:
        return self.mode.events

    def begin_initialization(self, experiment: Experiment) -> None:
        if not self.manifest.clocks:
            self._drop_if_missing("events")
        super().begin_initialization(experiment)
        if self.mode.events and not self.description.capabilities.events:
            self.warnings.append("it insists on event mode, although it does not declare it")
        self._set_capabilities(events=self.mode.events)

    def step(self, time: float, size: float) -> int:
        end = time + size
        self.instance.curve.origin = self.instance.crumb.time = time
        if not self.uses_events:
            return super().step(time, size)
        if self._catch_up(time) == STOPPED:
            return STOPPED
        self.real_inputs.send(self.input_values)
        coming = self.next_event
        lands = time + rounding(time) < coming < end + rounding(end)
        if lands and self.description.capabilities.variable_step:
            size = coming - time
            if time + size < coming:  # a hair short, and the FMU would not see the event
                size = math.nextafter(size, math.inf)
        outcome = self.conclude_step(self._do_step(time, size), time + size)
        if lands and outcome in (DONE, EVENT):
            self.ledger.event_waits = True
            return EARLY if self.reached < end - rounding(end) else EVENT
        return outcome

    def conclude_step(self, report: StepReport, end: float) -> int:
        returns_in_place = 0
        while report.early and not (report.event or report.stop) and report.reached < end - rounding(end):
            self._check_curve()
            start = report.reached
            report = self._do_step(start, end - start)
            returns_in_place = returns_in_place + 1 if report.reached <= start else 0
            if returns_in_place == _MOST_RETURNS_IN_PLACE:
                raise self.instance.failure("keeps returning early from fmi3DoStep without advancing")
        self._check_curve()
        outcome = super().conclude_step(report, end)
        if outcome != DONE or not (report.event and self.uses_events):
            return outcome
        self.ledger.event_waits = True
        return EARLY if report.reached < end - rounding(end) else EVENT

    def _modes(self) -> list[Mode]:
        mode = Mode()
        capabilities = self.description.capabilities
        if capabilities.input_shape is InputShape.POLYNOMIAL and not self.experiment.plain:
            references = tuple(each.reference for each in self.wiring.real_inputs if self._can_follow(each))
            mode = Mode(False, references, self._intermediate_update()) if references else mode
        with_events = replace(mode, events=True)
        if self.manifest.clocks:
            return [with_events]
        return (
            [with_events, mode] if capabilities.events and not self.experiment.plain else [mode, with_events]
        )

    def _prepare_polynomials(self) -> None:
        if self.mode.interpolated:
            self.curve = InputCurve(self, RealPort(self.instance, self.wiring.real_inputs, self._can_follow))
        elif self.experiment.plain:
            self._set_capabilities(input_shape=InputShape.HELD)

    def _intermediate_update(self) -> ctypes.c_void_p:
        if callbacks:
            return ctypes.c_void_p(callbacks.intermediate_update_address())

        def set_inputs(_: int, time: float, requested: bool, *others: ctypes._Pointer) -> None:
            if return_early := others[-2]:
                return_early[0] = False
            try:
                if requested and self.curve:
                    self.curve.apply(time)
            except RunError:
                self.instance.curve.status = ERROR

        self._callback = _IntermediateUpdate(set_inputs)
        return ctypes.cast(self._callback, ctypes.c_void_p)

    def _check_curve(self) -> None:
        status, self.instance.curve.status = self.instance.curve.status, 0
        if status > WARNING:
            raise self.instance.failure("refused its inputs during an intermediate update, in fmi3SetFloat64")
