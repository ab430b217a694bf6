"""A file's time column as seconds."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from ...foundation.errors import InputError
from .grid import Grid
from .layout import TIME_NAME, Heading, Layout, find_heading
from .options import SECONDS_IN, ReadOptions, option
from .stamps import Stamp, date_readings, parse_stamp, usual_orders

_DAY, _HOUR, _SECOND = 86_400, 3600, 10**9
_SERIAL_DAYS = (25_000, 75_000)  # how spreadsheets count the years from 1968 to 2105
_EPOCH_MILLISECONDS = 1e11  # as seconds, this would be three thousand years
_ORDER_NAMES = {"dmy": "day first (dmy)", "mdy": "month first (mdy)", "ymd": "year first (ymd)"}
_SAMPLE_LINES = 200
_TWO_FIELDS = re.compile(r"\d+:\d\d?")
_MINUTES_FIRST = re.compile(r"(?<![h:])\b(?:mm?|min):(?:ss?|sec)\b", re.IGNORECASE)
_HOURS_FIRST = re.compile(r"\bhh?:(?:mm?|min)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Times:
    seconds: np.ndarray
    """For each row of the body. NaN where it has no time."""
    headings: list[Heading]
    stamped: bool = False
    start: datetime | None = None
    """The moment from which stamps are counted, if it is known."""


class TimeReader:
    def __init__(self, grid: Grid, layout: Layout, options: ReadOptions, remarks: list[str]) -> None:
        self._grid, self._layout, self._options, self._remarks = grid, layout, options, remarks

    def read(self, numbers: dict[Heading, np.ndarray]) -> Times:
        stamped = {h: stamp for h in self._layout.headings if (stamp := self._typical_stamp(h))}
        if self._options.time is not None:
            heading = find_heading(self._options.time, self._layout.headings, self._grid.source)
        else:
            named = [h for h in numbers if TIME_NAME.fullmatch(h.name) or TIME_NAME.fullmatch(h.written)]
            named.sort(key=lambda h: h.name == "T")  # more often a temperature
            clocks = [h for h, stamp in stamped.items() if stamp.nanoseconds is not None]
            heading = next(iter([*clocks, *named, *stamped]), None) or self._unnamed(numbers)
        if heading not in stamped:
            if heading not in numbers:
                raise InputError(
                    f"{self._grid.source}: '{heading.name}' holds no times. Choose with {option('time')}."
                )
            return Times(numbers[heading] * self._seconds_per_unit(heading, numbers[heading]), [heading])
        self._refuse_other_clocks(heading, stamped)
        headings = [heading]
        stamps = [parse_stamp(cell) for cell in self._layout.cells(heading)]
        partner = next((h for h in stamped if _complement(stamped[h], stamped[heading])), None)
        if partner:
            headings.append(partner)
            stamps = _joined(
                stamps, [parse_stamp(cell) for cell in self._layout.cells(partner)], stamped[heading]
            )
        if any(stamp and stamp.date for stamp in stamps):
            return self._dated(stamps, headings)
        if self._counts_minutes_first(heading, stamps):
            stamps = [
                stamp and stamp._replace(nanoseconds=(stamp.nanoseconds or 0) // 60) for stamp in stamps
            ]
            return Times(_clock_seconds(stamps, period=_HOUR), headings, stamped=True)
        return Times(_clock_seconds(stamps, period=_DAY), headings, stamped=True)

    def _counts_minutes_first(self, heading: Heading, stamps: list[Stamp | None]) -> bool:
        """Whether 12:30 is minutes and seconds, as on a stopwatch. It has been read as hours and minutes."""
        cells = [str(cell) for cell, stamp in zip(self._layout.cells(heading), stamps, strict=True) if stamp]
        if not all(map(_TWO_FIELDS.fullmatch, cells)):
            return False
        told = f"{heading.written} {heading.unit}"
        if (unit := self._options.time_unit or heading.unit.lower()) in SECONDS_IN:
            return SECONDS_IN[unit] < _HOUR
        if _MINUTES_FIRST.search(told) or _HOURS_FIRST.search(told):
            return bool(_MINUTES_FIRST.search(told))
        doubt = f"{self._grid.source}: '{cells[-1]}' may be hours and minutes, or minutes and seconds."
        remedy = f"Give the {option('time_unit')} of its first part: h or min."
        leading = [int(cell.partition(":")[0]) for cell in cells]
        if max(leading) > 24 or not any(map(int, cells[0].split(":"))):  # not likely a time of day
            raise InputError(f"{doubt} {remedy}")
        self._remarks.append(f"{doubt} It was taken as a time of day. {remedy}")
        return False

    def _typical_stamp(self, heading: Heading) -> Stamp | None:
        cells = [
            cell for line in self._layout.body[:_SAMPLE_LINES] if (cell := line.cell(heading.column)) != ""
        ]
        stamps = [stamp for stamp in map(parse_stamp, cells) if stamp]
        if 2 * len(stamps) <= len(cells):
            return None
        return max(stamps, key=lambda stamp: stamp.nanoseconds is not None)  # midnight is often left out

    def _unnamed(self, numbers: dict[Heading, np.ndarray]) -> Heading:
        for heading in self._layout.headings:
            if TIME_NAME.fullmatch(heading.name):
                line = self._layout.body[0]
                raise InputError(
                    f"{self._grid.place(line)}: {line.cell(heading.column)!r} cannot be read as a time. "
                    "Write seconds, or stamps such as 2024-03-15 08:30:00."
                )
        rising = [h for h, values in numbers.items() if (np.diff(values[~np.isnan(values)]) > 0).all()]
        if timed := [h for h in rising if _stated_unit(h) in SECONDS_IN]:
            return timed[0]
        likely = [h for h in rising if any(map(TIME_NAME.fullmatch, _words(h.name)))]
        likely += [h for h in rising if h == next(iter(numbers))]
        if not likely:
            names = ", ".join(f"'{h.name}'" for h in self._layout.headings[:12])
            raise InputError(
                f"{self._grid.source}: none of {names} is plainly the time. Name it with {option('time')}."
            )
        self._remarks.append(
            f"{self._grid.source}: took '{likely[0].name}' as the time, in {self._options.time_unit or 's'}. "
            f"Choose with {option('time')} and {option('time_unit')}."
        )
        return likely[0]

    def _seconds_per_unit(self, heading: Heading, values: np.ndarray) -> float:
        unit = self._options.time_unit or _stated_unit(heading)
        if unit in SECONDS_IN:
            return SECONDS_IN[unit]
        low, high, count = np.nanmin(values), np.nanmax(values), len(values)
        fine_steps = _SERIAL_DAYS[0] < low < high < min(_SERIAL_DAYS[1], low + count / 20)
        if heading.unit:
            doubt = f"is in '{heading.unit}', which is no known unit of time"
        elif fine_steps and heading.written != "time":
            doubt = "may count days, as a spreadsheet's dates do"
        elif low > _EPOCH_MILLISECONDS:
            doubt = "is too large to be seconds, and may count milliseconds"
        else:
            return 1.0
        raise InputError(
            f"{self._grid.source}: '{heading.name}' {doubt}. "
            f"Give its {option('time_unit')}: ms, s, min, h or d."
        )

    def _refuse_other_clocks(self, heading: Heading, stamped: dict[Heading, Stamp]) -> None:
        twins = [h for h in stamped if h.written == heading.written and h != heading]
        if any(self._layout.cells(twin) != self._layout.cells(heading) for twin in twins):
            raise InputError(
                f"{self._grid.source} has several columns '{heading.written}' with different times. "
                "Export all signals on one time base."
            )

    def _dated(self, stamps: list[Stamp | None], headings: list[Heading]) -> Times:
        rows = [row for row, stamp in enumerate(stamps) if stamp and stamp.date]
        good = [stamp for stamp in stamps if stamp and stamp.date]
        days, certain = self._dates({str(good[i].date): rows[i] for i in reversed(range(len(rows)))})
        whole = np.array(
            [days[str(s.date)].toordinal() * _DAY + (s.nanoseconds or 0) // _SECOND for s in good]
        )
        parts = np.array([(stamp.nanoseconds or 0) % _SECOND for stamp in good])
        offsets = self._utc_offsets(good, whole)
        first = int(np.argmin((whole - offsets - whole[0]) + parts / _SECOND))
        seconds = np.full(len(stamps), np.nan)
        elapsed = whole - offsets - (whole - offsets)[first]
        seconds[rows] = (elapsed * float(_SECOND) + (parts - parts[first])) / _SECOND
        zoned = self._options.time_zone or good[first].utc_offset is not None
        try:
            zone = timezone(timedelta(seconds=int(offsets[first]))) if zoned else None
            start = _moment(int(whole[first]), zone) + timedelta(microseconds=int(parts[first]) // 1000)
        except (ValueError, OverflowError):
            raise InputError(
                f"{self._grid.place(self._layout.body[rows[first]])}: there is no such time."
            ) from None
        return Times(seconds, headings, stamped=True, start=start if certain else None)

    def _dates(self, rows: dict[str, int]) -> tuple[dict[str, date], bool]:
        """What each date means, and whether that is certain. `rows` tell where each first stands."""
        texts = sorted(rows, key=rows.__getitem__)
        open_texts = [text for text in texts if set(date_readings(text)) != {"ymd"} or text[2] in "-/."]
        days = {text: next(iter(date_readings(text).values())) for text in texts}
        if not open_texts:
            return days, True
        orders = {self._options.date_order} if self._options.date_order else set(_ORDER_NAMES)
        for text in open_texts:
            if not orders & set(date_readings(text)):
                expected = " or ".join(_ORDER_NAMES[order] for order in sorted(orders))
                place = self._grid.place(self._layout.body[rows[text]])
                raise InputError(
                    f"{place}: '{text}' is not a date with the {expected}. "
                    f"Correct it, or the {option('date_order')}."
                )
            orders &= set(date_readings(text))
        likely = sorted(orders & usual_orders(open_texts[0]) or orders)
        days |= {text: date_readings(text)[likely[0]] for text in open_texts}
        differing = [t for t in open_texts if any(date_readings(t)[order] != days[t] for order in likely)]
        if differing:
            doubt = (
                f"{self._grid.place(self._layout.body[rows[differing[0]]])}: '{differing[0]}' may have the "
                f"{' or the '.join(_ORDER_NAMES[order] for order in likely)}. "
                f"Say which with {option('date_order')}."
            )
            if len(texts) > 1:
                raise InputError(doubt)
            self._remarks.append(
                f"{doubt} All rows are from that day, so their spacing is the same either way."
            )
        return days, not differing

    def _utc_offsets(self, stamps: list[Stamp], local_seconds: np.ndarray) -> np.ndarray:
        stated = [stamp.utc_offset for stamp in stamps]
        name = self._options.time_zone
        if name is None:
            if None in stated and set(stated) - {None, 0}:
                raise InputError(
                    f"{self._grid.source}: only some stamps state their zone. Give the {option('time_zone')}."
                )
            return np.array([offset or 0 for offset in stated])
        try:
            zone = UTC if name.upper() == "UTC" else ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise InputError(
                f"{option('time_zone')} cannot be {name!r}. Name one like 'Europe/Stockholm'."
            ) from None
        offsets, latest = [], -np.inf
        direction = 1 if local_seconds[-1] >= local_seconds[0] else -1
        for seconds, offset in zip(local_seconds.tolist()[::direction], stated[::direction], strict=True):
            if offset is None:  # in the hour that comes twice, a time already passed is the second one
                moment = _moment(seconds, zone)
                early, late = (
                    int((moment.replace(fold=f).utcoffset() or timedelta()).total_seconds()) for f in (0, 1)
                )
                offset = early if seconds - early >= latest else late
            offsets.append(offset)
            latest = seconds - offset
        return np.array(offsets[::direction])


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _stated_unit(heading: Heading) -> str:
    """Its unit, or else the last word of a name such as "Minutes", "TimeMs" or "run_time_min"."""
    *first, last = _words(heading.name) or [""]
    # A lone letter is more often a symbol: h for a level, d for a disturbance.
    names_a_time = any(map(TIME_NAME.fullmatch, first)) if first else len(last) > 1
    return heading.unit.lower().rstrip(".") or (last if names_a_time else "")


def _moment(seconds: int, zone: tzinfo | None) -> datetime:
    days, rest = divmod(seconds, _DAY)
    return (datetime.fromordinal(min(days, date.max.toordinal())) + timedelta(seconds=rest)).replace(
        tzinfo=zone
    )


def _complement(one: Stamp, other: Stamp) -> bool:
    """Whether one column has the dates and the other the times of day."""
    return any(a.date and not a.nanoseconds and not b.date for a, b in ((one, other), (other, one)))


def _joined(ours: list[Stamp | None], theirs: list[Stamp | None], typical: Stamp) -> list[Stamp | None]:
    dates, clocks = (ours, theirs) if typical.date else (theirs, ours)
    joined: list[Stamp | None] = []
    day = None
    for dated, clock in zip(dates, clocks, strict=True):
        day = dated.date if dated else day  # some reports print each date only once
        joined.append(clock._replace(date=day) if clock else None)
    return joined


def _clock_seconds(stamps: list[Stamp | None], period: int) -> np.ndarray:
    """A clock starts again after `period` seconds, unless it has shown more."""
    nanoseconds = np.array(
        [np.nan if s is None or s.nanoseconds is None else float(s.nanoseconds) for s in stamps]
    )
    good = ~np.isnan(nanoseconds)
    if good.any():
        if nanoseconds[good].max() <= period * _SECOND:
            nanoseconds[good] = np.unwrap(nanoseconds[good], period=float(period * _SECOND))
        nanoseconds -= nanoseconds[good].min()
    return nanoseconds / _SECOND
