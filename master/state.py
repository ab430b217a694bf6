"""All that a run needs to go on, as plain data. The field lists below are part of the checkpoint format."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..foundation.errors import InputError
from .actor import Actor, Link, Sampler
from .bridge import Bridge
from .controller import ErrorController, StepController
from .group import Group
from .history import Signal, SmoothSignal, Token
from .member import Member
from .run import Run
from .scheduler import Scheduler
from .tally import Tally

_FIELDS: dict[type, str] = {
    Signal: "value previous candidate first middle last time end span "
    "amplitude bound noise reach jumps surprises corners",
    Token: "item previous_item next_item",
    SmoothSignal: "d1 d2 d3 age1 age2 miss0 miss1 miss2 miss3 bend trusts_slope points degree left_zero "
    "debt least_amplitude ripple_error ripple_rate follows_at_once",
    Bridge: "opened followed origin latest area seen_jumps",
    Link: "seen_jumps seen_corners seen_value",
    Actor: "announced event_time due stopped_at calls",
    Sampler: "next_tick",
    Member: "time jolt event_waiting touched had_inner_event "
    "prober.steps_left prober.between prober.has_just_probed prober.was_hidden prober.decided_end",
    StepController: "size reach next_point at_limit found_jump is_wary",
    ErrorController: "restart_size restart_jolt restarted steps_since_restart barrier resolution last_error "
    "rejected_end vain_retreats",
    Group: "time end stopped_at unsettled jolted rejected reason error_reason stability.swell",
    Scheduler: "now",
    Tally: "accepted longest bucket in_bucket stride",
}


@dataclass(frozen=True)
class SavedState:
    """A running system at one time. Give it to `Simulation.restore`."""

    time: float
    _master: dict[str, Any]
    _participants: dict[str, Any]
    _rows: tuple[tuple[str, np.ndarray], ...] = ()


def _named_objects(run: Run) -> Iterator[tuple[str, Any]]:
    yield "scheduler", run.scheduler
    yield "tally", run.tally
    for name, actor in run.network.actors.items():
        yield f"participant {name}", actor
        yield from ((f"signal {signal.name}", signal) for signal in (*actor.signals, *actor.tokens))
        yield from (
            (f"input {i} of {name}", link) for i, link in enumerate((*actor.links, *actor.token_links))
        )
    for group in run.assembly.groups:
        label = "the group of " + min(member.name for member in group.members)
        yield label, group
        yield f"step control of {label}", group.controller
        yield from ((f"bridge {i} into {label}", bridge) for i, bridge in enumerate(group.bridges))


def _fields(thing: Any) -> list[str]:
    return [name for kind, names in _FIELDS.items() if isinstance(thing, kind) for name in names.split()]


def _place(thing: Any, field: str) -> tuple[Any, str]:
    part, _, name = field.rpartition(".")
    return getattr(thing, part) if part else thing, name


def capture(run: Run) -> SavedState:
    run.flush()
    unable = [name for name, told in run.descriptions.items() if not told.capabilities.rollback]
    if unable:
        raise InputError(
            f"The state of {', '.join(map(repr, unable))} cannot be saved, for want of working rollback. "
            "Ask the supplier for an FMU that can get and set its state."
        )
    master = {
        "objects": {
            label: {name: getattr(*_place(thing, name)) for name in _fields(thing)}
            for label, thing in _named_objects(run)
        },
        "outputs": {name: [list(p.outputs), list(p.other_outputs)] for name, p in run.participants.items()},
        "counts": np.asarray(run.tally.counts).tolist(),
        "history": np.asarray(run.tally.history)[: run.tally.bucket + 1].tolist(),
        "records": {name: dict(vars(record)) for name, record in run.referee.records.items()},
        "traces": {recorder.name: recorder.unfinished_rows() for recorder in run.recorders},
    }
    return SavedState(run.time, master, {name: p.snapshot() for name, p in run.participants.items()})


def reinstate(run: Run, state: SavedState) -> None:
    master, objects = state._master, dict(_named_objects(run))
    if differing := sorted(objects.keys() ^ master["objects"].keys()):
        raise InputError(
            f"The saved run and this one differ in: {', '.join(differing[:8])}. "
            "Resume with the signals, metrics and step limits that it was saved with."
        )
    for name, participant in run.participants.items():
        participant.resume(state._participants[name])
        np.asarray(participant.outputs)[:], participant.other_outputs[:] = master["outputs"][name]
    for label, thing in objects.items():
        # A field that is newer than the checkpoint keeps its start value.
        for name in filter(master["objects"][label].__contains__, _fields(thing)):
            setattr(*_place(thing, name), master["objects"][label][name])
    np.asarray(run.tally.counts)[:] = master["counts"]
    np.asarray(run.tally.history)[:] = 0
    np.asarray(run.tally.history)[: len(master["history"])] = master["history"]
    run.referee.reinstate(master["records"])
    for group in run.assembly.groups:
        for lane in group.lanes:
            lane.known_until = group.time
    for recorder in run.recorders:
        recorder.reopen_rows(master["traces"].get(recorder.name), run.scheduler.now)
    scheduler = run.scheduler
    scheduler.stop = min(
        [run.base.ticks(run.settings.stop), *(a.stopped_at for a in run.network.actors.values())]
    )
    scheduler.next_change = run.scenario.skip_to(scheduler.now)
