"""Participants that step: how their inputs are handed over, and what is made of their answers."""

import math
from time import perf_counter
from typing import Any

from ..foundation.errors import RunError
from ..participants.interface import DISCARDED, EARLY, EVENT, STOPPED, Participant
from .actor import Actor, Link, TokenLink
from .constants import LATEST, MEAN, NEGLIGIBLE, NEVER, POLYNOMIAL, SHORTEST, STAIRS, Count, Ticks, rarely
from .history import Bundle, SmoothSignal, Token

MOST_PIECES = 4096
MOST_INNER_EVENTS = 100_000


def _value(link: Link, at: float) -> float:
    return link.level + at * (link.rise + at * link.bow)


def _mean(link: Link, start: float, end: float) -> float:
    mean_square = (start * (start + end) + end * end) / 3.0
    return link.level + link.rise * (0.5 * (start + end)) + link.bow * mean_square


class Feed:
    """Where a participant finds the newest value of one signal."""

    def __init__(self, link: Link, reader: Actor) -> None:
        self.signal = link.signal
        self.gain = link.gain
        self.offset = link.offset
        self.slot = link.slot
        self.values = reader.participant.inputs

    def deliver(self) -> None:
        self.values[self.slot] = self.gain * self.signal.last + self.offset


class Member(Actor):
    """One continuous participant of a group."""

    def __init__(self, participant: Participant, ticks_per_second: float, start: Ticks, stop: Ticks) -> None:
        Actor.__init__(self, participant, ticks_per_second)
        self.time = self.saved_time = self.start = self.end = start
        self.stop = stop
        self.reserve = 0  # ticks before the stop that are kept for negligible steps
        self.handover = LATEST
        self.ends_on_stair = False
        self.inner_step = NEVER
        self.saves = False  # it remembers its state before each step
        self.may_cut = False  # its group can end a step where this member had to
        self.may_shorten = False  # its group retries a discarded step with a shorter one
        self.tried = False  # it has stepped since it was last saved
        self.status = 0
        self.has_events = False
        self.can_nudge = False
        self.at_rest = True  # its group stands at the present instant
        self.event_waiting = self.touched = self.had_inner_event = False
        self.jolt = 0.0  # the largest relative jump of an input since its group last stepped
        self.smooth_signals: list[SmoothSignal] = []
        self.rippling: list[SmoothSignal] = []  # outputs that reveal the error of held inputs
        self.stair_time = NEVER
        self.feeds: list[Feed] = []
        self.outputs = Bundle([])
        self.one_call_before = -NEVER  # a step that ends before this time is a single call

    def prepare(self) -> None:
        """Work out what no step will change."""
        self.feeds = [Feed(link, self) for link in self.links]
        self.outputs = Bundle(self.signals, self.alarm)
        for signal in self.signals:
            signal.buffer = self.participant.outputs
        if self.handover == LATEST and self.inner_step == NEVER and not self.token_links:
            self.one_call_before = self.stop - self.reserve

    def step(self, start: Ticks, end: Ticks) -> int:
        """Advance to `end`. Anything but 0 tells the group that this member fell short."""
        self.take_inputs()
        return self._step(start, end, start / self.ticks_per_second, (end - start) / self.ticks_per_second)

    def _step(self, start: Ticks, end: Ticks, time: float, size: float) -> int:
        """`time` and `size` are the same step in seconds. For a single call, the inputs must be in place."""
        self.until_timed -= 1
        if rarely(self.until_timed <= 0):
            return self._advance_timed(start, end, time, size)
        return self._advance(start, end, time, size)

    def _advance_timed(self, start: Ticks, end: Ticks, time: float, size: float) -> int:
        started = perf_counter()
        status = self._advance(start, end, time, size)
        self.note_duration(perf_counter() - started)
        return status

    def _advance(self, start: Ticks, end: Ticks, time: float, size: float) -> int:
        self.start = start
        self.end = end
        if self.saves:
            self.participant.save()
            self.saved_time = self.time
            self.tried = True
        if end < self.one_call_before and not rarely(self.time != start):
            status = self._call_for(end, time, size)
        else:
            self._deliver_eager_tokens()
            status = self._cross(self.inner_step)
        return self._fall_short(status) if rarely(status) else 0

    def _cross(self, longest: Ticks) -> int:
        end = min(self.end, self.stop - self.reserve)
        handover = self.handover
        if handover == LATEST:
            self.take_inputs()
        else:
            if not self._fit_links() and handover == STAIRS:
                handover = MEAN
            self.stair_time = NEVER

        while self.time < end:
            until = end
            if rarely(end - self.time > longest):
                until = self.time + (end - self.time) // ((end - self.time - 1) // longest + 1)
            if handover == STAIRS and ((self.ends_on_stair and until == end) or end - self.start <= longest):
                status = self._climb_stairs(until)
            else:
                if handover != LATEST:
                    self._hand_over(until)
                status = self._call(until)
            if rarely(status):
                return status
        return 0

    def _fit_links(self) -> bool:
        """Fit each link's quadratic to the step. Tells whether any of them moves."""
        link: Link
        moving = False
        for link in self.links:
            first, middle, last = link.signal.first, link.signal.middle, link.signal.last
            link.level = link.gain * first + link.offset
            if not link.frozen:
                link.bow = 2.0 * link.gain * ((last - middle) - (middle - first))
                link.rise = link.gain * (last - first) - link.bow
                moving = moving or link.rise != 0.0 or link.bow != 0.0
        return moving

    def take_inputs(self) -> None:
        feed: Feed
        for feed in self.feeds:
            feed.deliver()

    def _hand_over(self, until: Ticks) -> None:
        link: Link
        per_tick = 1.0 / (self.end - self.start)
        begin = (self.time - self.start) * per_tick
        per_second = per_tick * self.ticks_per_second
        for link in self.links:
            if self.handover == POLYNOMIAL:
                self.participant.inputs[link.slot] = _value(link, begin)
                self.participant.slopes[link.slot] = (link.rise + 2.0 * begin * link.bow) * per_second
                self.participant.curvatures[link.slot] = 2.0 * link.bow * per_second * per_second
            else:
                self.participant.inputs[link.slot] = _mean(link, begin, (until - self.start) * per_tick)

    def _climb_stairs(self, until: Ticks) -> int:
        link: Link
        signal: SmoothSignal
        stair = until - (until - self.time) // 3
        if stair < until:
            begin = self._part_done()
            for link in self.links:
                top = _value(link, 1.0)
                self.participant.inputs[link.slot] = top + 1.5 * (_mean(link, begin, 1.0) - top)
            status = self._call(stair)
            if rarely(status):
                return status
            if self.rippling and begin < 0.01:
                self.stair_time = stair
                for signal in self.rippling:
                    signal.stair_value = self.participant.outputs[signal.slot]
        for link in self.links:
            self.participant.inputs[link.slot] = _value(link, 1.0)
        return self._call(until)

    def _part_done(self) -> float:
        return (self.time - self.start) / (1.0 * (self.end - self.start)) if self.time != self.start else 0.0

    def _call(self, until: Ticks) -> int:
        time = self.time / self.ticks_per_second
        size = (until - self.time) / self.ticks_per_second
        return self._call_to_stop(time, size) if until == self.stop else self._call_for(until, time, size)

    def _call_to_stop(self, time: float, size: float) -> int:
        while time + size > self.stop / self.ticks_per_second:  # some FMUs refuse even a rounding error
            time, size = (math.nextafter(time, -math.inf), size) if time else (time, size * (1 - 1e-16))
        return self._call_for(self.stop, time, size)

    def _call_for(self, until: Ticks, time: float, size: float) -> int:
        self.calls += 1
        status = self.participant.step(time, size)
        if rarely(status):
            self._note_time_reached(until, status)
        else:
            self.time = until
        return status

    def _note_time_reached(self, until: Ticks, status: Count) -> None:
        if status == EVENT:
            self.time = until
        elif status != DISCARDED:
            self.time = min(until, max(self.time, self.to_ticks(self.participant.reached)))

    def _fall_short(self, status: Count) -> int:
        """Finish the step alone, unless the group can end it here. Returns what is left to the group."""
        longest = self.inner_step
        for _ in range(MOST_INNER_EVENTS):
            if status == STOPPED:
                self.stopped_at = self.time
                return status
            if status == DISCARDED:
                longest = min(longest, self.end - self.start) // 2
                if not self.saves or longest < max(1, (self.end - self.start) // MOST_PIECES):
                    raise self.refusal()
                if self.may_shorten:
                    return status
                self.restore()
                self.tried = True
            elif self._has_nearly_arrived():
                self.event_waiting = True
                return 0
            elif self.may_cut and self.time > self.start:
                self.event_waiting = True
                return EARLY
            else:
                self.had_inner_event = True
                self._update_inside_step()
            status = STOPPED if self.stopped_at < NEVER else self._cross(longest)
            if not status:
                return 0
        raise RunError(
            f"'{self.name}' has one event after another at t = {self.time / self.ticks_per_second:g} s and "
            "does not get on. Look in its model for a switch that chatters."
        )

    def _has_nearly_arrived(self) -> bool:
        left = min(self.end, self.stop - self.reserve) - self.time
        return left <= max(1e-6 * (self.end - self.start), SHORTEST)

    def _update_inside_step(self) -> None:
        link: Link
        if self.handover != LATEST:
            for link in self.links:
                self.participant.inputs[link.slot] = _value(link, self._part_done())
        self._settle(self.time)

    def refusal(self) -> RunError:
        remedy = (
            "Shorter steps did not help."
            if self.saves
            else "It cannot be retried without rollback and predicted inputs: give it a smaller max_step."
        )
        start, size = self.start / self.ticks_per_second, (self.end - self.start) / self.ticks_per_second
        log = "".join([f"\n  {line}" for line in self.participant.recent_log()])
        return RunError(f"'{self.name}' discarded the step of {size:g} s from t = {start:g} s. {remedy}{log}")

    def restore(self) -> None:
        self.participant.restore()
        self.time = self.saved_time
        self.stopped_at = NEVER
        self.tried = self.event_waiting = self.had_inner_event = False

    def _deliver_eager_tokens(self) -> None:
        link: TokenLink
        for link in self.token_links:
            if link.token.eager and link.token.time == self.start:
                link.deliver(link.token.next_item)

    def collect(self, end: Ticks) -> None:
        """Pass the outputs of the step to the signals."""
        smooth: SmoothSignal
        token: Token
        if self.stopped_at < end:
            end = max(self.stopped_at, self.start + 1)
        self.outputs.collect(end)
        for token in self.tokens:
            token.observe_item(self.participant.other_outputs[token.slot], end)
        if self.participant.wants_slopes:
            for smooth in self.smooth_signals:
                smooth.observe_slope(self.participant.output_slopes[smooth.slot] / self.ticks_per_second)

    def is_pending(self, now: Ticks) -> bool:
        link: Link
        if not self.at_rest or self.stopped_at <= now:
            return False
        if self.event_waiting or self.touched or self.had_inner_event or self.event_time <= now:
            return True
        for link in self.links:
            if link.seen_jumps != link.signal.jumps:
                return True
            if link.feeds_through and link.seen_corners != link.signal.corners:
                return True
        for link in self.token_links:
            if link.seen_jumps != link.signal.jumps and link.signal.time <= now:
                return True
        return False

    def respond(self, now: Ticks) -> bool:
        signal: SmoothSignal
        own_cause = self.event_waiting or self.touched or self.event_time <= now
        shown = self._notice(self.links, now) | self._notice(self.token_links, now)
        if own_cause or self.had_inner_event:
            self.jolt = 1.0
        self.touched = self.had_inner_event = False
        for signal in self.smooth_signals:
            signal.restart()
        if own_cause or shown:
            self.deliver_tokens(now)
            if self.recompute(now):
                self.show_outputs(now)
        return True

    def acknowledge(self, now: Ticks) -> None:
        """A loop has been solved: the last small moves of its values need no answer."""
        self._notice(self.links, now)
        self._notice(self.token_links, now)

    def _notice(self, links: list, now: Ticks) -> bool:
        """Take note of the inputs that jumped, and tell whether outputs may follow at once."""
        link: Link
        shown = False
        for link in links:
            signal = link.signal
            if signal.time > now:
                continue
            if link.seen_jumps != signal.jumps:
                shown |= link.feeds_through or self.has_events
                size = 1.0 if signal.linear else abs(signal.value - link.seen_value) / signal.amplitude
                self.jolt = max(self.jolt, min(size, 1.0))
            link.seen_jumps, link.seen_corners, link.seen_value = signal.jumps, signal.corners, signal.value
        return shown

    def recompute(self, now: Ticks) -> bool:
        """Bring the outputs up to date with the newest inputs, if the participant has a legal way."""
        link: Link
        self.take_inputs()
        if self.has_events:
            self._settle(now)
            return True
        self.event_waiting = False
        self.event_time = NEVER
        if not self.can_nudge or self.time + NEGLIGIBLE > self.stop:
            return False
        for link in self.links:
            self.participant.slopes[link.slot] = self.participant.curvatures[link.slot] = 0.0
        status = self._call(self.time + NEGLIGIBLE)
        if status == DISCARDED:
            self.start, self.end = self.time, self.time + NEGLIGIBLE
            raise self.refusal()
        if status == STOPPED:
            self.stopped_at = now
        self.read_announcement(self.time)
        return True

    def _settle(self, now: Ticks) -> None:
        self.event_waiting = False
        due = self.event_time <= now
        self.update(self.time, due, False)
        if due:
            self.event_time = NEVER  # a participant that leaves its announcement standing is not asked again
        self.read_announcement(now)


class Stage:
    """Members that do not wait for each other. Jacobi has one stage; Gauss-Seidel one for each level."""

    def __init__(self, members: list[Member]) -> None:
        self.members = members
        self.loops: list[Any] = []  # the algebraic loops that close with this stage
        self.crew: Any = None  # threads, once they are found to pay
        self.feeds: list[Feed] = []
        self.outputs = Bundle([])
        self.has_extras = False  # more is to be done after a step than collecting real values

    def prepare(self) -> None:
        for member in self.members:
            member.prepare()
        self.feeds = [feed for each in self.members if each.one_call_before > -NEVER for feed in each.feeds]
        self.outputs = Bundle(
            [signal for each in self.members for signal in each.signals], self.members[0].alarm
        )
        extras = [each for each in self.members if each.tokens or each.participant.wants_slopes]
        self.has_extras = bool(extras or self.loops)


class Lineup:
    """A group's stages, in their order. It is in this module so that the members' steps can be inlined."""

    def __init__(self, stages: list[Stage]) -> None:
        self.stages = stages
        self.fell_short = stages[0].members[0]
        self.ticks_per_second = self.fell_short.ticks_per_second
        self.saw_stop = False

    def step(self, start: Ticks, end: Ticks) -> bool:
        """Tells whether all have taken the step. If not, `fell_short` is the member that hindered it."""
        stage: Stage
        member: Member
        feed: Feed
        time, size = start / self.ticks_per_second, (end - start) / self.ticks_per_second
        for stage in self.stages:
            if rarely(stage.crew is not None):
                if not self._step_side_by_side(stage, start, end):
                    return False
            else:
                for feed in stage.feeds:
                    feed.deliver()
                for member in stage.members:
                    status = member._step(start, end, time, size)
                    member.status = status
                    if rarely(status) and self._is_hindered_by(member):
                        return False
            if rarely(self.saw_stop or stage.has_extras):
                self._collect_in_full(stage, start, end)
            else:
                stage.outputs.collect(end)
        return True

    def _step_side_by_side(self, stage: Stage, start: Ticks, end: Ticks) -> bool:
        member: Member
        stage.crew.step(start, end)
        for member in stage.members:  # noqa: SIM110 (a generator would not be compiled to a plain loop)
            if member.status and self._is_hindered_by(member):
                return False
        return True

    def _is_hindered_by(self, member: Member) -> bool:
        if member.status == STOPPED:
            self.saw_stop = True
            return False
        self.fell_short = member
        return True

    def _collect_in_full(self, stage: Stage, start: Ticks, end: Ticks) -> None:
        member: Member
        for member in stage.members:
            member.collect(end)
        for loop in stage.loops:
            loop.close_step(start, end)
