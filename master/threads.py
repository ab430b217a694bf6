"""Stepping expensive, independent participants side by side."""

from __future__ import annotations

import importlib
import os
import threading
from collections.abc import Sequence
from typing import Any

from .group import Group
from .lineup import Stage
from .member import Member
from .span import Span

# Waking a thread and waiting for it costs some tens of microseconds.
_WORTH_A_THREAD = 2e-4


_Lookout: Any
try:
    _Lookout = importlib.import_module(".lookout", __package__).Lookout
except ImportError:
    _Lookout = None


class _Baton:
    """Passed from one thread to another. A bare lock is several times quicker than a queue."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._lock.acquire()
        self._lookout = _Lookout and _Lookout()

    def give(self) -> None:
        if self._lookout:
            self._lookout.tell()
        if self._lock.locked():
            self._lock.release()

    def take(self) -> None:
        if self._lookout:
            self._lookout.watch()
        self._lock.acquire()
        if self._lookout:
            self._lookout.forget()


class _Worker(threading.Thread):
    def __init__(self, members: Sequence[Member]) -> None:
        super().__init__(name="wetend-step", daemon=True)
        self.members = members
        self.span: Span | None = None
        self.failure: BaseException | None = None
        self.go, self.done = _Baton(), _Baton()
        self.start()

    def run(self) -> None:
        self.go.take()
        while self.span:
            self.failure = _step_all(self.members, self.span)
            self.done.give()
            self.go.take()


def _step_all(members: Sequence[Member], span: Span) -> BaseException | None:
    try:
        for member in members:
            member.status = member.step_timed(span, 1)
    except BaseException as failure:
        return failure
    return None


class Crew:
    """The calling thread takes the first share. Steps only read what is shared, so results are equal."""

    def __init__(self, shares: Sequence[Sequence[Member]]) -> None:
        self.own_share = shares[0]
        self.workers = [_Worker(share) for share in shares[1:]]

    def step(self, span: Span) -> None:
        for worker in self.workers:
            worker.span = span
            worker.go.give()
        failure = _step_all(self.own_share, span)
        for worker in self.workers:
            worker.done.take()
            failure = failure or worker.failure
        if failure:
            raise failure

    def dismiss(self) -> None:
        for worker in self.workers:
            worker.span = None
            worker.go.give()
        for worker in self.workers:
            worker.join()  # a step that is under way must end before its FMU is freed


def review_crews(groups: Sequence[Group]) -> None:
    """Give threads to the stages whose steps have proved expensive, and take them back if that passes."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in groups:
        for stage in group.stages:
            if stage.crew is not None:
                # Half of what it takes to get them, so that threads do not come and go at every review.
                busy = [m for m in stage.members if m.seconds_per_call > _WORTH_A_THREAD / 2]
                if len(busy) < 2:
                    _dismiss(stage)
            elif len(stage.members) > 1 and cores > 1:
                _hire(stage, cores)


def _hire(stage: Stage, cores: int) -> None:
    # One slow call may be the machine's doing, so both the latest and the average must be slow.
    costs = {m: min(m.seconds_per_call, m.seconds / m.calls) if m.calls > 2 else 0.0 for m in stage.members}
    heavy = [
        m
        for m in stage.members
        if costs[m] > _WORTH_A_THREAD and m.participant.description.capabilities.concurrent
    ]
    if len(heavy) < 2:
        return
    shares: list[list[Member]] = [[] for _ in range(min(cores, len(heavy)))]
    shares[0] = [member for member in stage.members if member not in heavy]
    for member in sorted(heavy, key=costs.__getitem__, reverse=True):
        min(shares, key=lambda share: sum(costs[other] for other in share)).append(member)
        member.participant.threaded = True
    stage.crew = Crew(shares)


def _dismiss(stage: Stage) -> None:
    stage.crew.dismiss()
    stage.crew = None
    for member in stage.members:
        member.participant.threaded = False


def dismiss_crews(groups: Sequence[Group]) -> None:
    for group in groups:
        for stage in group.stages:
            if stage.crew is not None:
                _dismiss(stage)
