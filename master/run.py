"""One run of a system: made ready, initialised, advanced and closed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from ..foundation.errors import RunError
from ..participants.description import Description
from ..participants.interface import STOPPED, Experiment, Participant
from .actor import Sampler
from .assembly import Assembly
from .blueprint import Blueprint, select_ports
from .constants import NEVER
from .loops import InitialLoop, evaluate_initially, take_initial_inputs
from .plan import Plan
from .ports import doubt_about_units
from .rates import group_by_rate
from .recording import RECORDED, WATCHED, Outlet, Recorder
from .referee import Referee
from .scenario import Scenario
from .scheduler import Scheduler
from .screening import screen
from .settings import Settings
from .tally import BUCKETS, Tally
from .threads import dismiss_crews, review_crews
from .timebase import TimeBase
from .wiring import Network

# The loop comes up for air this often: to write rows, show progress, and hear Ctrl-C.
_SECONDS_PER_STINT = 0.05


class Run:
    """`open_ended` leaves the participants without a stop time, for a run that may be resumed beyond it."""

    def __init__(
        self, blueprint: Blueprint, settings: Settings, outlet: Outlet, *, open_ended: bool = False
    ) -> None:
        self.blueprint = blueprint
        self.settings = settings
        self.outlet = outlet
        self.open_ended = open_ended
        self.notes: list[str] = []
        self.participants: dict[str, Participant] = {}
        self.recorders: list[Recorder] = []
        self.is_assembled = False
        self.created = perf_counter()
        self.load_seconds = self.stepping_seconds = 0.0

    def assemble(self, base: TimeBase | None = None) -> None:
        """Everything that can be refused as bad input is refused here."""
        settings, outlet = self.settings, self.outlet
        declared = {name: part.description for name, part in self.blueprint.parts.items()}
        select_ports(declared, [*(settings.record or ()), *outlet.observers.watch])
        self.parts, self.findings = screen(self.blueprint, settings, self.notes)
        values = {name: part.start_values(settings.seed) for name, part in self.parts.items()}
        for name, part in self.parts.items():
            participant = self.participants[name] = part.participant(settings.time_limit)
            participant.instantiate(values[name])

        self.descriptions = {name: self._described(name) for name in self.participants}
        self.blueprint = self.blueprint.rebound(self.descriptions)
        self.notes += filter(None, map(doubt_about_units, self.blueprint.connections))
        plan = Plan(self.descriptions, self.blueprint.connections)
        limits = {name: part.limits for name, part in self.parts.items()}
        changed = {change.port.component for change in self.blueprint.changes}
        rates = group_by_rate(plan, limits, settings, changed, self.notes)
        periods = [rate.step or rate.quantum for rate in rates]
        self.base = base or _time_base(settings, self.descriptions, periods)

        ports = {
            RECORDED: select_ports(self.descriptions, settings.record),
            WATCHED: select_ports(self.descriptions, outlet.observers.watch),
        }
        self.network = Network(
            self.participants, values, plan, [*ports[RECORDED], *ports[WATCHED]], settings, self.base
        )
        self._begin_initialization()
        self.assembly = Assembly(self.network, rates, self.descriptions, self.findings)
        recorders = {
            name: Recorder(name, ports[name], self.network, self.assembly.group_of, outlet)
            for name in ports
            if ports[name]
        }
        self.recorders = list(recorders.values())
        self.assembly.weigh(*(recorders[name].signals if name in recorders else set() for name in ports))
        self._make_scheduler()
        self.is_assembled = True

    def _begin_initialization(self) -> None:
        """Only then is it known what each participant can really do."""
        settings = self.settings
        tolerance = None if settings.holds and settings.step else settings.accuracy / 10
        stop = None if self.open_ended else settings.stop
        experiment = Experiment(settings.start, stop, tolerance, settings.holds)
        for name, participant in self.participants.items():
            participant.begin_initialization(experiment)
            self.descriptions[name] = self._described(name)

    def _described(self, name: str) -> Description:
        return self.findings[name].corrected(self.participants[name].description)

    def _make_scheduler(self) -> None:
        settings, base, assembly = self.settings, self.base, self.assembly
        start, stop = base.ticks(settings.start), base.ticks(settings.stop)
        reasons = self._name_reasons()
        counts = self.outlet.allocate("counts", 1, len(reasons)).view(np.int64)[0]
        self.tally = Tally(reasons, counts, self.outlet.allocate("history", BUCKETS, 3).view(np.int64))
        tolerance = None if settings.step else settings.accuracy
        self.referee = Referee(self.tally, base.ticks_per_second, stop - start, tolerance)
        assembly.brief(self.referee)
        self.scheduler = Scheduler(assembly.groups, assembly.agenda(), self.tally, start, stop)
        self.scheduler.traces = [recorder.trace for recorder in self.recorders]
        self.scenario = Scenario(self.blueprint.changes, assembly, self.notes)
        self.scheduler.apply_changes = self.scenario.apply
        self.scheduler.next_change = self.scenario.announce()

    def _name_reasons(self) -> list[str]:
        limit = "fixed step" if self.settings.step else "step limit"
        reasons = ["end time", "scenario change", "located event", limit, "restart after a jump"]
        for actor in self.network.actors.values():
            actor.reason = len(reasons)
            reasons.append(f"{'tick' if isinstance(actor, Sampler) else 'event'} of {actor.name}")
        for group in self.assembly.groups:
            for signal in group.weighed:
                signal.reason = len(reasons)
                reasons.append(signal.name)
        return reasons

    def initialize(self) -> None:
        """Bring every participant out of initialisation, with consistent inputs. No tick has run yet."""
        actors, now = self.network.actors, self.scheduler.now
        apparent: set[str] = set()
        for knot in self.network.plan.at_initialization:
            if knot.torn:
                loop = self.assembly.loop_for(knot, InitialLoop)
                assert isinstance(loop, InitialLoop)
                if not loop.settle(now):
                    apparent.update(knot.names)
            elif self.network.plan.outgoing[knot.names[0]]:
                evaluate_initially(actors[knot.names[0]], now)
        self.assembly.close_loops(apparent, self.referee)

        for actor in actors.values():
            take_initial_inputs(actor, now)
        for group in self.assembly.groups:
            for bridge in group.bridges:
                bridge.latest = bridge.source.value
                bridge.rejoin(now, True)
            for member in group.members:
                member.acknowledge(now)
        for actor in actors.values():
            if actor.participant.end_initialization() == STOPPED:
                actor.stopped_at = self.scheduler.stop = now
            actor.show_outputs(now)
            actor.read_announcement(now)
            if isinstance(actor, Sampler):
                actor.schedule(now)
        for group in self.assembly.groups:
            group.prepare()

    def go_live(self) -> None:
        self.outlet.open()
        self.load_seconds = perf_counter() - self.created

    @property
    def time(self) -> float:
        return self.base.seconds(self.scheduler.now) if self.is_assembled else self.settings.start

    def stints(self, until: float) -> Iterable[None]:
        """Advance to `until`, pausing many times a second."""
        scheduler, pause = self.scheduler, self.base.ticks(until)
        while scheduler.now < min(pause, scheduler.stop):
            started = perf_counter()
            try:
                # The first stints are short, so that expensive steps get their threads early.
                scheduler.advance(pause, min(_SECONDS_PER_STINT, 1e-3 + self.stepping_seconds))
            finally:
                self.flush()
                self.stepping_seconds += perf_counter() - started
            self.referee.require_progress(scheduler.now, scheduler.reason)
            if self.settings.threads:
                review_crews(self.assembly.groups)
            self.outlet.progress(self.time)
            yield

    def flush(self) -> None:
        for recorder in self.recorders:
            recorder.flush()

    def check_time_limit(self) -> None:
        limit = self.settings.time_limit or math.inf
        if perf_counter() - self.created > limit and self.scheduler.now < self.scheduler.stop:
            raise RunError(time_limit_message(limit, self.time))

    def who_stopped(self) -> str | None:
        actors = self.network.actors.values() if self.is_assembled else ()
        return next((actor.name for actor in actors if actor.stopped_at < NEVER), None)

    def close(self) -> list[str]:
        """Free everything. What goes wrong in that costs no results, and comes back as warnings."""
        if self.is_assembled:
            dismiss_crews(self.assembly.groups)
        late = []
        for participant in reversed(self.participants.values()):
            known = len(participant.warnings)
            participant.close()
            late += [about(participant.name, warning) for warning in participant.warnings[known:]]
        return late


def about(name: str, warning: str) -> str:
    return warning if warning.startswith(f"'{name}'") else f"'{name}': {warning}"


def time_limit_message(limit: float, time: float) -> str:
    return (
        f"The time limit of {limit:g} s ran out at t = {time:g} s. Raise time_limit, or loosen the tolerance."
    )


def _time_base(settings: Settings, descriptions: Mapping[str, Description], steps: list[float]) -> TimeBase:
    periods: list[Any] = [*steps, settings.step, settings.output_interval]
    for description in descriptions.values():
        periods += [description.capabilities.sample_time, description.capabilities.sample_offset]
    return TimeBase.covering(max(abs(settings.start), abs(settings.stop)), filter(None, periods))
