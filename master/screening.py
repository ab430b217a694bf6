"""Trying a vendor's FMU on scratch instances: does its accuracy depend on the step, and does it replay?"""

from __future__ import annotations

import contextlib
import logging
import math
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from ..foundation.errors import RunError, WetendError
from ..participants.description import Kind, Role
from ..participants.interface import DISCARDED, EVENT, STOPPED, Experiment, Participant, Wiring
from ..participants.isolation.trail import Trail
from .forking import CAN_FORK, Fork, Send
from .parts import Part
from .settings import Settings

# Inner steps are bounded, since a first-order method would need millions for the default tolerance.
_MOST_INNER_STEPS = 200_000
# A trial covers a hundredth of the run. Errors partly add up and partly decay over the rest.
_ACCUMULATION = 30
_MOST_TRIALS_PER_FMU = 3
_SECONDS_ALLOWED = 20.0


@dataclass(frozen=True)
class Finding:
    replays: bool = True
    needed_step: float | None = None
    """The step below which its own error meets the tolerance, if that depends on the step at all."""
    order: float = 1.0
    inner_step: float | None = None
    """The longest step that it is to be given."""
    calls: int = 0


def screen(
    parts: Mapping[str, Part], settings: Settings, notes: list[str]
) -> tuple[dict[str, Part], dict[str, Finding]]:
    """The parts, with Model Exchange chosen where that is better, and what was found out about each."""
    tried: defaultdict[str | None, dict[str, Finding]] = defaultdict(dict)
    chosen, findings = dict(parts), {}
    for name in sorted(parts):
        part, finding = parts[name], Finding()
        if _deserves_trial(part, settings):
            earlier, values = tried[part.sha256], repr(sorted(part.values.items()))
            if values not in earlier and len(earlier) < _MOST_TRIALS_PER_FMU:
                finding = earlier[values] = _try_apart(part, settings)
            else:
                worst = min(
                    earlier.values(), key=lambda other: (other.replays, other.needed_step or math.inf)
                )
                finding = replace(earlier.get(values, worst), calls=0)
            chosen[name], finding = _act_on(part, finding, settings, notes)
        findings[name] = replace(finding, inner_step=part.limits.max_step or finding.inner_step)
    return chosen, findings


def _deserves_trial(part: Part, settings: Settings) -> bool:
    capabilities = part.description.capabilities
    if not part.is_fmu or capabilities.controls_own_error or not capabilities.variable_step:
        return False
    if not CAN_FORK and capabilities.once_per_process:
        return False
    return not settings.holds or (capabilities.rollback and not settings.step)


def _act_on(part: Part, finding: Finding, settings: Settings, notes: list[str]) -> tuple[Part, Finding]:
    name, needed = part.name, finding.needed_step
    own_step = part.limits.step or part.limits.max_step or settings.step
    if needed and needed < (own_step or settings.longest_step):
        if part.loading.interface is None and "model-exchange" in part.source.interfaces:
            notes.append(
                f"The accuracy of '{name}' in co-simulation depends on the step, so its Model Exchange "
                'interface is used instead. Set interface = "co-simulation" to prevent that.'
            )
            exchanged = replace(part, loading=replace(part.loading, interface="model-exchange"))
            return exchanged, Finding(calls=finding.calls)
        step = own_step or max(needed, (settings.stop - settings.start) / _MOST_INNER_STEPS)
        error = min(settings.accuracy * (step / needed) ** finding.order, 1.0)
        action = (
            f"At steps of {step:.3g} s" if own_step else f"It is given inner steps of {step:.3g} s, at which"
        )
        notes.append(
            f"The accuracy of '{name}' depends on the step, as it does not control its own error. "
            f"{action} its "
            f"relative error is roughly {error:.0e}. A shorter max_step for it makes that smaller."
        )
        finding = replace(finding, inner_step=None if own_step else step)
    if not finding.replays and part.description.capabilities.rollback:
        notes.append(
            f"'{name}' declares rollback, but did not repeat a trial step after it. Its rollback is not used."
        )
    return part, finding


def _try_apart(part: Part, settings: Settings) -> Finding:
    """In another process if possible, since a trial may crash, hang or leave global state behind."""
    trial = _Trial(part, settings)
    if not CAN_FORK:
        return [Finding(replays=False), *trial.findings()][-1]

    def work(send: Send) -> None:
        trail.activate()
        logging.disable()
        quiet = os.open(os.devnull, os.O_WRONLY)
        os.dup2(quiet, 1)
        os.dup2(quiet, 2)
        for finding in trial.findings():
            send(finding)

    trail = Trail()  # its folder takes what the child unpacks
    started, child = perf_counter(), Fork(work)
    allowed = min(_SECONDS_ALLOWED, (settings.time_limit or math.inf) / 4)
    finding = Finding(replays=False)
    try:
        while not finding.replays and perf_counter() < started + allowed:
            if (news := child.receive(0.05)) is not None:
                finding = news
                allowed = min(allowed, 2.0 + 20 * (perf_counter() - started))
    except EOFError:
        pass
    finally:
        child.end()
        trail.close()
    return finding


