"""The one stepping loop. Time moves from instant to instant; at each, ticks and events are settled."""

from collections.abc import Callable
from time import perf_counter

from ..foundation.errors import RunError
from .actor import Actor, Sampler
from .bridge import Bridge
from .constants import CHANGE, END, NEVER, Ticks
from .group import Group
from .member import Member
from .tally import Tally
from .trace import Trace

MOST_PASSES = 1000


class Scheduler:
    """`agenda` lists every actor so that, at an instant, sources come before those who follow them."""

    def __init__(
        self, groups: list[Group], agenda: list[Actor], tally: Tally, start: Ticks, stop: Ticks
    ) -> None:
        self.groups = groups
        self.waiting: list[Group] = [group for group in groups if group.bridges]
        self.agenda = agenda
        self.samplers: list[Sampler] = [actor for actor in agenda if isinstance(actor, Sampler)]
        self.tally = tally
        self.traces: list[Trace] = []
        self.now = start
        self.stop = stop
        self.reason = END
        self.next_change = NEVER
        self.breather = NEVER  # `advance` returns at the first instant from this time on
        self.apply_changes: Callable[[Ticks], Ticks] = lambda now: NEVER  # returns the next one's time

    def begin(self) -> None:
        """Settle the first instant, and record it."""
        trace: Trace
        self.settle()
        for trace in self.traces:
            trace.open_row_at(self.now, True, self.now == self.stop)
            trace.fill()

    def advance(self, pause: Ticks, seconds: float) -> None:
        """Step towards `pause`. Returns after about `seconds`, or when rows should be taken away."""
        trace: Trace
        checked = perf_counter()
        deadline = checked + seconds
        until_check = 1
        while self.now < min(pause, self.stop, self.breather):
            self._step(min(pause, self.stop))
            for trace in self.traces:
                if trace.is_half_full():
                    return
            until_check -= 1
            if not until_check:
                clock = perf_counter()
                if clock > deadline:
                    return
                until_check = 1 if clock - checked > 2e-3 else 16
                checked = clock

    def _step(self, pause: Ticks) -> None:
        trace: Trace
        now = self._next_instant(pause)
        for trace in self.traces:
            trace.open_rows_before(now)
        if self.waiting:
            now = self._catch_up(now, pause)
        if now > self.now:
            self.tally.count(now, now - self.now, self.reason)
        elif self.now == self.stop:
            return  # a participant stopped without getting any further
        self.now = now
        jumped = False
        if self.waiting or self._is_eventful():
            for trace in self.traces:
                trace.fill()
            jumped = self.settle()
        for trace in self.traces:
            trace.open_row_at(now, jumped, now == self.stop)
            trace.fill()

    def _next_instant(self, pause: Ticks) -> Ticks:
        """Let the leading groups step, and find the earliest time at which anything ends or is due."""
        group: Group
        sampler: Sampler
        now = NEVER
        for group in self.groups:
            if group.end == self.now:
                group.open(pause, self.stop)
            if not group.bridges and group.time < group.end <= pause:
                group.step()
                self.stop = min(self.stop, group.stopped_at)
            if group.end < now:
                now, self.reason = group.end, group.reason
        for sampler in self.samplers:
            if sampler.due < now:
                now, self.reason = sampler.due, sampler.reason
        if self.next_change < now:
            now, self.reason = self.next_change, CHANGE
        if min(pause, self.stop) < now:
            now, self.reason = min(pause, self.stop), END
        return now

    def _catch_up(self, now: Ticks, pause: Ticks) -> Ticks:
        """Step the groups whose window ends here. Returns the instant, which a stop may bring forward."""
        group: Group
        bridge: Bridge
        trace: Trace
        for group in self.waiting:
            if now == group.time:
                continue
            due = group.end == now or (group.flexible and now >= min(pause, self.stop))
            for bridge in group.bridges:
                bridge.follow(now)
                due |= group.flexible and bridge.has_strayed(now)
            if due:
                group.catch_up(now)
                if group.stopped_at < self.stop:
                    self.stop = max(group.stopped_at, self.now)
        if self.stop < now:
            for trace in self.traces:
                trace.drop_rows_from(self.stop)
                if trace.both_sides and self.stop > self.now:
                    trace.open_row(self.stop)
        return min(now, self.stop)

    def _is_eventful(self) -> bool:
        group: Group
        sampler: Sampler
        for sampler in self.samplers:
            if sampler.due == self.now:
                return True
        for group in self.groups:
            if group.unsettled and group.time == self.now:
                return True
        return self.next_change <= self.now

    def settle(self) -> bool:
        """Let every actor respond until all are quiet. Tells whether any did."""
        actor: Actor
        now = self.now
        if self.next_change <= now:
            self.next_change = self.apply_changes(now)
        self._mark_those_at_rest()
        for passes in range(MOST_PASSES):
            quiet = True
            for actor in self.agenda:
                if actor.is_pending(now):
                    quiet = False
                    self._respond(actor)
            if self.waiting and self._cross_bridges():
                quiet = False
            if quiet:
                return passes > 0
        restless = ", ".join([f"'{other.name}'" for other in self.agenda if other.is_pending(now)])
        raise RunError(
            f"At t = {now / self.agenda[0].ticks_per_second:g} s the events of {restless} set each other off "
            "without end. Put a delay between them, or wake them at a later time."
        )

    def _respond(self, actor: Actor) -> None:
        if actor.loop is None:
            actor.respond(self.now)
            actor.move_on(self.now)
        else:
            actor.loop.settle(self.now)
        if actor.stopped_at <= self.now:
            self.stop = self.now

    def _mark_those_at_rest(self) -> None:
        group: Group
        member: Member
        for group in self.groups:
            at_rest = group.time == self.now
            if at_rest:
                group.unsettled, group.jolted = False, True
            for member in group.members:
                member.at_rest = at_rest

    def _cross_bridges(self) -> bool:
        """Carry this instant's jumps to the groups that wait. Tells whether there were any."""
        group: Group
        bridge: Bridge
        crossed = False
        for group in self.waiting:
            for bridge in group.bridges:
                if group.flexible and group.time < self.now and bridge.has_jumped(self.now):
                    group.catch_up(self.now)
                    self.stop = min(self.stop, max(group.stopped_at, self.now))
                    self._mark_those_at_rest()
                    crossed = True
            for bridge in group.bridges:
                if bridge.rejoin(self.now, group.time == self.now):
                    crossed = True
        return crossed
