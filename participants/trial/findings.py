"""The questions put to an FMU, and what each answer means for coupling."""

import functools
import operator
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...foundation.errors import InputError, RunError, WetendError
from ..description import InputShape
from ..opening import open_runnable
from ..reading.manifest import CO_SIMULATION
from .specimen import relative_difference

_STEPS_IN_A_RUN = 500
_USUAL_STEP = 0.01
_UNEVEN_PARTS = (0.125, 0.375, 0.25, 0.25)
_BRIEF_PARTS = (1e-4, 1e-4, 1e-4, 0.9997)
_STIR = 0.01
_ROUNDING = 1e-12
_HARMLESS_STEP_DEPENDENCE = 1e-4
_HELD = "Its inputs are held instead, which takes more steps."
_OWN_PROCESS = "Give it `isolate = true`"


@dataclass(frozen=True)
class Finding:
    """One thing learnt by trying an FMU."""

    question: str
    answer: str
    meaning: str
    """What follows for coupling."""
    sound: bool = True
    """False if the FMU does not do what it declares. Lacking an optional feature is sound."""


def try_fmu(
    path: str | os.PathLike[str], *, interface: str | None = None, time_limit: float = 30.0
) -> list[Finding]:
    """Run an FMU briefly, in processes that it may crash, and report what it can really do.

    `time_limit` is the seconds that each short run may take before it counts as a hang.
    """
    if not time_limit > 0:
        raise InputError(f"The time limit is {time_limit}. Give a positive number of seconds.")
    return _Trial(path, interface, time_limit).findings()