class _Trial:
    def __init__(self, part: Part, settings: Settings) -> None:
        self.part = replace(part, loading=replace(part.loading, isolate=False)) if CAN_FORK else part
        self.settings = settings
        self.window = (settings.stop - settings.start) / 100
        if quantum := part.description.capabilities.step_quantum:
            self.window = min(max(round(self.window / quantum / 2), 1) * 2 * quantum, 25 * self.window)
        self.calls = 0
        self.scale = np.zeros(0)

    def findings(self) -> Iterator[Finding]:
        """What is known after each part of the trial. Rollback is trusted only once seen to work."""
        finding = Finding(replays=False)
        capabilities = self.part.description.capabilities
        if not self.settings.holds and not capabilities.step_quantum:
            with contextlib.suppress(WetendError):
                finding = self._own_error()
        yield replace(finding, calls=self.calls)
        with contextlib.suppress(WetendError):
            yield replace(finding, replays=not capabilities.rollback or self._replays(), calls=self.calls)

    @contextlib.contextmanager
    def _instance(self) -> Iterator[Participant]:
        """Initialised, and then disturbed by a step of 1 % on its inputs, lest it be at rest."""
        settings, participant = self.settings, self.part.participant()
        try:
            participant.instantiate(self.part.start_values(settings.seed))
            reals = [
                v for v in participant.description.variables.values() if v.kind is Kind.REAL and v.continuous
            ]
            inputs = [v for v in reals if v.role is Role.INPUT and not v.shape]
            outputs = [v for v in reals if v.role is Role.OUTPUT] or [
                v for v in reals if v.role is Role.LOCAL
            ][:100]
            participant.wire(Wiring(real_inputs=inputs, real_outputs=outputs))
            for slot, variable in enumerate(inputs):
                participant.inputs[slot] = self.part.values.get(variable.name, variable.start) or 0.0
            participant.begin_initialization(
                Experiment(settings.start, settings.stop, settings.accuracy / 10)
            )
            participant.end_initialization()
            nominals = [abs(v.nominal or 0.0) for v in outputs for _ in range(math.prod(v.shape))]
            self.scale = np.maximum(np.abs(participant.outputs), nominals)
            for slot, variable in enumerate(inputs):
                value = participant.inputs[slot]
                push = 0.01 * (abs(value) or abs(variable.nominal or 1.0))
                fits = variable.maximum is None or value + push <= variable.maximum
                participant.inputs[slot] = value + push if fits else value - push
            yield participant
        finally:
            participant.close()

    def _step(self, participant: Participant, start: float, length: float, pieces: int = 1) -> np.ndarray:
        """Across whatever the FMU will allow: events are handled, and a discard shortens the steps."""
        time, end, size = start, start + length, length / pieces
        for _ in range(pieces + 1000):
            if end - time < 1e-6 * size:
                return np.array(participant.outputs)
            self.calls += 1
            status = participant.step(time, min(size, end - time))
            if status in (DISCARDED, STOPPED):
                break
            time = time + min(size, end - time) if status in (0, EVENT) else participant.reached
            if status:
                participant.update(time, False, False)
        raise RunError("The trial step could not be completed.")

    def _difference(self, one: np.ndarray, other: np.ndarray) -> float:
        scale = np.maximum(np.maximum(self.scale, np.abs(other)), 1e-9)
        with np.errstate(invalid="ignore"):
            return float(np.max(np.nan_to_num(np.abs(one - other) / scale, nan=math.inf), initial=0.0))

    def _halving_gains(self, pieces: int) -> float:
        outputs = []
        for count in (pieces, 2 * pieces):
            with self._instance() as participant:
                outputs.append(self._step(participant, self.settings.start, self.window, count))
        return self._difference(*outputs)

    def _own_error(self) -> Finding:
        """One step against two half steps; and if those differ, whether shorter ones converge."""
        tolerance = self.settings.accuracy
        coarse = self._halving_gains(1)
        for pieces in (8, 64, 512) if coarse > tolerance else ():
            fine = self._halving_gains(pieces)
            if fine < 0.1 and fine < coarse / 4:
                order = (
                    min(max(round(math.log(min(coarse, 1e9) / max(fine, 1e-16), 8)), 1), 4)
                    if coarse < 1
                    else 1
                )
                shrink = min((tolerance / (_ACCUMULATION * max(fine, 1e-16))) ** (1 / order), 1.0)
                return Finding(replays=False, needed_step=shrink * self.window / pieces, order=order)
            coarse = fine
        return Finding(replays=False)

    def _replays(self) -> bool:
        for length in (self.window, self.window / 1000):  # the second suits an FMU that discards long steps
            with self._instance() as participant:
                start = self.settings.start + length
                try:
                    self._step(participant, self.settings.start, length)
                    participant.save()
                    first = self._step(participant, start, length)
                except RunError:
                    continue
                inputs = np.array(participant.inputs)
                participant.restore()
                np.asarray(participant.inputs)[:] = 0.999 * inputs
                self._step(participant, start, length / 2)
                participant.restore()
                np.asarray(participant.inputs)[:] = inputs
                return (
                    self._difference(self._step(participant, start, length), first)
                    <= self.settings.accuracy / 10
                )
        return False
