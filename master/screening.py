"""What a run does about suppliers' FMUs that are inaccurate, cannot replay, or are not as they declare."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..participants.description import Description, InputShape
from ..participants.interface import Participant
from ..participants.loading.clashes import embeds_python
from ..participants.trial.specimen import relative_difference
from .blueprint import Blueprint
from .hidden_steps import HiddenStep
from .parts import Part
from .plan import Plan
from .questioning import Question, ask_apart
from .rehearsal import ROUNDING, Rehearsal, StepDependence
from .settings import Settings

# Inner steps are bounded, since a first-order method would need millions for the default tolerance.
_MOST_INNER_STEPS = 200_000
_MOST_TRIALS_PER_FMU = 3


@dataclass(frozen=True)
class Finding:
    replays: bool = True
    dependence: StepDependence | None = None
    inner_step: float | None = None
    """The longest step that it is to be given."""
    hidden_step: HiddenStep | None = None
    follows_curves: bool = True
    gives_slopes: bool = True
    values_not_taken: Sequence[str] = ()
    exchange_agrees: bool = False
    """Its Model Exchange interface was tried too, and gives what co-simulation converges on."""
    calls: int = 0

    def corrected(self, description: Description) -> Description:
        """With what the FMU can really do, in place of what it declares."""
        capabilities = description.capabilities
        if self.hidden_step:
            capabilities = self.hidden_step.corrected(capabilities)
        if not self.replays:
            capabilities = replace(capabilities, rollback=False)
        if not self.follows_curves:
            capabilities = replace(capabilities, input_shape=InputShape.HELD)
        if not self.gives_slopes:
            capabilities = replace(capabilities, output_slopes=False)
        return replace(description, capabilities=capabilities)


def screen(
    blueprint: Blueprint, settings: Settings, notes: list[str]
) -> tuple[dict[str, Part], dict[str, Finding]]:
    """The parts, each with the interface and process that suit it, and what was found out about each."""
    screening = _Screening(blueprint, settings, notes)
    parts, findings = dict(blueprint.parts), {}
    for name in sorted(parts):
        parts[name], finding = screening.examine(parts[name])
        findings[name] = replace(finding, inner_step=parts[name].limits.max_step or finding.inner_step)
    if not settings.holds:
        parts |= screening.keep_apart_those_that_share(list(parts.values()))
    return parts, findings


def is_from_a_supplier(part: Part) -> bool:
    return part.is_fmu and not part.description.tool.startswith("wetend")


def _is_adopted(part: Part) -> bool:
    if not isinstance(part.source, Participant):
        return False
    from ..participants.pyfmi_models import AdoptedModel

    return isinstance(part.source, AdoptedModel) and not part.description.tool.startswith("wetend")


class _Screening:
    def __init__(self, blueprint: Blueprint, settings: Settings, notes: list[str]) -> None:
        self.blueprint = blueprint
        self.settings = settings
        self.notes = notes
        self.tried: defaultdict[tuple[Any, ...], dict[str, Finding]] = defaultdict(dict)

    def examine(self, part: Part) -> tuple[Part, Finding]:
        finding = self._finding(part) if is_from_a_supplier(part) or _is_adopted(part) else Finding()
        own_step = part.limits.step or part.limits.max_step or self.settings.step
        dependence = finding.dependence
        if dependence and self._is_too_coarse(part, dependence):
            if finding.exchange_agrees and _may_exchange(part):
                self.notes.append(
                    f"The accuracy of '{part.name}' in co-simulation depends on the step, so its Model "
                    'Exchange interface is used instead. Set interface = "co-simulation" to prevent that.'
                )
                part, other = self.examine(_loaded(part, interface="model-exchange"))
                return part, replace(other, calls=finding.calls + other.calls)
            if _may_exchange(part):
                self.notes.append(
                    f"The Model Exchange interface of '{part.name}' failed its trial, or disagreed with "
                    "co-simulation, so it is not used."
                )
            finding = replace(finding, inner_step=self._inner_step(part.name, dependence, own_step))
        self.notes += _surprises(part, finding)
        return part, finding

    def keep_apart_those_that_share(self, parts: Sequence[Part]) -> dict[str, Part]:
        """FMUs that keep their state in global variables are meant to say so, and many do not."""
        families: defaultdict[str | None, list[Part]] = defaultdict(list)
        for part in filter(is_from_a_supplier, parts):
            is_apart = part.loading.isolate or embeds_python(part.source.archive)
            if not (is_apart or part.description.capabilities.once_per_process):
                families[part.sha256].append(part)
        isolated: dict[str, Part] = {}
        for first, *others in families.values():
            if others and self._share_variables(first, others):
                self.notes.append(
                    f"Instances of {first.source.path.name} disturb each other, although it does not declare "
                    "so. Each runs in a process of its own."
                )
                isolated |= {part.name: _loaded(part, isolate=True) for part in (first, *others)}
        return isolated

    def _finding(self, part: Part) -> Finding:
        """Of many instances of one FMU only the first few are tried, and the worst stands for the rest."""
        earlier = self.tried[part.sha256 or part.name, part.description.interface]
        questions = self._questions(part)
        if not questions:
            return Finding()
        variant = repr((sorted(part.values.items()), part.limits, part.loading.interface))
        if variant in earlier:
            return replace(earlier[variant], calls=0)
        if len(earlier) == _MOST_TRIALS_PER_FMU:
            return replace(min(earlier.values(), key=_merit), values_not_taken=(), calls=0)
        answers, calls = ask_apart(part, self.settings, questions)
        found = dict(zip(questions, answers, strict=True))
        finding = Finding(
            replays=bool(found.get(Rehearsal.replays, True)),
            dependence=found.get(Rehearsal.step_dependence),
            hidden_step=found.get(Rehearsal.hidden_step),
            follows_curves=found.get(Rehearsal.follows_curves) is not False,
            gives_slopes=found.get(Rehearsal.gives_slopes) is not False,
            values_not_taken=found.get(Rehearsal.values_not_taken) or (),
            calls=calls,
        )
        earlier[variant] = self._with_exchange_tried(part, finding)
        return earlier[variant]

    def _with_exchange_tried(self, part: Part, finding: Finding) -> Finding:
        if not (finding.dependence and _may_exchange(part) and self._is_too_coarse(part, finding.dependence)):
            return finding
        question = functools.partial(Rehearsal.agrees, other=finding.dependence)
        (agrees,), calls = ask_apart(_loaded(part, interface="model-exchange"), self.settings, [question])
        return replace(finding, exchange_agrees=bool(agrees), calls=finding.calls + calls)

    def _is_too_coarse(self, part: Part, dependence: StepDependence) -> bool:
        longest = part.limits.step or part.limits.max_step or self.settings.longest_step
        return dependence.needed_step < longest

    def _questions(self, part: Part) -> list[Question]:
        capabilities, settings = part.description.capabilities, self.settings
        questions: list[Question] = [Rehearsal.values_not_taken] if part.values and not settings.holds else []
        known = capabilities.controls_own_error or capabilities.step_quantum
        if capabilities.variable_step and not known and not settings.holds:
            if not (settings.step or part.limits.step or part.limits.min_step):
                questions.append(Rehearsal.hidden_step)
            questions.append(Rehearsal.step_dependence)
        declares_curves = capabilities.input_shape is InputShape.POLYNOMIAL
        if declares_curves and not (capabilities.controls_own_error or settings.holds):
            questions.append(Rehearsal.follows_curves)
        retries = capabilities.variable_step and not (settings.holds and settings.step)
        if capabilities.rollback and (retries or self._is_in_a_loop(part)):
            questions.append(Rehearsal.replays)
        if capabilities.output_slopes and self.blueprint.connections and not settings.holds:
            questions.append(Rehearsal.gives_slopes)
        return questions

    def _is_in_a_loop(self, part: Part) -> bool:
        variables = part.description.variables.values()
        follows_inputs = any(each.role == "output" and each.depends_on != frozenset() for each in variables)
        return follows_inputs and part.name in self._looped

    @functools.cached_property
    def _looped(self) -> set[str]:
        descriptions = {name: part.description for name, part in self.blueprint.parts.items()}
        knots = Plan(descriptions, self.blueprint.connections).while_stepping
        return {name for knot in knots for name in knot.names}

    def _inner_step(self, name: str, dependence: StepDependence, own_step: float | None) -> float | None:
        settings = self.settings
        step = own_step or max(dependence.needed_step, (settings.stop - settings.start) / _MOST_INNER_STEPS)
        error = min(settings.accuracy * (step / dependence.needed_step) ** dependence.order, 1.0)
        action = "At steps of {:.3g} s" if own_step else "It is given inner steps of {:.3g} s, at which"
        self.notes.append(
            f"The accuracy of '{name}' depends on the step, as it does not control its own error. "
            f"{action.format(step)} its relative error is roughly {error:.0e}. "
            "A shorter max_step for it makes that smaller."
        )
        return None if own_step else step

    def _share_variables(self, first: Part, others: Sequence[Part]) -> bool:
        twin = next((part for part in others if repr(part.values) != repr(first.values)), others[0])
        side_by_side = functools.partial(Rehearsal.beside, twin=replace(twin))
        (alone, beside), _ = ask_apart(first, self.settings, [Rehearsal.alone, side_by_side])
        if alone is None or (beside is not None and relative_difference(alone, beside) <= ROUNDING):
            return False
        (again,), _ = ask_apart(first, self.settings, [Rehearsal.alone])  # it may just never repeat itself
        return again is not None and relative_difference(alone, again) <= ROUNDING


def _surprises(part: Part, finding: Finding) -> Iterator[str]:
    if (hidden := finding.hidden_step) and hidden.demanded_because:
        yield (
            f"'{part.name}' declares variable steps, but {hidden.demanded_because}. It steps by "
            f"{hidden.size:g} s. If it was made for another step, give it that as its own."
        )
    elif hidden:
        yield (
            f"'{part.name}' moves only every {hidden.size:g} s, so it is stepped by multiples of that, and "
            "its outputs are interpolated. If they are meant to be held, run with that step and held inputs."
        )
    if not finding.follows_curves:
        yield f"'{part.name}' declares that it interpolates inputs, but did not in a trial. They are held."
    if not finding.gives_slopes:
        yield f"'{part.name}' declares output derivatives, but did not give them. They are not used."
    if lost := ", ".join(f"'{name}'" for name in finding.values_not_taken):
        yield f"Once initialised, '{part.name}' reports other values than it was given for {lost}."
    if not finding.replays and part.description.capabilities.rollback:
        yield (
            f"'{part.name}' declares rollback, but did not repeat a trial step after it. "
            "Its rollback is not used."
        )


def _loaded(part: Part, **how: Any) -> Part:
    return replace(part, loading=replace(part.loading, **how))


def _may_exchange(part: Part) -> bool:
    return part.is_fmu and part.loading.interface is None and "model-exchange" in part.source.interfaces


def _merit(finding: Finding) -> tuple[bool, float]:
    return finding.replays, finding.dependence.needed_step if finding.dependence else math.inf
