"""Co-simulation in FMI 1 and 2, which have no events."""

import math
from dataclasses import replace

import numpy as np

from ...foundation.errors import InputError, RunError
from ..description import InputShape, Role, VariableInfo
from ..fmi.groups import Derivatives, Group
from ..fmi.instance import StepReport
from ..interface import DISCARDED, DONE, STOPPED, Experiment
from .driver import Driver
from .ledger import Ledger
from .ports import derivatives_of

NEVER = 1e308  # how our own FMUs say that no event is coming


class CoSimulation(Driver):
    """`step` has a compiled twin in `direct.pyx`, which leaves all that is not routine to this class."""

    input_derivatives: Derivatives | None = None
    output_derivatives: Derivatives | None = None
    announcement: Group | None = None

    def begin_initialization(self, experiment: Experiment) -> None:
        if self.manifest.next_event_output:
            # Its last event shows only after a step, which may end just past the end of the run.
            experiment = replace(experiment, stop=None)
            self.announcement = self._single(self.description.variables[self.manifest.next_event_output])
        super().begin_initialization(experiment)
        if self.description.capabilities.output_slopes:
            self.output_derivatives = derivatives_of(self.wiring.real_outputs, self._has_slope, 1)
        if self.description.capabilities.input_shape is InputShape.POLYNOMIAL:
            self._prepare_polynomials()

    def is_routine(self) -> bool:
        """Whether the next step needs nothing but its inputs."""
        return not self.ledger.written and not self.ledger.event_waits

    def step(self, time: float, size: float) -> int:
        self.instance.crumb.time = time
        self._set_each(self._take_changes())
        self.real_inputs.send(self.input_values)
        if derivatives := self.input_derivatives:
            slopes = np.asarray(self.slopes)[derivatives.slots]
            curvatures = np.asarray(self.curvatures)[derivatives.slots]
            if derivatives.highest_order == 1:  # the line to the same end value
                derivatives.values[:] = slopes + 0.5 * size * curvatures
            else:
                derivatives.values[:] = np.concatenate((slopes, curvatures))
            self.instance.set_input_derivatives(derivatives)
        return self.conclude_step(self._do_step(time, size), time + size)

    def conclude_step(self, report: StepReport, end: float) -> int:
        self.reached = report.reached
        if report.discarded:
            return DISCARDED
        self._show_outputs()
        if report.stop:
            return STOPPED
        if self.wants_slopes and (derivatives := self.output_derivatives):
            self.instance.get_output_derivatives(derivatives)
            np.asarray(self.output_slopes)[derivatives.slots] = derivatives.values
        return DONE

    def _do_step(self, time: float, size: float) -> StepReport:
        may_forget, self.promise.now = bool(self.promise.now), self.promise.later
        self.instance.crumb.time = time
        return self.instance.do_step(time, size, may_forget)

    def _prepare_polynomials(self) -> None:
        """Declaring input derivatives does not say of which order, so ask while a refusal costs nothing."""
        for order in () if self.experiment.plain else (2, 1):
            self.input_derivatives = derivatives_of(self.wiring.real_inputs, self._can_follow, order)
            try:
                if self.input_derivatives:
                    self.instance.set_input_derivatives(self.input_derivatives)
                return
            except (InputError, RunError):
                self._start()
                self.instance.log.lines.clear()
        if not self.experiment.plain:
            self.warnings.append("it declares input derivatives but refuses them, so its inputs are held")
        self.input_derivatives = None
        self._set_capabilities(input_shape=InputShape.HELD)

    def _can_follow(self, variable: VariableInfo) -> bool:
        return (
            variable.continuous and variable.role is Role.INPUT and variable.name not in self.manifest.negated
        )

    def _has_slope(self, variable: VariableInfo) -> bool:
        return (
            variable.continuous
            and variable.role is Role.OUTPUT
            and variable.name not in self.manifest.negated
        )

    def _show_outputs(self) -> None:
        super()._show_outputs()
        if self.announcement and self.instance.initialized:
            self.instance.get(self.announcement)
            announced = float(self.announcement.values[0])
            self.next_event = announced if announced < NEVER else math.inf

    def _current_ledger(self) -> Ledger:
        self.ledger.next_event = self.next_event  # compiled steps keep no ledger
        return super()._current_ledger()
