"""Which participants share a clock. Each group lands only on the ticks that concern it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from ..foundation.errors import InputError
from ..participants.description import Capabilities
from .graph import component_numbers, reachable, strong_components, successors
from .plan import Plan, ends
from .settings import Settings, require_seconds
from .timebase import is_multiple

Clock = tuple[float, float]  # period and offset

# A fixed-step FMU that names no step is given this many.
_DEFAULT_STEP_COUNT = 1000


@dataclass(frozen=True)
class StepLimits:
    """What a case asks for one participant."""

    step: float | None = None
    min_step: float | None = None
    max_step: float | None = None

    def check(self, name: str) -> None:
        for key, value in vars(self).items():
            if value is not None:
                require_seconds(f"The {key} of '{name}'", value)
        if self.step and (self.min_step or self.max_step):
            raise InputError(f"Give '{name}' either its own step or limits to the step; not both.")
        if self.min_step and self.max_step and self.min_step > self.max_step:
            raise InputError(f"The min_step of '{name}' is longer than its max_step. Swap them.")


@dataclass(frozen=True, order=True)
class Rate:
    """Members with equal rates step together. Zero stands for no constraint."""

    step: float = 0.0
    quantum: float = 0.0
    shortest: float = 0.0
    flexible: bool = True
    """Steps may end anywhere, and so on ticks, changes and events."""
    clocks: tuple[Clock, ...] = ()


def clock_of(capabilities: Capabilities) -> Clock:
    return capabilities.sample_time or 0.0, capabilities.sample_offset


def group_by_rate(
    plan: Plan,
    limits: Mapping[str, StepLimits],
    settings: Settings,
    changed: Collection[str],
    notes: list[str],
) -> dict[Rate, list[str]]:
    """`changed` names the participants that a scenario touches. Warnings are added to `notes`."""
    clocks = _clocks_to_land_on(plan, settings)
    rates = {}
    for name in plan.continuous:
        own = _own_rate(name, plan.descriptions[name].capabilities, limits[name], settings, notes)
        if own and own.quantum:
            on_grid = [tick for tick in clocks[name] if all(is_multiple(each, own.quantum) for each in tick)]
            own = replace(own, clocks=tuple(sorted(on_grid)))
        rates[name] = own or Rate(step=settings.step or 0.0, clocks=tuple(sorted(clocks[name])))

    if settings.step:
        # Beside a fixed-step FMU, those who never leave the grid step with it, in dependency order.
        rigid = Rate(step=settings.step, flexible=False)
        plain = [name for name, rate in rates.items() if rate == Rate(step=settings.step)]
        if rigid in rates.values() and is_multiple(settings.stop - settings.start, settings.step):
            for name in plain:
                if name not in changed and not plan.descriptions[name].capabilities.events:
                    rates[name] = rigid

    groups: defaultdict[Rate, list[str]] = defaultdict(list)
    for component in strong_components(plan.continuous, map(ends, plan.between_continuous())):
        for name in component:
            groups[rates[name]].append(name)
    return dict(groups)


def _own_rate(
    name: str, capabilities: Capabilities, limits: StepLimits, settings: Settings, notes: list[str]
) -> Rate | None:
    quantum = capabilities.step_quantum
    if limits.step and quantum and not is_multiple(limits.step, quantum):
        raise InputError(
            f"'{name}' takes steps that are multiples of {quantum:g} s, "
            f"so it cannot step by {limits.step:g} s."
        )
    if not capabilities.variable_step:
        return Rate(step=_only_step(name, capabilities, limits, settings, notes), flexible=False)
    if limits.step:
        return Rate(step=limits.step, flexible=False)
    if settings.step:
        if quantum and not is_multiple(settings.step, quantum):
            notes.append(
                f"'{name}' moves in inner steps of {quantum:g} s, so its outputs lag at steps of "
                f"{settings.step:g} s. Choose a multiple of {quantum:g} s."
            )
        if limits.min_step and limits.min_step > settings.step:
            return Rate(step=limits.min_step, flexible=False)
        return None
    if quantum or limits.min_step:
        return Rate(quantum=quantum or 0.0, shortest=limits.min_step or 0.0, flexible=False)
    return None


def _only_step(
    name: str, capabilities: Capabilities, limits: StepLimits, settings: Settings, notes: list[str]
) -> float:
    """The one step of an FMU that cannot vary it."""
    length = settings.stop - settings.start
    declared = capabilities.preferred_step or capabilities.step_quantum
    step = limits.step or declared or settings.step
    if not step:
        step = limits.max_step or length / _DEFAULT_STEP_COUNT
        notes.append(
            f"'{name}' cannot vary its step and names none, so it takes {step:g} s. Give it its own step."
        )
    if (
        limits.step
        and capabilities.preferred_step
        and not is_multiple(limits.step, capabilities.preferred_step)
    ):
        raise InputError(
            f"'{name}' has a fixed step of {declared:g} s, so it cannot step by {limits.step:g} s. "
            "Leave its step out, or give a multiple of its own."
        )
    if (
        not limits.step
        and settings.step
        and not is_multiple(max(step, settings.step), min(step, settings.step))
    ):
        raise InputError(
            f"'{name}' has a fixed step of {step:g} s, "
            f"which does not fit the run's step of {settings.step:g} s. "
            "Make one a multiple of the other, or use a tolerance."
        )
    if not is_multiple(length, step) or step > 2 * length:
        whole = settings.start + max(round(length / step), 1) * step
        raise InputError(
            f"'{name}' has a fixed step of {step:g} s and cannot shorten the last one, so it cannot stop at "
            f"{settings.stop:g} s. Stop at {whole:g} s, or choose a step that divides the run."
        )
    return step


def _clocks_to_land_on(plan: Plan, settings: Settings) -> dict[str, set[Clock]]:
    """A member lands on the ticks of its own loops, and on all slow ones, which cost little."""
    clock = {name: clock_of(plan.descriptions[name].capabilities) for name in plan.sampled}
    slow = {tick for tick in clock.values() if not settings.step and 2 * tick[0] >= settings.longest_step}
    clocks = {name: set(slow) for name in plan.continuous}
    loop = plan.feedback_cycles
    inner = plan.between_continuous()
    downstream, upstream = successors(map(ends, inner)), successors(ends(c)[::-1] for c in inner)
    companions = _companions(plan)
    edges = [ends(connection) for connection in plan.connections]
    for tick in set(clock.values()) - slow:
        fed = {target for source, target in edges if clock.get(source) == tick and target in clocks}
        read = [
            (source, target) for source, target in edges if clock.get(target) == tick and source in clocks
        ]
        landing = fed | {s for s, t in read if loop[s] == loop[t] or settings.step or not plan.integrates(s)}
        landing |= reachable(fed, downstream) & reachable((source for source, _ in read), upstream)
        for name in reachable(landing, companions):
            clocks[name].add(tick)
    return clocks


def _companions(plan: Plan) -> defaultdict[str, list[str]]:
    """For each member, those who must step whenever it does."""
    inner = plan.between_continuous()
    loop = component_numbers(plan.continuous, map(ends, inner))
    edges = []
    for connection in inner:
        source, target = ends(connection)
        tight = loop[source] == loop[target] or not connection.source.variable.continuous
        # A block of arithmetic costs next to nothing, and is exact only at its neighbours' own points.
        if tight or not plan.integrates(target):
            edges.append((source, target))
        if tight or not plan.integrates(source):
            edges.append((target, source))
    return successors(edges)
