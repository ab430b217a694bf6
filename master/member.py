"""Participants that step: how their inputs are handed over, and what is made of their answers."""

from math import inf
from time import perf_counter

from ..foundation.errors import RunError
from ..participants.interface import DISCARDED, EARLY, EVENT, STOPPED, Participant
from .actor import Actor, Link, TokenLink
from .bundle import Bundle
from .constants import LATEST, MEAN, NEGLIGIBLE, NEVER, POLYNOMIAL, SHORTEST, STAIRS, Count, Ticks, rarely
from .history import SmoothSignal, Token
from .prober import Prober
from .span import Span

MOST_PIECES = 4096
MOST_INNER_EVENTS = 100_000


class Feed:
    """Puts one signal into one input. `first`, `middle` and `last` are its course over the next call."""

    def __init__(self, link: Link, reader: Actor) -> None:
        self.signal = link.signal
        self.gain = link.gain
        self.offset = link.offset
        self.slot = link.slot
        self.frozen = link.frozen
        self.values = reader.participant.inputs
        self.first = self.middle = self.last = 0.0
        self.low, self.high = -inf, inf
        if isinstance(link.source, SmoothSignal):
            self.low, self.high = link.source.low, link.source.high

    def put(self, value: float) -> None:
        self.values[self.slot] = self.gain * value + self.offset

    def put_within_bounds(self, value: float) -> None:
        """For a value of our own making, which may overshoot where the signal runs into a bound."""
        if rarely(not self.low <= value <= self.high) and self.low <= self.last <= self.high:
            value = min(max(value, self.low), self.high)
        self.put(value)

    def follow(self) -> bool:
        """Take the signal's course over the whole step. Tells whether it moves."""
        self.first = self.signal.first
        if rarely(self.frozen):
            self.middle = self.last = self.first
            return False
        self.middle, self.last = self.signal.middle, self.signal.last
        return self.last != self.first or self.middle != self.first

    def narrow(self, begin: float, end: float) -> None:
        """Keep only this part of the course, which runs from 0 to 1."""
        self.first, self.middle, self.last = self.at(begin), self.at(0.5 * (begin + end)), self.at(end)

    def at(self, part: float) -> float:
        return self.first + part * (self.last - self.first + (part - 1.0) * self.bow())

    def lower_stair(self, span: Span) -> float:
        """What makes the mean right, if the upper stair has the last value."""
        return self.last + span.lift * (1.0 / 6.0) * (
            self.first - self.last + 4.0 * (self.middle - self.last)
        )

    def bow(self) -> float:
        return 2.0 * ((self.last - self.middle) - (self.middle - self.first))


