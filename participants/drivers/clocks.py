"""When FMI 3's time-based clocks tick, which is for the importer to keep track of."""

import math
from collections.abc import Iterable

from ..fmi.fmi3 import Fmi3Instance
from ..reading.manifest import Clock
from .ledger import Ledger

_PERIODIC = ("constant", "fixed", "tunable")


class Timetable:
    """Keeps in the ledger, for each time-based clock, `[anchor, count, interval]`.

    The next tick is at `anchor + count * interval`, so that rounding does not build up.
    """

    def __init__(self, instance: Fmi3Instance) -> None:
        self._instance = instance
        self._clocks = [clock for clock in instance.manifest.clocks.values() if clock.scheduled]

    def begin(self, ledger: Ledger, warnings: list[str]) -> None:
        """Call this at the end of initialisation mode."""
        for clock in self._clocks:
            interval, shift = clock.interval, clock.shift
            if clock.variability != "constant":
                asked = self._instance.interval(clock, only_if_changed=False)
                interval = interval if asked is None else asked
            if clock.variability in ("fixed", "tunable") and self._instance.exports("GetShiftDecimal"):
                shift = self._instance.shift(clock)
            if clock.variability not in _PERIODIC:
                if interval is not None:
                    ledger.schedules[clock.name] = [ledger.time, 1, interval]
            elif interval is not None and interval > 0:
                ledger.schedules[clock.name] = [ledger.time + shift, 0, interval]
            else:
                warnings.append(f"its clock '{clock.name}' names no interval, so it never ticks")

    def next_tick(self, ledger: Ledger) -> float:
        return min(map(_tick_time, ledger.schedules.values()), default=math.inf)

    def take_due(self, ledger: Ledger, until: float) -> list[Clock]:
        due = [clock for clock in self._clocks if _tick_time(ledger.schedules.get(clock.name)) <= until]
        for clock in due:
            anchor, count, interval = ledger.schedules.pop(clock.name)
            if clock.variability in ("changing", *_PERIODIC) and interval > 0:
                ledger.schedules[clock.name] = [anchor, count + 1, interval]
        return due

    def ask_again(self, ledger: Ledger, ticked: Iterable[str]) -> None:
        """Take the intervals that may have changed in this event."""
        for clock in self._clocks:
            variability = clock.variability
            if variability in ("constant", "fixed") or (
                variability == "changing" and clock.name not in ticked
            ):
                continue
            interval = self._instance.interval(clock, only_if_changed=True)
            if interval is None or (variability == "tunable" and interval <= 0):
                continue
            if variability != "tunable" or clock.name not in ledger.schedules:
                ledger.schedules[clock.name] = [ledger.time, 1, interval]
                continue
            anchor, count, old = ledger.schedules[clock.name]
            if count == 0:  # the first tick keeps its time
                ledger.schedules[clock.name] = [anchor, 0, interval]
            elif interval != old:
                last_tick = anchor + (count - 1) * old
                late = last_tick + interval < ledger.time
                ledger.schedules[clock.name] = (
                    [ledger.time, 0, interval] if late else [last_tick, 1, interval]
                )


def _tick_time(schedule: list[float] | None) -> float:
    if schedule is None:
        return math.inf
    anchor, count, interval = schedule
    return anchor + count * interval
