"""A saved run as a file: JSON with a checksum, so that reading it runs no code."""

from __future__ import annotations

import base64
import hashlib
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..foundation.errors import InputError
from ..foundation.files import replacing, write_failure
from ..foundation.text import read_bytes
from ..participants.description import Role
from .past import MOST_BYTES, Past
from .recording import RECORDED, WATCHED
from .run import Run
from .settings import Settings
from .state import SavedState, capture
from .timebase import TimeBase

FORMAT = 1
_KIND = "wetend checkpoint"
# Ticks are chosen for the first run's length. Beyond this, a negligible step would be lost in rounding.
_MOST_TICKS = 2**60
_LONGEST_SHOWN = 80


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    system: dict[str, str]
    longest_step: float
    base: TimeBase
    state: SavedState
    defaults: dict[str, str]
    changes: dict[str, str] | None
    """Those made before it was saved, if it tells them."""
    past: dict[str, Past]
    """By the name of the trace."""

    def continued(self, settings: Settings) -> Settings:
        """These settings, with the step limit that the saved run derived from its own length."""
        if settings.stop <= self.state.time:
            raise InputError(f"{self.path} was saved at t = {self.state.time:g} s. Stop later than that.")
        if self.base.ticks(abs(settings.stop)) > _MOST_TICKS:
            latest = self.base.seconds(_MOST_TICKS)
            raise InputError(
                f"{self.path} can be continued up to t = {latest:g} s. Save it from a longer run."
            )
        return (
            settings if settings.step or settings.max_step else replace(settings, max_step=self.longest_step)
        )

    def require_same_system(self, run: Run) -> None:
        here, saved = _identity(run), dict(self.system)
        # A parameter that only one side has may have come with a later release, and is no difference.
        for key, default in _defaults(run).items():
            if key in self.defaults and key not in here and key not in saved:
                here[key], saved[key] = default, self.defaults[key]
        if self.changes is not None:
            here |= _changes(run, self.state.time)
            saved |= self.changes
        differences = [
            f"{key} is {_shown(here.get(key))} here, but was {_shown(saved.get(key))}"
            for key in sorted(here.keys() | saved.keys())
            if here.get(key) != saved.get(key)
        ]
        if differences:
            raise InputError(
                f"{self.path} was saved from another system: {'; '.join(differences[:5])}. "
                "Resume the case that wrote it, and make alterations as changes "
                f"later than the saved time, {self.state.time:g} s."
            )


def _identity(run: Run) -> dict[str, str]:
    settings = run.settings
    facts = {f"the setting {name}": repr(getattr(settings, name)) for name in ("scheme", "inputs", "seed")}
    facts |= {"the start": repr(float(settings.start)), "the step": repr(float(settings.step or 0))}
    for name, part in run.parts.items():
        told = run.descriptions[name]
        # Ours are rebuilt by each release and compiler, and check for themselves that a state fits.
        build = "" if told.tool.startswith("wetend") or not part.sha256 else f", SHA-256 {part.sha256[:12]}"
        facts[f"'{name}'"] = f"{told.model_name} ({told.interface}{build})"
        values = getattr(part.source, "given", part.values)
        facts |= {f"'{name}.{variable}'": _spelled(value) for variable, value in values.items()}
    for connection in run.blueprint.connections:
        facts[f"the source of '{connection.target}'"] = (
            f"{connection.gain:.12g} * {connection.source} + {connection.offset:.12g}"
        )
        if connection.mapping:
            facts[f"the mapping to '{connection.target}'"] = repr(
                sorted(connection.mapping.items(), key=repr)
            )
    return facts


def _defaults(run: Run) -> dict[str, str]:
    """The saved state overwrites these, so an edited class or another sub-model would go unnoticed."""
    return {
        f"'{name}.{variable.name}'": _spelled(variable.start)
        for name, part in run.parts.items()
        if part.description.tool.startswith("wetend")
        for variable in part.description.variables.values()
        if variable.role == Role.PARAMETER
    }


def _changes(run: Run, until: float) -> dict[str, str]:
    """Those up to the saved time are not made again, so they must be the ones that the state has had."""
    return {
        f"the change of '{change.port}' at {change.at:.12g} s": _spelled(change.value)
        for time, change in run.scenario.changes
        if run.base.seconds(time) <= until
    }


def _spelled(value: Any) -> str:
    return repr(np.asarray(value).tolist())


