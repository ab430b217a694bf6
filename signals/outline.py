"""What is left of a run's signals once they are thinned for plotting."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from .rows import Column, Rows
from .thinning import PathThinner, ProfileThinner, Thinner

_ELEMENT = re.compile(r"(.+)\[([\d, ]+)\]")
_FEWEST_IN_PROFILE = 9
_MOST_PROFILE_TIMES = 1024
_MOST_PROFILE_ELEMENTS = 300


@dataclass(frozen=True)
class Line:
    column: Column
    time: np.ndarray
    values: np.ndarray
    thinned: bool = False


@dataclass(frozen=True)
class Profile:
    """An array signal as a map. `values` has a row for each time and a column for each of `elements`."""

    column: Column
    time: np.ndarray
    elements: np.ndarray
    values: np.ndarray
    thinned: bool


@dataclass(frozen=True)
class Panel:
    """What one plot shows: the lines of `signals`, or the map of them all."""

    title: str
    signals: tuple[str, ...]
    is_profile: bool = False
    against: str | None = None
    """The signal along the horizontal axis, in place of time."""


def array_name(signal: str) -> str:
    """The array of which `signal` is an element, or else `signal` itself."""
    element = _ELEMENT.fullmatch(signal)
    return element[1] if element else signal


def panels_for(signals: Iterable[str]) -> list[Panel]:
    """A panel for each signal. The elements of an array share one, which is a map if they are many."""
    groups: dict[str, list[str]] = {}
    for signal in signals:
        groups.setdefault(array_name(signal), []).append(signal)
    return [
        Panel(title if len(names) > 1 else names[0], tuple(names), len(names) >= _FEWEST_IN_PROFILE)
        for title, names in groups.items()
    ]


def matching(patterns: Iterable[str], signals: Sequence[str]) -> list[str]:
    """The signals that are named, or whose array is. Only * and ? are wild, since names have brackets."""
    found: dict[str, None] = {}
    for pattern in patterns:
        wild = pattern.replace("[", "[[]")
        found |= dict.fromkeys(s for s in signals if fnmatchcase(s, wild) or fnmatchcase(array_name(s), wild))
    return list(found)


class Outline:
    """Takes rows, and keeps at most `points` of each line and `cells` of each profile. Text is left out."""

    def __init__(
        self, columns: Sequence[Column], panels: Iterable[Panel], *, points: int, cells: int
    ) -> None:
        self._columns = list(columns)
        places = {column.name: place for place, column in enumerate(columns)}
        self._lines: dict[int, Thinner] = {}
        self._paths: dict[tuple[int, int], PathThinner] = {}
        self._profiles: dict[str, tuple[list[int], ProfileThinner]] = {}
        for panel in panels:
            present = [places[name] for name in panel.signals if name in places]
            if panel.against is not None:
                along = [places[panel.against]] if panel.against in places else []
                self._paths |= {(x, y): PathThinner(points) for x in along for y in present}
            elif not panel.is_profile:
                self._lines |= {place: Thinner(points) for place in present}
            elif present:
                times = min(_MOST_PROFILE_TIMES, cells // min(len(present), _MOST_PROFILE_ELEMENTS))
                self._profiles[panel.title] = present, ProfileThinner(times, len(present))

    def write(self, rows: Rows) -> None:
        is_number = [values.dtype.kind in "fiub" for values in rows.values]
        for place, thinner in self._lines.items():
            if is_number[place]:
                thinner.add(rows.time, rows.values[place])
        for (x, y), path in self._paths.items():
            if is_number[x] and is_number[y]:
                path.add(rows.time, rows.values[x], rows.values[y])
        for places, profile in self._profiles.values():
            if all(is_number[place] for place in places):
                profile.add(rows.time, np.stack([rows.values[place] for place in places], axis=1))

    @property
    def lines(self) -> Mapping[str, Line]:
        return {
            self._columns[place].name: Line(self._columns[place], kept.time, kept.values, kept.thinned)
            for place, kept in self._lines.items()
            if len(kept.time)
        }

    @property
    def paths(self) -> Mapping[str, tuple[Column, Line]]:
        """For each signal plotted against another: that one, and a line that has its values for times."""
        return {
            self._columns[y].name: (
                self._columns[x],
                Line(replace(self._columns[y], held=False), *kept.points.T),
            )
            for (x, y), kept in self._paths.items()
            if len(kept.points)
        }

    @property
    def profiles(self) -> Mapping[str, Profile]:
        found = {}
        for title, (places, kept) in self._profiles.items():
            if len(kept.time):
                indices = [self._columns[place].name[len(title) + 1 : -1] for place in places]
                numbers = list(map(int, indices)) if all(map(str.isdecimal, indices)) else range(len(places))
                elements = np.array(numbers[:: math.ceil(len(places) / _MOST_PROFILE_ELEMENTS)])
                column = replace(self._columns[places[0]], name=title)
                found[title] = Profile(
                    column, kept.time, elements, kept.values(_MOST_PROFILE_ELEMENTS), kept.thinned
                )
        return found
