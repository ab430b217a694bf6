"""Fitting the loop to the participants: groups, how each gets its inputs, and how much each error counts."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ..participants.description import Description, InputShape, Role
from .actor import Actor, Link, Sampler
from .bridge import Bridge
from .constants import LATEST, MEAN, NEGLIGIBLE, POLYNOMIAL, STAIRS
from .controller import ErrorController, StepController
from .graph import component_numbers
from .group import Group
from .history import Signal, SmoothSignal
from .lineup import Stage
from .loops import InstantLoop, Loop, SteppingLoop
from .member import Member
from .plan import Knot, ends
from .prober import Prober
from .rates import Rate, clock_of
from .referee import Referee
from .screening import Finding
from .stability import Stability
from .timebase import is_multiple
from .wiring import Network, key_of

# How much of a prediction's miss counts as error. Interpolating the polynomial errs by a small part of it.
# So does an extrapolation whose mean is repaid, but that error is fed back, and adds up over a run.
# A reader that holds the input, or passes it straight on, suffers the miss itself.
INTERPOLATED = 0.04
REPAID = 0.08
UNCORRECTED = 0.5
# The same for inputs held in two stairs, whose error goes with the miss of the parabola.
STAIRCASE = 0.04
# A signal's size fades by the factor e in the time of this many longest steps.
STEPS_OF_FADING = 20
# However long a run is, its loops are no slower for that. So a blind step is sized as for this max_step.
HORIZON_SECONDS = 300.0


class Assembly:
    def __init__(
        self,
        network: Network,
        rates: Mapping[Rate, Sequence[str]],
        descriptions: Mapping[str, Description],
        findings: Mapping[str, Finding],
    ) -> None:
        self.network = network
        self.plan = network.plan
        self.settings = network.settings
        self.base = network.base
        self.findings = findings
        self.capabilities = {name: description.capabilities for name, description in descriptions.items()}
        self.notes: list[str] = []
        self.groups: list[Group] = []
        self.group_of: dict[Actor, Group] = {}
        self.rate_of: dict[Group, Rate] = {}
        self.stage_of: dict[Actor, int] = {}
        self.samplers = [actor for actor in network.actors.values() if isinstance(actor, Sampler)]
        self._links_of: defaultdict[int, list[Link]] = defaultdict(list)
        for connection, link in network.links:
            self._links_of[id(connection)].append(link)
        for rate, names in rates.items():
            self._add_group(rate, names)
        self._build_bridges()
        for group in self.groups:
            self._equip(group)

    def member(self, name: str) -> Member:
        member = self.network.actors[name]
        assert isinstance(member, Member)
        return member

    def _add_group(self, rate: Rate, names: Sequence[str]) -> None:
        order = self.plan.stages(names, self.settings.scheme == "jacobi")
        stages = [Stage([self.member(name) for name in stage]) for stage in order]
        group = Group(stages, self._controller(rate), self.base.ticks(self.settings.start))
        group.flexible = rate.flexible
        group.pacers = [
            s for s in self.samplers if clock_of(s.participant.description.capabilities) in rate.clocks
        ]
        self.groups.append(group)
        self.rate_of[group] = rate
        for number, stage in enumerate(stages):
            self.group_of.update(dict.fromkeys(stage.members, group))
            self.stage_of.update(dict.fromkeys(stage.members, number))

    def _controller(self, rate: Rate) -> StepController:
        base, start = self.base, self.base.ticks(self.settings.start)
        if rate.step:
            return StepController(start, base.period(rate.step, "A step"))
        settings, quantum = self.settings, max(1, base.ticks(rate.quantum))
        shortest, longest = base.ticks(rate.shortest), base.period(settings.longest_step, "A max_step")
        horizon = min(base.ticks(HORIZON_SECONDS), longest)
        controller = ErrorController(start, settings.accuracy, shortest, longest, quantum, horizon)
        # A jump that is not located errs in proportion to the step. But steps in proportion to the
        # tolerance would be millions, so wary ones go by its root.
        share = max(10 * math.sqrt(settings.accuracy), 1e-3)
        controller.wary_size = share * max(longest, base.ticks(settings.stop - settings.start) / 100)
        return controller

    def _build_bridges(self) -> None:
        bridges: dict[tuple[Group, Signal, bool], Bridge] = {}
        for group in self.groups:
            for member in group.members:
                for link in member.links:
                    owner = self.network.owner[link.source]
                    if owner in group.pacers or self.group_of.get(owner) is group:
                        continue
                    frozen = self.settings.holds or link.frozen
                    if (group, link.source, frozen) not in bridges:
                        bridge = bridges[group, link.source, frozen] = Bridge(link.source, 1e-9, frozen)
                        bridge.time = bridge.end = group.time
                        group.bridges.append(bridge)
                    link.signal = bridges[group, link.source, frozen]

    def _equip(self, group: Group) -> None:
        rate = self.rate_of[group]
        for member in group.members:
            self._equip_member(member, rate)
        group.can_retry = all(member.saves for member in group.members)
        for member in group.members:
            member.may_cut = (
                rate.flexible and not group.bridges and (group.can_retry or len(group.members) == 1)
            )
            member.may_shorten = group.can_retry and not rate.step
        group.signals = [s for member in group.members for s in (*member.signals, *member.tokens)] + list(
            group.bridges
        )
        group.token_readers = [member for member in group.members if member.token_links]
        group.announcers = [
            m for m in group.members if m.has_events or m.participant.description.tool.startswith("wetend")
        ]
        for signal in group.signals:
            signal.eager = self.settings.holds

    def _equip_member(self, member: Member, rate: Rate) -> None:
        settings, finding = self.settings, self.findings[member.name]
        capabilities = self.capabilities[member.name]
        any_step = capabilities.variable_step and not capabilities.step_quantum and rate.flexible
        member.piece.quantum = max(1, self.base.ticks(rate.quantum))
        member.has_events = capabilities.events
        member.can_nudge = any_step and not settings.holds
        plain = settings.holds and settings.step
        member.saves = capabilities.rollback and capabilities.variable_step and not plain
        member.smooth_signals = [signal for signal in member.signals if isinstance(signal, SmoothSignal)]
        member.participant.wants_slopes = (
            capabilities.output_slopes and not settings.holds and self._slopes_help(member)
        )
        if finding.inner_step and capabilities.variable_step:
            quantum = capabilities.step_quantum or 0.0
            inner = (
                max(math.floor(finding.inner_step / quantum), 1) * quantum if quantum else finding.inner_step
            )
            member.inner_step = self.base.period(inner, f"For '{member.name}', a max_step")

        moving = [link for link in member.links if link.source.linear and not link.frozen]
        member.ends_on_stair = any(link.feeds_through for link in moving)
        declared = all(v.depends_on is not None for v in member.participant.wiring.real_outputs)
        member.single_handover = LATEST if member.ends_on_stair and declared else MEAN
        if settings.holds or not moving or capabilities.input_shape is InputShape.END_VALUE:
            member.handover = LATEST
        elif capabilities.input_shape is InputShape.POLYNOMIAL:
            member.handover = POLYNOMIAL
        elif any_step or rate.quantum:
            # With a fixed step, only a participant whose outputs need it gets more than that one step.
            member.handover = STAIRS if member.ends_on_stair or not rate.step else MEAN
        else:
            member.handover = member.single_handover
        # A tick at the stop time must still pass through it, also by way of others.
        jumps_through = any(
            link.feeds_through and (self.samplers or not link.source.linear) for link in member.links
        )
        if member.can_nudge and not member.has_events and jumps_through:
            member.reserve = 4 * NEGLIGIBLE

    def _slopes_help(self, member: Member) -> bool:
        """They only improve extrapolation, and mislead where held inputs leave a ripple."""
        shape = self.capabilities[member.name].input_shape
        extrapolated = any(
            self._extrapolates(member, self.network.actors[c.target.component])
            for c in self.plan.leaving[member.name]
        )
        return extrapolated and (shape is InputShape.POLYNOMIAL or not member.links)

    def _extrapolates(self, source: Actor, reader: Actor) -> bool:
        group = self.group_of[source]
        if self.group_of.get(reader) is group:
            return self.stage_of[reader] <= self.stage_of[source]
        return bool(group.bridges) and reader not in group.pacers

    def weigh(self, recorded: set[Signal], watched: set[Signal]) -> None:
        """Decide whose error counts, and who is predicted."""
        network = self.network
        for connection, link in network.links:
            source, reader = network.owner[link.source], network.actors[connection.target.component]
            if source in self.group_of:
                self._weigh_link(link, source, reader)
                if isinstance(link.source, SmoothSignal):
                    bounds = (network.variable_of[link.source], connection.target.variable)
                    _narrow(link.source, bounds[0].minimum, bounds[0].maximum, 1.0, 0.0)
                    _narrow(link.source, bounds[1].minimum, bounds[1].maximum, link.gain, link.offset)
        for group in self.groups:
            on_ticks = self._rows_fall_on_ticks(group)
            for signal in group.signals:
                if signal in watched or isinstance(signal, Bridge) or (signal in recorded and not on_ticks):
                    signal.weight = max(signal.weight, INTERPOLATED)
            for member in group.members:
                if member.handover == STAIRS:
                    self._weigh_stairs(member)
            self._finish(group)

    def _weigh_link(self, link: Link, source: Actor, reader: Actor) -> None:
        signal, group = link.source, self.group_of[source]
        if reader in group.pacers:
            return  # read only where steps end
        if self._extrapolates(source, reader):
            repaid = False
            if self.group_of.get(reader) is group and isinstance(signal, SmoothSignal):
                group.predicted.append(signal)
                signal.repays = not self.settings.holds
                repaid = self.plan.integrates(reader.name) and not link.feeds_through
            signal.weight = max(signal.weight, REPAID if repaid else UNCORRECTED)
        elif self.group_of.get(reader) is not group or self.plan.integrates(reader.name):
            signal.weight = max(signal.weight, INTERPOLATED)
        if (
            self.settings.holds
            and isinstance(signal, SmoothSignal)
            and isinstance(reader, Member)
            and signal.weight
        ):
            signal.highest_degree, signal.weight = 0, UNCORRECTED

    def _weigh_stairs(self, member: Member) -> None:
        inputs = [link.signal for link in member.links if link.source.linear]
        for signal in (*inputs, *member.smooth_signals):
            if isinstance(signal, SmoothSignal):
                signal.weight = max(signal.weight, INTERPOLATED)
                signal.held_weight = STAIRCASE / self.settings.accuracy
        if not self.settings.step:
            member.prober = Prober(member.smooth_signals, self.settings.accuracy)
            for signal in member.smooth_signals:
                signal.follows_at_once = self.network.variable_of[signal].depends_on != frozenset()

    def _rows_fall_on_ticks(self, group: Group) -> bool:
        """Then no row is interpolated, and being recorded is no reason to shorten a step."""
        interval, clocks = self.settings.output_interval, self.rate_of[group].clocks
        if interval is None:
            return len(self.groups) == 1 and any(period <= self.settings.longest_step for period, _ in clocks)
        return any(
            is_multiple(interval, period) and interval > period / 2 and not offset
            for period, offset in clocks
        )

    def _finish(self, group: Group) -> None:
        group.predicted = list(dict.fromkeys([*group.predicted, *group.bridges]))
        for signal in group.signals:
            if self.rate_of[group].step or not self._error_can_be_seen(signal, group):
                signal.weight = 0.0
            if isinstance(signal, SmoothSignal):
                signal.fading = 1 / (STEPS_OF_FADING * self.base.ticks(self.settings.longest_step))
            signal.reach = group.controller.reach
            signal.weight /= self.settings.accuracy
        group.weighed = [signal for signal in group.signals if signal.weight]

    def _error_can_be_seen(self, signal: Signal, group: Group) -> bool:
        if signal.linear:
            return True
        # A held signal's change is located only by going back, and only if nobody announces it.
        told = self.network.owner[signal].participant.description.capabilities.events
        computed = self.network.variable_of[signal].role in (Role.OUTPUT, Role.LOCAL)
        return group.can_retry and computed and not told and not self.settings.holds

    def loop_for(self, knot: Knot, kind: type[Loop]) -> Loop:
        links = [link for connection in knot.torn for link in self._links_of[id(connection)]]
        torn = list(dict.fromkeys(link.source for link in links))
        return kind(knot, [self.network.actors[name] for name in knot.names], torn, self.settings)

    def agenda(self) -> list[Actor]:
        for knot in self.plan.at_instants:
            if knot.torn:
                loop = self.loop_for(knot, InstantLoop)
                for actor in loop.actors:
                    actor.loop = loop
        return [self.network.actors[name] for knot in self.plan.at_instants for name in knot.names]

    def close_loops(self, apparent: set[str], referee: Referee) -> None:
        """`apparent` names the participants of loops that initialisation showed to have no gain."""
        for knot in self.plan.while_stepping:
            if not knot.declared and apparent.issuperset(knot.names):
                continue
            loop = self.loop_for(knot, SteppingLoop)
            assert isinstance(loop, SteppingLoop)
            for member in loop.actors:
                member.saves = self.capabilities[member.name].rollback
            groups = {self.group_of[member] for member in loop.actors}
            names = ", ".join(knot.circular)
            if len(groups) > 1 or not loop.can_iterate:
                referee.lagging.update(loop.torn)
                self.notes.append(
                    f"The algebraic loop through {names} was solved at the start, but cannot be iterated "
                    "while stepping: its participants neither roll back together nor take negligible steps. "
                    "It lags by a step, and diverges if its gain is above 1."
                )
                continue
            groups.pop().stages[max(self.stage_of[member] for member in loop.actors)].loops.append(loop)
            for signal in loop.torn:
                if loop.repeats_steps and isinstance(signal, SmoothSignal):
                    signal.repays = False  # the step that stands is taken with its true course
            nudged = [] if loop.repeats_steps else [member for member in loop.actors if not member.has_events]
            for member in nudged:
                member.reserve = 64 * NEGLIGIBLE
            if nudged:
                self.notes.append(
                    f"The algebraic loop through {names} cannot repeat its steps without rollback. "
                    "Each step is taken with predicted inputs, and negligible steps solve it at its end."
                )

    def brief(self, referee: Referee) -> None:
        inner = self.plan.between_continuous()
        cycle = component_numbers(self.plan.continuous, map(ends, inner))
        for connection, link in self.network.links:
            referee.readers.setdefault(link.source, str(connection.target))
            from_member = self.network.owner[link.source] in self.group_of
            if from_member and not (link.source.linear or link.source.weight or self.settings.step):
                referee.unlocated[link.source] = None
            source, target = ends(connection)
            if source in cycle and cycle[source] == cycle.get(target):
                referee.fed_back.update(self.network.signals[key_of(connection.source)])
                referee.readers.update(
                    dict.fromkeys(self.network.signals[key_of(connection.source)], str(connection.target))
                )
        for group in self.groups:
            group.referee = referee
            looped = [
                signal
                for signal in group.predicted
                if isinstance(signal, SmoothSignal) and signal in referee.fed_back and signal.weight
            ]
            group.unlocated = [signal for signal in group.signals if signal in referee.unlocated]
            group.stability = Stability(looped, self.settings.accuracy)
            referee.quanta.update(dict.fromkeys(group.weighed, self.base.ticks(self.rate_of[group].quantum)))
        for actor in self.network.actors.values():
            actor.alarm = referee.alarm


def _narrow(signal: SmoothSignal, low: float | None, high: float | None, gain: float, offset: float) -> None:
    """Keep the signal's extrapolation where `gain * signal + offset` is within these bounds."""
    if gain:
        limits = (-math.inf if low is None else low, math.inf if high is None else high)
        least, most = sorted((limit - offset) / gain for limit in limits)
        signal.low, signal.high = max(signal.low, least), min(signal.high, most)