def _shown(fact: str | None) -> str:
    if fact is None:
        return "absent"
    return fact if len(fact) <= _LONGEST_SHOWN else f"{fact[:_LONGEST_SHOWN]}..."


def keep_past(run: Run, resumed: Checkpoint | None) -> None:
    """Have the watched signals' rows kept for a checkpoint: at each step, and on the grid of output times."""
    layout = run.outlet.layouts[WATCHED]
    watched = {
        column.name for column, kind in zip(layout.columns, layout.types, strict=True) if kind != "object"
    }
    for recorder in run.recorders:
        names = [label for label in recorder.labels if label in watched]
        if names and (recorder.name != RECORDED or run.settings.output_interval):
            recorder.past = Past(names)
            if (
                resumed
                and recorder.name in resumed.past
                and (rows := resumed.past[recorder.name].rows(names))
            ):
                recorder.past.add(names, rows)


def require_serializable(run: Run) -> None:
    unable = [name for name, told in run.descriptions.items() if not told.capabilities.serialization]
    if unable:
        raise InputError(
            f"No checkpoint can be made: {', '.join(map(repr, unable))} cannot serialise state. "
            "Ask the supplier for an FMU that can."
        )


def write_checkpoint(run: Run, path: Path) -> None:
    require_serializable(run)
    state = capture(run)
    if undeclared := [name for name, saved in state._participants.items() if not isinstance(saved, bytes)]:
        raise InputError(
            f"No checkpoint can be made: {', '.join(map(repr, undeclared))} changed an attribute that is not "
            "declared. Declare it as a State, or give the class save_extra and restore_extra."
        )
    past = {recorder.name: recorder.past for recorder in run.recorders if recorder.past}
    if any(rows.overflowed for rows in past.values()):
        past = {}
        run.notes.append(
            f"The steps of the measured signals take over {MOST_BYTES >> 20} MiB, so {path} does not hold "
            "them. The metrics of a run that resumes from it will cover only its own part."
        )
    content = {
        "system": _identity(run),
        "defaults": _defaults(run),
        "changes": _changes(run, state.time),
        "longest_step": run.settings.longest_step,
        "ticks_per_second": run.base.ticks_per_second,
        "time": state.time,
        "master": state._master,
        "participants": state._participants,
        "past": {name: rows.stored() for name, rows in past.items()},
    }
    body = json.dumps(content, default=_encode).encode()
    header = json.dumps(
        {"kind": _KIND, "format": FORMAT, "sha256": hashlib.sha256(body).hexdigest()}
    ).encode()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(path, error) from error
    with replacing(path) as file:
        file.write(header + b"\n" + body + b"\n")


def read_checkpoint(path: Path) -> Checkpoint:
    first, _, body = read_bytes(path).partition(b"\n")
    try:
        header = json.loads(first[:1000])
        kind, version, checksum = header["kind"], header["format"], header["sha256"]
    except (ValueError, KeyError, TypeError):
        kind = None
    if kind != _KIND:
        raise InputError(f"{path} is not a wetend checkpoint, or its first line is damaged. Save it again.")
    if version != FORMAT:
        raise InputError(
            f"{path} has format {version}, and this release reads format {FORMAT}. Upgrade wetend."
        )
    if hashlib.sha256(body.rstrip()).hexdigest() != checksum:
        raise InputError(
            f"{path} is damaged: its checksum does not match. Use another copy, or save it again."
        )
    try:
        content = json.loads(body, object_hook=_decode)
        state = SavedState(content["time"], content["master"], content["participants"])
        return Checkpoint(
            path,
            content["system"],
            content["longest_step"],
            TimeBase(content["ticks_per_second"]),
            state,
            content.get("defaults", {}),
            content.get("changes"),
            {name: Past.from_stored(stored) for name, stored in content.get("past", {}).items()},
        )
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Use another copy, or save it again.") from None


def _encode(value: Any) -> Any:
    if isinstance(value, bytes):
        return {"$bytes": base64.b64encode(value).decode()}
    return {"$array": value.tolist()} if isinstance(value, np.ndarray) else value.item()


def _decode(record: dict[str, Any]) -> Any:
    if record.keys() == {"$bytes"}:
        return base64.b64decode(record["$bytes"])
    return np.array(record["$array"], dtype=object) if record.keys() == {"$array"} else record
