"""What a case comes to once its classes are found and its scenario is spelled out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..modeling import Component, Model
from .schema import ComponentEntry


@dataclass(frozen=True)
class Part:
    source: Model | Component | Path
    """A `Model` or `Component` with its values inside it, or an FMU."""
    entry: ComponentEntry
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """An FMU's values."""


@dataclass(frozen=True)
class Link:
    source: str
    target: str
    gain: float = 1.0
    offset: float = 0.0
    convert_units: bool = True
    mapping: Sequence[Sequence[Any]] | None = None


@dataclass(frozen=True)
class Change:
    at: float
    values: Mapping[str, Any]


@dataclass(frozen=True)
class Plan:
    """Ramps, faults and measured data are ordinary parts and links here."""

    parts: Mapping[str, Part]
    links: Sequence[Link]
    changes: Sequence[Change]
