"""Participants that step together: try a step, judge it, and keep it or go back."""

from typing import Any

from ..foundation.errors import RunError
from ..participants.interface import DISCARDED, EARLY
from .actor import Actor
from .bridge import Bridge
from .bundle import Bundle
from .constants import CHANGE, END, LIMIT, LOCATED, NEVER, RESTART, SHORTEST, Ticks, rarely
from .controller import StepController
from .history import Signal
from .lineup import Lineup, Stage
from .member import Member
from .stability import Stability
from .trace import Lane

# A failing step may be the fault of an extrapolated input, so it gets this many shorter tries.
SECOND_CHANCES = 3
# So many members fit in a processor's nearest cache. In a larger group each has another's data fetched, as
# many places ahead as it takes for memory to answer.
FIT_IN_THE_CACHE, FETCHED_AHEAD = 32, 3


class Group:
    """Members with one clock and one step controller.

    A group that reads no other group leads: it steps first, and the others interpolate. One that does
    waits until time has reached its step's end, and so knows the true mean of its inputs.
    """

    def __init__(self, stages: list[Stage], controller: StepController, start: Ticks) -> None:
        self.stages = stages
        self.lineup = Lineup(stages)
        self.members: list[Member] = [member for stage in stages for member in stage.members]
        self.controller = controller
        self.stability = Stability([], 0.0)
        self.time = self.end = start
        self.signals: list[Signal] = []  # all that its members write, and its bridges
        self.bundle = Bundle(self.signals)
        self.predicted: list[Signal] = []
        self.weighed: list[Signal] = []  # those whose error counts
        self.unlocated: list[Signal] = []  # held ones that others read, whose changes it cannot step back for
        self.bridges: list[Bridge] = []
        self.pacers: list[Actor] = []  # it lands where any of these is due
        self.announcers: list[Member] = []
        self.token_readers: list[Member] = []
        self.lanes: list[Lane] = []
        self.referee: Any = None  # hears of missed tolerances
        self.flexible = True  # it can end a step anywhere
        self.can_retry = False
        self.next_change = self.stopped_at = NEVER
        self.unsettled = False  # something is left to do at the end of its step
        self.jolted = False
        self.reason = self.error_reason = self.landing_reason = RESTART
        self.rejected = 0
        self.failures = 0
        self.failed_before = start

    def prepare(self) -> None:
        """To be called once the group is fully equipped, and before its first step."""
        undoers = [member for member in self.members if member.saves or member.may_cut]
        loops = [loop for stage in self.stages for loop in stage.loops]
        for stage in self.stages:
            stage.prepare(bool(undoers or loops))
        kept = {signal for stage in self.stages if stage.is_final for signal in stage.outputs.signals}
        self.bundle = Bundle([signal for signal in self.signals if signal not in kept])
        self.lineup = Lineup(self.stages)
        if len(self.members) > FIT_IN_THE_CACHE:
            for member, follower in zip(self.members, self.members[FETCHED_AHEAD:], strict=False):
                member.participant.note_follower(follower.participant)

    def open(self, pause: Ticks, stop: Ticks) -> None:
        """Plan the step that starts here."""
        member: Member
        bridge: Bridge
        if self.jolted:
            self._restart()
        for member in self.token_readers:
            member.deliver_tokens(self.time)
        for bridge in self.bridges:
            bridge.open(self.time)
        self._propose(self._landing(pause) if self.flexible else self._landing_on_grid(pause, stop))

    def _restart(self) -> None:
        member: Member
        signal: Signal
        jolt = 0.0
        for member in self.members:
            jolt = max(jolt, member.jolt)
            member.jolt = 0.0
        if jolt and self.weighed:
            self.controller.restart(self.time, jolt)
            self.error_reason = RESTART
            for signal in self.weighed:
                signal.reach = self.controller.reach
        self.jolted = False

    def _landing(self, pause: Ticks) -> Ticks:
        pacer: Actor
        member: Member
        landing = min(pause, self.next_change)
        self.landing_reason = END if landing == pause else CHANGE
        for pacer in self.pacers:
            if pacer.due < landing:
                landing, self.landing_reason = pacer.due, pacer.reason
        for member in self.announcers:
            if self.time < member.event_time < landing:
                landing, self.landing_reason = member.event_time, member.reason
        return landing

    def _landing_on_grid(self, pause: Ticks, stop: Ticks) -> Ticks:
        """What falls between the multiples of its members' inner step is heard at the next."""
        quantum = self.lineup.span.quantum
        if quantum == 1:
            self.landing_reason = END
            return stop
        ahead = self._landing(pause) - self.time
        return min(self.time + (ahead + quantum - 1) // quantum * quantum, stop)

    def _propose(self, landing: Ticks) -> None:
        self.end = self.controller.propose(self.time, landing)
        if self.end == landing:
            self.reason = self.landing_reason
        else:
            self.reason = LIMIT if self.controller.at_limit else self.error_reason

    def _propose_shorter(self) -> None:
        self.end = self.controller.propose(self.time, self.end - 1)
        self.reason = self.error_reason

    def catch_up(self, now: Ticks) -> None:
        """Step to `now`, in as many steps as it takes."""
        self.end = now
        self.step()
        while self.time < now and self.stopped_at == NEVER:
            self._handle_events_alone()
            self._propose(now)
            self.step()

    def _handle_events_alone(self) -> None:
        member: Member
        for member in self.members:
            member.at_rest = True
            if member.is_pending(self.time):
                member.respond(self.time)
        self._restart()

    def step(self) -> None:
        """Take one step: to `end`, or less if that proves too far."""
        member: Member
        lane: Lane
        while rarely(not self._attempt()):
            self.rejected += 1
            self._go_back()
        if self.bundle.accept():
            self._note_changes()
        self.time = self.end
        for member in self.announcers:
            member.read_announcement(self.time)
            if member.event_waiting or member.had_inner_event or member.event_time <= self.time:
                self.unsettled = True
        if rarely(self.lineup.saw_stop):
            for member in self.members:
                self.stopped_at = min(self.stopped_at, member.stopped_at)
        if rarely(self.controller.found_jump):
            self._restart_after_jump()
        for lane in self.lanes:
            lane.known_until = self.time
            lane.fill()

    def _note_changes(self) -> None:
        signal: Signal
        self.unsettled = True
        for signal in self.unlocated:
            if signal.surprises:
                self.controller.is_wary = True

    def _go_back(self) -> None:
        member: Member
        signal: Signal
        for member in self.members:
            if member.tried and member.start == self.time:
                member.restore()
        for signal in self.signals:
            signal.withdraw()

    def _attempt(self) -> bool:
        signal: Signal
        for signal in self.predicted:
            signal.predict(self.end)
        taken = self._take_forgivingly() if self.can_retry else self._take()
        return taken and self._judge()

    def _take(self) -> bool:
        return self.lineup.step(self.time, self.end) or self._cut(self.lineup.fell_short)

    def _take_forgivingly(self) -> bool:
        try:
            return self._take()
        except RunError as failure:
            self._forgive(failure)
            return False

    def _judge(self) -> bool:
        signal: Signal
        error = 0.0
        order = 4
        for signal in self.weighed:
            if signal.error > error:
                error, order, self.error_reason = signal.error, signal.order, signal.reason
        planned = self.controller.size
        if not self.controller.judge(self.time, self.end, error, order, self.can_retry):
            self.referee.suspect_noise(self._signal_with(error))
            self._propose_shorter()
            return False
        if self.stability.signals:
            step = max(1.0 * (self.end - self.time), min(planned, self.controller.size))
            self.controller.size = min(self.controller.size, step * self.stability.allowed_growth())
        if rarely(error > 1.0):
            self._put_up_with(self._signal_with(error))
        return True

    def _put_up_with(self, signal: Signal) -> None:
        self.referee.missed(signal, self.time, self.end, self.controller.found_jump)
        if self.end - self.time > self.controller.wary_size and self.referee.has_switched(signal):
            self.controller.is_wary = True

    def _signal_with(self, error: float) -> Signal:
        signal: Signal
        for signal in self.weighed:
            if signal.error == error:
                return signal
        raise ValueError(error)

    def _cut(self, member: Member) -> bool:
        """End the step where `member` had to. Tells whether the step can still be kept."""
        if member.status == DISCARDED:
            if not self.controller.shorten(self.time, self.end):
                raise member.refusal()
            self.error_reason = member.reason
            self._propose_shorter()
            return False
        assert member.status == EARLY
        self.reason = LOCATED
        if len(self.members) > 1:
            # A retry that ended on the very time might stop a hair short of the event, again and again.
            self.end = member.time + SHORTEST // 2
            return False
        self.end = member.time
        member.collect(self.end)
        return True

    def _forgive(self, failure: RunError) -> None:
        if self.time >= self.failed_before:
            self.failures, self.failed_before = 0, self.end
        self.failures += 1
        if self.failures > SECOND_CHANCES or not self.controller.shorten(self.time, self.end):
            raise failure
        try:
            self._go_back()
        except RunError:
            raise failure from None
        self._propose_shorter()

    def _restart_after_jump(self) -> None:
        member: Member
        signal: Signal
        for member in self.members:
            for signal in member.signals:
                if signal.error > 1.0:
                    signal.jumps += 1
                    member.had_inner_event = self.unsettled = True
