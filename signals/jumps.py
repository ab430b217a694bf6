"""The values just before a continuous signal jumps. Without them a plot would slope over the step before."""

from collections.abc import Iterable, Iterator

import numpy as np

from .rows import Rows


def with_jumps(chunks: Iterable[Rows], jumps: Iterable[Rows]) -> Iterator[Rows]:
    """The chunks, with each row of `jumps` put in front of the row that has its time."""
    coming = iter(jumps)
    waiting = next(coming, None)
    for rows in chunks:
        while waiting is not None and len(rows.time):
            due = int(np.searchsorted(waiting.time, rows.time[-1], side="right"))
            if due:
                rows = _inserted(rows, _part(waiting, slice(due)))
            if due < len(waiting.time):
                waiting = _part(waiting, slice(due, None))
                break
            waiting = next(coming, None)
        yield rows


def _part(rows: Rows, chosen: slice | np.ndarray) -> Rows:
    return Rows(rows.time[chosen], [values[chosen] for values in rows.values])


def _inserted(rows: Rows, earlier: Rows) -> Rows:
    time = np.concatenate([earlier.time, rows.time])
    values = [np.concatenate(pair) for pair in zip(earlier.values, rows.values, strict=True)]
    return _part(Rows(time, values), np.argsort(time, kind="stable"))
