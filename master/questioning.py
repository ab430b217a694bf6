"""Puts a rehearsal's questions in another process, which the FMU is free to crash or hang."""

from __future__ import annotations

import contextlib
import functools
import logging
import math
import os
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any

from ..foundation.errors import WetendError
from ..participants.isolation.trail import Trail
from ..participants.loading.clashes import give_up_process
from ..participants.loading.workspace import Lease
from .forking import Fork, Send, can_fork
from .parts import Part
from .rehearsal import Rehearsal
from .settings import Settings
from .spawning import NotPortableError, Spawn

_SECONDS_ALLOWED = 20.0

Question = Callable[[Rehearsal], Any]


def ask_apart(part: Part, settings: Settings, questions: Sequence[Question]) -> tuple[list[Any], int]:
    """The answers, and the steps that they took. Where the FMU fails, crashes or hangs, one is None."""
    if part.is_fmu:  # lest a slow compiler be taken for a hang
        part.source.compile_sources(part.loading.interface)
    answers: list[Any] = []
    calls, allowed = 0, min(_SECONDS_ALLOWED, (settings.time_limit or math.inf) / 4)
    with Trail() as trail, contextlib.suppress(NotPortableError):  # the child unpacks into the trail
        work = functools.partial(_answer, Rehearsal(part, settings), questions, trail)
        started, child = perf_counter(), Fork(work) if can_fork() else Spawn(work)
        try:
            while len(answers) < len(questions) and perf_counter() < started + allowed:
                if message := child.receive(0.05):
                    answer, calls = message
                    if questions[len(answers)] in (Rehearsal.step_dependence, Rehearsal.alone):
                        # Now its speed is known, and a hang need not be waited out.
                        allowed = min(allowed, 2.0 + 20 * (perf_counter() - started))
                    answers.append(answer)
        except EOFError:
            pass
        finally:
            child.end()
    return answers + [None] * (len(questions) - len(answers)), calls


def _answer(rehearsal: Rehearsal, questions: Sequence[Question], trail: Trail, send: Send) -> None:
    trail.activate()
    give_up_process()
    logging.disable()
    quiet = os.open(os.devnull, os.O_WRONLY)
    os.dup2(quiet, 1)
    os.dup2(quiet, 2)
    if rehearsal.part.is_fmu:  # a lease that is never released lets all its instances share one unpacking
        with contextlib.suppress(WetendError):
            Lease(rehearsal.part.source.archive, rehearsal.part.source.sha256)
    for question in questions:
        answer = None
        with contextlib.suppress(WetendError):
            answer = question(rehearsal)
        send((answer, rehearsal.calls))
