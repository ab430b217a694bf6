"""The order in which a group's members take one step."""

from typing import Any

from ..participants.interface import STOPPED
from ..participants.team import Team, form_team
from .actor import Timing
from .bundle import Bundle
from .constants import STAIRS, Ticks, rarely
from .member import Feed, Member
from .span import Span


class Stage:
    """Members that do not wait for each other. Jacobi has one stage; Gauss-Seidel one for each level."""

    def __init__(self, members: list[Member]) -> None:
        self.members = members
        self.loops: list[Any] = []  # the algebraic loops that close with this stage
        self.crew: Any = None  # threads, once they are found to pay
        self.team: Team = None  # type: ignore[assignment]
        self.feeds: list[Feed] = []
        self.outputs = Bundle([])
        self.has_extras = False  # more is to be done after a step than collecting real values
        self.is_final = False  # nothing can undo its step, so its outputs are accepted as they are collected

    def prepare(self, may_be_undone: bool) -> None:
        members = self.members
        for member in members:
            member.prepare()
        if len(members) > 1 and all([member.is_plain() for member in members]):  # noqa: C419
            self.team = form_team([member.participant for member in members])
            self.feeds = [feed for member in members for feed in member.feeds]
        self.outputs = Bundle([signal for member in members for signal in member.signals], members[0].alarm)
        extras = [member for member in members if member.tokens or member.participant.wants_slopes]
        self.has_extras = bool(extras or self.loops)
        self.is_final = self.outputs.is_plain() and not (may_be_undone or self.has_extras)


class Lineup:
    """A group's stages, in their order."""

    def __init__(self, stages: list[Stage]) -> None:
        self.stages = stages
        self.members: list[Member] = [member for stage in stages for member in stage.members]
        self.fell_short = self.members[0]
        has_stairs = STAIRS in [member.handover for member in self.members]
        piece = self.members[0].piece
        self.span = Span(piece.ticks_per_second, piece.stop, piece.quantum, has_stairs)
        self.saw_stop = False
        self.timing = Timing()

    def step(self, start: Ticks, end: Ticks) -> bool:
        """Tells whether all have taken the step. If not, `fell_short` is the member that hindered it."""
        stage: Stage
        self.span.cover(start, end)
        if rarely(not self.timing.left):
            self._plan_timing()
        self.timing.left -= 1
        for stage in self.stages:
            if rarely(stage.crew is not None):
                stage.crew.step(self.span)
                done = self._is_unhindered(stage)
            elif stage.team is not None and self.timing.left:
                done = self._step_as_team(stage)
            else:
                done = self._step_in_turn(stage)
            if rarely(not done):
                return False
            if rarely(self.saw_stop or stage.has_extras):
                self._collect_in_full(stage)
            elif stage.is_final:
                stage.outputs.keep(end)
            else:
                stage.outputs.collect(end)
        return True

    def _plan_timing(self) -> None:
        member: Member
        seconds = 0.0
        for member in self.members:
            seconds += member.seconds_per_call
        self.timing.plan(seconds / len(self.members))

    def _step_in_turn(self, stage: Stage) -> bool:
        member: Member
        for member in stage.members:
            if rarely(not self.timing.left):
                member.status = member.step_timed(self.span, self.timing.stride)
            else:
                member.status = member.step(self.span)
            if rarely(member.status) and self._is_hindered_by(member):
                return False
        return True

    def _step_as_team(self, stage: Stage) -> bool:
        feed: Feed
        member: Member
        for feed in stage.feeds:
            feed.values[feed.slot] = feed.gain * feed.signal.last + feed.offset
        if rarely(not stage.team.step(self.span.time, self.span.size)):
            return self._conclude(stage)
        end = self.span.end
        for member in stage.members:
            member.time = end
            member.calls += 1
        return True

    def _conclude(self, stage: Stage) -> bool:
        for member, status in zip(stage.members, stage.team.take_statuses(), strict=True):
            member.status = member.conclude(self.span, status)
        return self._is_unhindered(stage)

    def _is_unhindered(self, stage: Stage) -> bool:
        member: Member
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

    def _collect_in_full(self, stage: Stage) -> None:
        member: Member
        for member in stage.members:
            member.collect(self.span.end)
        for loop in stage.loops:
            loop.close_step(self.span)
        if stage.is_final:
            stage.outputs.accept()