class Member(Actor):
    """One continuous participant of a group."""

    def __init__(self, participant: Participant, ticks_per_second: float, start: Ticks, stop: Ticks) -> None:
        Actor.__init__(self, participant, ticks_per_second)
        self.time = self.saved_time = self.start = self.end = start
        self.stop = stop
        self.reserve = 0  # ticks before the stop that are kept for negligible steps
        self.handover = LATEST
        self.single_handover = MEAN  # for a step that is too short for stairs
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
        self.prober = Prober([], 0.0)
        self.feeds: list[Feed] = []
        self.outputs = Bundle([])
        self.piece = Span(ticks_per_second, stop, 1, True)
        self.brief = Span(ticks_per_second, stop, 1, False)
        self.whole_until = -NEVER  # a step that ends by this time is not cut into pieces

    def prepare(self) -> None:
        """Work out what no step will change."""
        self.feeds = [Feed(link, self) for link in self.links]
        self.outputs = Bundle(self.signals, self.alarm)
        for signal in self.signals:
            signal.buffer = self.participant.outputs
        if self.inner_step == NEVER and not self.token_links:
            self.whole_until = self.stop - self.reserve

    def is_plain(self) -> bool:
        """Whether its every step is just its newest inputs and one call."""
        special = self.saves or self.has_events or self.can_nudge
        return self.handover == LATEST and self.whole_until == self.stop and not special

    def step_timed(self, span: Span, stands_for: Count) -> int:
        """`step`, with a duration that counts for so many steps."""
        started = perf_counter()
        status = self.step(span)
        self.note_duration(perf_counter() - started, stands_for)
        return status

    def step(self, span: Span) -> int:
        """Advance to the span's end. Anything but 0 tells the group that this member fell short."""
        self.start, self.end = span.start, span.end
        if self.saves:
            self.participant.save()
            self.saved_time = self.time
            self.tried = True
        if rarely(span.end > self.whole_until or self.time != span.start):
            self._deliver_eager_tokens()
            status = self._step_in_pieces(self.inner_step)
        else:
            status = self._take(span, self._follow_signals())
        return self._fall_short(status) if rarely(status) else 0

    def conclude(self, span: Span, status: Count) -> int:
        """What `step` would return, for a step that the participant took in a team."""
        self.start, self.end = span.start, span.end
        self._note_call(span.end, status)
        return self._fall_short(status) if status else 0

    def _follow_signals(self) -> int:
        """Returns the handover that this step needs."""
        feed: Feed
        if self.handover == LATEST:
            return LATEST
        moving = False
        for feed in self.feeds:
            moving |= feed.follow()
        return MEAN if self.handover == STAIRS and not moving else self.handover

    def _step_in_pieces(self, longest: Ticks) -> int:
        smooth: SmoothSignal
        end = min(self.end, self.stop - self.reserve)
        for smooth in self.prober.signals:
            smooth.stair_time = NEVER
        while self.time < end:
            even = (end - self.time) // ((end - self.time - 1) // longest + 1)
            until = min(self.time + self.piece.nearest_whole(even), end) if even < end - self.time else end
            handover = self._follow_part(until)
            if (
                handover == STAIRS
                and end - self.start > longest
                and not (self.ends_on_stair and until == end)
            ):
                handover = MEAN
            self.piece.cover(self.time, until)
            status = self._take(self.piece, handover)
            if status:
                return status
        return 0

    def _follow_part(self, until: Ticks) -> int:
        feed: Feed
        handover = self._follow_signals()
        if handover != LATEST:
            length = 1.0 * (self.end - self.start)
            for feed in self.feeds:
                feed.narrow((self.time - self.start) / length, (until - self.start) / length)
        return handover

    def _take(self, span: Span, handover: Count) -> int:
        feed: Feed
        if handover == STAIRS:
            if span.stair < span.end:
                return self._climb_stairs(span)
            handover = self.single_handover
        if handover == POLYNOMIAL:
            self._hand_over_polynomials(1.0 / span.size)
        elif handover == LATEST:
            self.take_inputs()
        else:
            for feed in self.feeds:
                feed.put_within_bounds(feed.middle + feed.bow() * (1.0 / 12.0))
        return self._call(span.end, span.time, span.size)

    def take_inputs(self) -> None:
        feed: Feed
        for feed in self.feeds:
            feed.put(feed.signal.last)

    def _hand_over_polynomials(self, per_second: float) -> None:
        feed: Feed
        for feed in self.feeds:
            feed.put(feed.first)
            gain, bow = feed.gain * per_second, feed.bow()
            self.participant.slopes[feed.slot] = gain * (feed.last - feed.first - bow)
            self.participant.curvatures[feed.slot] = 2.0 * gain * bow * per_second

    def _climb_stairs(self, span: Span) -> int:
        feed: Feed
        smooth: SmoothSignal
        is_whole = 100 * (span.start - self.start) < span.end - span.start
        if rarely(is_whole and self.prober.is_due(span)):
            status = self._climb_with_probe(span)
        else:
            for feed in self.feeds:
                feed.put_within_bounds(feed.lower_stair(span))
            status = self._call(span.stair, span.time, span.lower_size)
        if rarely(status):
            return status
        for smooth in self.prober.signals:
            smooth.stair_time = span.stair if is_whole else NEVER
            smooth.stair_value = smooth.buffer[smooth.slot]
        for feed in self.feeds:
            feed.put(feed.last)
        return self._call(span.end, span.upper_time, span.upper_size)

    def _climb_with_probe(self, span: Span) -> int:
        """The lower stair, of which the last little part is the probe."""
        feed: Feed
        smooth: SmoothSignal
        change = 0.0
        for feed in self.feeds:
            change = max(change, abs(feed.last - feed.first) / feed.signal.amplitude)
        length = self.prober.length_in(span, change)
        begin = span.stair - length
        for feed in self.feeds:
            excess = (feed.at(span.lower_share) - feed.lower_stair(span)) * length / (begin - span.start)
            feed.put_within_bounds(feed.lower_stair(span) - excess)
        status = self._call_until(begin)
        if status:
            return status
        for smooth in self.prober.signals:
            smooth.probe_time, smooth.probe_value = begin, smooth.buffer[smooth.slot]
        for feed in self.feeds:
            feed.put_within_bounds(feed.at(span.lower_share))
        return self._call_until(span.stair)

    def _call_until(self, until: Ticks) -> int:
        self.brief.cover(self.time, until)
        return self._call(until, self.brief.time, self.brief.size)

    def _call(self, until: Ticks, time: float, size: float) -> int:
        status = self.participant.step(time, size)
        self._note_call(until, status)
        return status

    def _note_call(self, until: Ticks, status: Count) -> None:
        self.calls += 1
        if rarely(status):
            self._note_time_reached(until, status)
        else:
            self.time = until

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
            status = STOPPED if self.stopped_at < NEVER else self._step_in_pieces(longest)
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
        feed: Feed
        if self._follow_part(self.end) != LATEST:
            for feed in self.feeds:
                feed.put(feed.first)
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
        try:
            status = self._call_until(self.time + NEGLIGIBLE)
            if status == DISCARDED:
                raise RunError(f"'{self.name}' discarded a step at t = {now / self.ticks_per_second:g} s.")
        except RunError as failure:
            raise RunError(
                f"{failure}\nThat step of {NEGLIGIBLE / self.ticks_per_second:g} s was to show a jump at "
                f"once. If '{self.name}' cannot take such short steps, give it a min_step."
            ) from failure.__cause__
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
