"""A participant in its place: the wires in and out, and what it does at an instant."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

from ..participants.interface import STOPPED, Participant
from .constants import NEGLIGIBLE, NEVER, ROUNDING, Count, Ticks
from .history import Signal, Token

# Calls are timed so seldom that reading the clock costs under a hundredth of their own time.
SECONDS_BETWEEN_TIMINGS = 2e-4


class Timing:
    """Says which calls are timed: those that count `left` down to 0. Each stands for `stride` calls."""

    def __init__(self) -> None:
        self.stride = self.left = 1

    def plan(self, seconds_per_call: float) -> None:
        affordable = SECONDS_BETWEEN_TIMINGS / (seconds_per_call + 1e-8)
        # Odd, lest it keep step with a pattern of short and long calls.
        self.stride = self.left = int(min(affordable, 2.0 * self.stride)) | 1


class Link:
    """Feeds one real input from a signal."""

    def __init__(self, source: Signal, slot: int, gain: float, offset: float, feeds_through: bool) -> None:
        self.source = source
        self.signal = source  # or the bridge that stands in for it
        self.slot = slot
        self.gain = gain
        self.offset = offset
        self.feeds_through = feeds_through
        self.frozen = False  # the input must not move within a step
        self.seen_jumps = self.seen_corners = 0
        self.seen_value = 0.0


class TokenLink(Link):
    """Feeds an input from a value that is not real."""

    def __init__(self, source: Token, deliver: Callable[[Any], None], feeds_through: bool) -> None:
        Link.__init__(self, source, 0, 1.0, 0.0, feeds_through)
        self.token = source
        self.deliver = deliver


class Actor:
    """The common part of those that step (`Member`) and those that tick (`Sampler`)."""

    def __init__(self, participant: Participant, ticks_per_second: float) -> None:
        self.participant = participant
        self.name = participant.name
        self.ticks_per_second = ticks_per_second
        self.links: list[Link] = []
        self.token_links: list[TokenLink] = []
        self.signals: list[Signal] = []
        self.tokens: list[Token] = []
        self.loop: Any = None  # those with whom it must agree at an instant
        self.alarm: Any = None  # called with a signal that has left its bound
        self.reason = 0
        self.announced = math.inf
        self.event_time = self.due = self.stopped_at = NEVER
        self.calls = 0
        self.seconds = self.seconds_per_call = 0.0

    def is_pending(self, now: Ticks) -> bool:
        """Whether it has anything to do at this instant."""
        raise NotImplementedError

    def respond(self, now: Ticks) -> bool:
        """Act on the inputs as they are now. Tells whether an output jumped."""
        raise NotImplementedError

    def move_on(self, now: Ticks) -> None:
        """The response stands."""

    def deliver_tokens(self, now: Ticks) -> None:
        link: TokenLink
        for link in self.token_links:
            link.deliver(link.token.item_at(now))

    def show_outputs(self, now: Ticks) -> bool:
        signal: Signal
        token: Token
        jumped = False
        for signal in self.signals:
            value = self.participant.outputs[signal.slot]
            if signal.jump_to(value, now):
                jumped = True
            if not abs(value) <= signal.bound:
                self.alarm(signal, now)
        for token in self.tokens:
            if token.jump_to_item(self.participant.other_outputs[token.slot], now):
                jumped = True
        return jumped

    def update(self, now: Ticks, due: bool, tick: bool) -> None:
        if self.participant.update(now / self.ticks_per_second, due, tick) == STOPPED:
            self.stopped_at = now

    def read_announcement(self, now: Ticks) -> None:
        if self.participant.next_event != self.announced:
            self.announced = self.participant.next_event
            self.event_time = max(now, self._meant_tick(self.announced))

    def _meant_tick(self, seconds: float) -> Ticks:
        """A time such as 454 * 0.1 must fall on the same instant as the ticks that it is meant to meet."""
        ticks = self.to_ticks(seconds)
        excess = (ticks % NEGLIGIBLE + NEGLIGIBLE + ROUNDING) % NEGLIGIBLE - ROUNDING
        return ticks - excess if excess <= ROUNDING and ticks < NEVER else ticks

    def to_ticks(self, seconds: float) -> Ticks:
        ticks = seconds * self.ticks_per_second
        return round(ticks) if abs(ticks) < NEVER else NEVER

    def note_duration(self, seconds: float, stands_for: Count) -> None:
        """Of a call that was timed in place of so many."""
        self.seconds_per_call = seconds
        self.seconds += seconds * stands_for


class Sampler(Actor):
    """A sampled participant. It runs at its ticks and its own wake-ups, and its outputs are held."""

    def __init__(
        self, participant: Participant, ticks_per_second: float, first: Ticks, period: Ticks
    ) -> None:
        Actor.__init__(self, participant, ticks_per_second)
        self.period = period
        self.next_tick = self.due = first
        self.timing = Timing()

    def is_pending(self, now: Ticks) -> bool:
        return self.due == now

    def take_inputs(self, now: Ticks) -> None:
        link: Link
        for link in self.links:
            self.participant.inputs[link.slot] = link.gain * link.source.value_at(now) + link.offset
        self.deliver_tokens(now)

    def respond(self, now: Ticks) -> bool:
        self.take_inputs(now)
        self.timing.left -= 1
        started: float = 0.0 if self.timing.left > 0 else perf_counter()
        self.update(now, self.event_time == now, self.next_tick == now)
        self.calls += 1
        if started:
            self.note_duration(perf_counter() - started, self.timing.stride)
            self.timing.plan(self.seconds_per_call)
        return self.show_outputs(now)

    def move_on(self, now: Ticks) -> None:
        if self.next_tick == now:
            self.next_tick += self.period
        self.schedule(now)

    def schedule(self, now: Ticks) -> None:
        self.read_announcement(now)
        self.due = min(self.next_tick, self.event_time)