class _Trial:
    def __init__(self, path: str | os.PathLike[str], interface: str | None, time_limit: float) -> None:
        from ..placement import Placement
        from . import exercises

        self._exercises = exercises
        self._fmu = fmu = open_runnable(path)
        fmu.describe(interface)  # which refuses an interface that it lacks
        placement = Placement(fmu, fmu.path.stem, interface or fmu.interfaces[0], "native")
        self._capabilities = capabilities = placement.description.capabilities
        fmu.check_runs_here()
        self._time_limit = time_limit
        experiment = fmu.default_experiment
        start = experiment.start or 0.0
        span = (experiment.stop or start) - start
        step = capabilities.preferred_step or (span / _STEPS_IN_A_RUN if span > 0 else _USUAL_STEP)
        if quantum := capabilities.step_quantum:  # so that each uneven part is a whole number of them
            whole = quantum / _UNEVEN_PARTS[0] if capabilities.variable_step else quantum
            step = max(round(step / whole), 1) * whole
        self._plan = exercises.Plan(placement, start, step)
        self._alone = np.zeros(0)
        self._depends_on_step = False

    def findings(self) -> list[Finding]:
        self._fmu.compile_sources(self._plan.placement.interface)  # lest a slow compiler be taken for a hang
        found = []
        questions = [
            ("Does it initialise?", self._initialises, "It cannot be used until that is put right."),
            ("Does it step?", self._steps, "It cannot run with its default values."),
            ("Can its step vary?", self._varies, "Give it a fixed `step`."),
            (
                "Does it replay after rollback?",
                self._replays,
                "Run it with a fixed `step`, which needs no rollback.",
            ),
            (
                "Can it run twice in one process?",
                self._runs_twice,
                f"{_OWN_PROCESS} if it is used more than once.",
            ),
            ("Does it close cleanly?", self._closes, f"{_OWN_PROCESS} when you run it from Python."),
        ]
        declares_slopes = self._capabilities.input_shape is InputShape.POLYNOMIAL
        if declares_slopes and self._plan.placement.interface == CO_SIMULATION and self._fmu.manifest.inputs:
            questions.insert(3, ("Does it follow its inputs within a step?", self._follows, _HELD))
        for number, (question, ask, remedy) in enumerate(questions):
            try:
                found.append(ask(question))
            except WetendError as error:
                if isinstance(error, InputError) and number == 0:
                    raise
                found.append(Finding(question, f"No. {error}", remedy, sound=False))
                if number < 2:  # the other questions need these
                    break
        return found

    def _initialises(self, question: str) -> Finding:
        if not np.isfinite(self._run(self._exercises.initialize)).all():
            raise RunError("An output starts as NaN or infinity.")
        return Finding(question, "Yes.", "Its start values are usable as they are.")

    def _steps(self, question: str) -> Finding:
        self._alone = self._run(self._exercises.step)
        if not np.isfinite(self._alone).all():
            raise RunError(f"With steps of {self._plan.step:g} s, an output becomes NaN or infinity.")
        resting = self._plan
        self._plan = replace(resting, stir=_STIR)
        try:
            stirred = self._run(self._exercises.step)
        except RunError:
            stirred = np.array(np.nan)
        answer = f"Yes: {self._exercises.STEPS} steps of {resting.step:g} s"
        if np.isfinite(stirred).all():
            self._alone = stirred
            return Finding(question, f"{answer}.", "It can be coupled.")
        self._plan = resting
        meaning = "Check the range of what you connect to it."
        return Finding(question, f"{answer}, but not with its inputs moved by 1 %.", meaning)

    def _varies(self, question: str) -> Finding:
        if not self._capabilities.variable_step:
            return Finding(question, "No, and it says so.", "It keeps one step, whatever the others take.")
        change = relative_difference(self._alone, self._run(self._exercises.step, _UNEVEN_PARTS))
        if change <= _HARMLESS_STEP_DEPENDENCE:
            return Finding(question, "Yes.", "The master is free to choose its steps.")
        self._depends_on_step = True
        if relative_difference(self._alone, self._run(self._exercises.step, _BRIEF_PARTS)) > change / 2:
            return Finding(
                question,
                "Yes, but each call changes its results, however short the step.",
                "It may be made for one step only. Ask its supplier which, and give it that as its `step`.",
            )
        other = "Its Model Exchange interface or" if len(self._fmu.interfaces) > 1 else "Only"
        return Finding(
            question,
            f"Yes, but shorter steps change its results by {change:.2g} of their size.",
            f"Its accuracy depends on the step. {other} short steps will make it accurate.",
        )

    def _follows(self, question: str) -> Finding:
        match self._run(self._exercises.follow_ramp):
            case True:
                return Finding(question, "Yes.", "Its inputs are given as curves, so steps can be long.")
            case None:
                return Finding(question, "Unknown: its inputs had no effect.", "It is taken at its word.")
        if self._depends_on_step:  # one Euler step looks only at where its inputs start
            return Finding(
                question, "Not within a single step.", "That is part of its dependence on the step."
            )
        return Finding(question, "No, although it declares so.", _HELD, sound=False)

    def _replays(self, question: str) -> Finding:
        runs = self._run(self._exercises.replay) if self._capabilities.rollback else None
        if runs is None:
            meaning = (
                "A step that turns out too long cannot be repeated, so the run reports any missed tolerance."
            )
            return Finding(question, "It offers no rollback.", meaning)
        change = relative_difference(*runs)
        if change > _ROUNDING:
            return Finding(
                question,
                f"No: after going back, its results differ by {change:.2g} of their size.",
                "Its rollback is faulty and must not be relied on. Tell its supplier.",
                sound=False,
            )
        answer = "Yes, but for rounding." if change else "Yes, exactly."
        return Finding(
            question, answer, "Steps that turn out too long are repeated, and loops can be iterated."
        )

    def _runs_twice(self, question: str) -> Finding:
        if self._capabilities.once_per_process:
            return Finding(
                question, "No, and it says so.", "Each further instance gets a process of its own."
            )
        change = relative_difference(self._alone, self._run(self._exercises.step_beside_another))
        if change <= _ROUNDING:
            return Finding(question, "Yes.", "It can be used any number of times in a system.")
        if relative_difference(self._alone, self._run(self._exercises.step)) > _ROUNDING:
            return Finding(
                question, "Unknown: no two runs of it are alike.", "Results will not be repeatable."
            )
        raise RunError(f"A second instance changes the first one's results by {change:.2g} of their size.")

    def _closes(self, question: str) -> Finding:
        if complaints := self._run(self._exercises.close):
            return Finding(question, f"Yes, but {complaints[0]}", "Results are not affected.")
        return Finding(question, "Yes.", "It is safe in a long-lived Python process.")

    def _run(self, exercise: Callable[..., Any], *arguments: Any) -> Any:
        from ..isolation.process import Process

        process = Process(self._plan.placement.name, self._fmu, _caller)
        try:
            process.limit_time(self._time_limit)
            return process.ask(functools.partial(exercise, self._plan, *arguments))
        finally:
            process.end()


def _caller() -> Callable[[Any], Any]:
    return operator.call
