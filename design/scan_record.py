"""A scanner's log, turned into one row per scan."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ..foundation.errors import InputError, suggest
from ..signals import MeasuredData
from .arguments import Array, filter_factor, positive
from .spikes import spikes

_MOST_FILLED = 0.2


@dataclass(frozen=True, eq=False)
class ScanRecord:
    """Tables with a row per scan and a column per zone, and what had to be mended to get them."""

    scan_time: float
    profiles: Array = field(repr=False)
    actuators: Array | None = field(repr=False)
    warnings: tuple[str, ...] = ()

    def unfiltered(self, display_filter: float) -> "ScanRecord":
        """The scans as they were measured, if these were logged after a display filter."""
        factor, shown = filter_factor(display_filter, "The display filter"), self.profiles
        return replace(
            self, profiles=np.vstack([shown[:1], (shown[1:] - (1 - factor) * shown[:-1]) / factor])
        )


def scan_record(
    data: MeasuredData, profile: str, actuators: str | None = None, *, scan_time: float | None = None
) -> ScanRecord:
    """Collect the columns that match the patterns `profile` and `actuators`, in the order of the file.

    In a pattern, * stands for any text and ? for one character. Rows that only repeat a scan are dropped.
    Bad cells, spikes and missed scans are filled in. `scan_time` replaces the file's time between scans.
    """
    zones = _matching(data, profile)
    slices = _matching(data, actuators) if actuators else []
    if set(zones) & set(slices):
        raise InputError(
            f"'{profile}' and '{actuators}' match some of the same columns. Narrow the patterns."
        )
    table = np.column_stack([data[name] for name in zones + slices])
    warnings = list(data.warnings)

    scanned = table[:, : len(zones)]
    repeated = np.append(False, np.diff(data.time) == 0)
    # One zone may well read the same twice; a whole profile does so only if it has not been scanned again.
    if len(zones) > 1:
        repeated[1:] |= ((scanned[1:] == scanned[:-1]) | np.isnan(scanned[1:])).all(axis=1)
    if np.count_nonzero(~repeated) < 3:
        raise InputError(f"{data.source} has no excitation: the profile changes in fewer than 3 rows.")
    if repeated.any():
        warnings.append(
            f"{data.source}: dropped {repeated.sum()} of {len(table)} rows that hold no new scan."
        )
    gaps = np.diff(data.time[~repeated])
    typical = float(np.median(gaps))
    numbers = np.append(0, np.cumsum(np.maximum(np.rint(gaps / typical), 1))).astype(int)
    table = table[~repeated]

    cells = (numbers[-1] + 1) * table.shape[1]
    missing = cells - np.count_nonzero(np.isfinite(table))
    if missing > _MOST_FILLED * cells:
        raise InputError(
            f"{data.source}: {100 * missing / cells:.0f} % of the values are bad or belong to missed scans. "
            "Cut the file down to one unbroken stretch."
        )
    if missing:
        warnings.append(
            f"{data.source}: filled in {missing} of {cells} values, for bad cells and missed scans."
        )
    filled = np.column_stack(
        [
            _filled(numbers, column, name, held=name in slices)
            for name, column in zip(zones + slices, table.T, strict=True)
        ]
    )
    if count := _mend_spikes(filled[:, : len(zones)], filled[:, len(zones) :]):
        warnings.append(f"{data.source}: filled in {count} of the readings, as spikes.")
    mean_time = float(gaps.sum() / numbers[-1])
    return ScanRecord(
        scan_time=mean_time if scan_time is None else positive(scan_time, "The scan time"),
        profiles=filled[:, : len(zones)],
        actuators=filled[:, len(zones) :] if slices else None,
        warnings=tuple(warnings),
    )


def _matching(data: MeasuredData, pattern: str) -> list[str]:
    # Not fnmatch, for which the brackets of an array's element would be a set of characters.
    expression = re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")
    names = [name for name in data.names if re.fullmatch(expression, name, re.IGNORECASE)]
    if not names:
        families = dict.fromkeys(re.sub(r"\[?\d+\]?$", "*", name) for name in data.names)
        raise InputError(f"No column of {data.source} matches '{pattern}'. {suggest(pattern, families)}")
    return names


def _filled(numbers: Array, column: Array, name: str, *, held: bool) -> Array:
    good = np.isfinite(column)
    if not good.any():
        raise InputError(f"The column '{name}' has no good value. Remove it, or narrow the pattern.")
    scans = np.arange(numbers[-1] + 1)
    if held:
        return column[good][np.maximum(np.searchsorted(numbers[good], scans, side="right") - 1, 0)]
    return np.interp(scans, numbers[good], column[good])


def _mend_spikes(profiles: Array, actuators: Array) -> int:
    """Replace the spikes in `profiles` and count them, unless brief bumps could have caused them."""
    if any(spikes(column).any() for column in actuators.T):
        return 0
    scans, count = np.arange(len(profiles)), 0
    for column in profiles.T:
        found = spikes(column)
        column[found] = np.interp(scans[found], scans[~found], column[~found])
        count += int(found.sum())
    return count
