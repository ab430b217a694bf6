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
from .run import Run
from .settings import Settings
from .state import SavedState, capture
from .timebase import TimeBase

FORMAT = 1
_KIND = "wetend checkpoint"
# Ticks are chosen for the first run's length. Beyond this, a negligible step would be lost in rounding.
_MOST_TICKS = 2**60


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    system: dict[str, str]
    longest_step: float
    base: TimeBase
    state: SavedState

    def continued(self, settings: Settings) -> Settings:
        """These settings, with the step limit that the saved run derived from its own length."""
        if settings.stop < self.state.time:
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
        here, saved = _identity(run), self.system
        differences = [
            f"{key} is {here.get(key, 'absent')} here, but was {saved.get(key, 'absent')}"
            for key in sorted(here.keys() | saved.keys())
            if here.get(key) != saved.get(key)
        ]
        if differences:
            raise InputError(
                f"{self.path} was saved from another system: {'; '.join(differences[:5])}. "
                "Resume the case that wrote it, and make alterations as changes after the saved time."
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
        facts |= {
            f"'{name}.{variable}'": repr(np.asarray(value).tolist()) for variable, value in values.items()
        }
    for connection in run.blueprint.connections:
        facts[f"the source of '{connection.target}'"] = (
            f"{connection.gain:.12g} * {connection.source} + {connection.offset:.12g}"
        )
    return facts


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
    content = {
        "system": _identity(run),
        "longest_step": run.settings.longest_step,
        "ticks_per_second": run.base.ticks_per_second,
        "time": state.time,
        "master": state._master,
        "participants": state._participants,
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
            path, content["system"], content["longest_step"], TimeBase(content["ticks_per_second"]), state
        )
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Use another copy, or save it again.") from None


def _encode(value: Any) -> Any:
    if isinstance(value, bytes):
        return {"$bytes": base64.b64encode(value).decode()}
    return {"$array": value.tolist()} if isinstance(value, np.ndarray) else value.item()


def _decode(record: dict[str, Any]) -> Any:
    if record.keys() == {"$bytes"}:
        return base64.b64decode(record["$bytes"])
    return np.array(record["$array"], dtype=object) if record.keys() == {"$array"} else record
