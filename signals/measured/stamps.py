"""Time stamps as historians and spreadsheets print them."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from .numbers import Cell

# English, and the spellings that differ from it in German, French, Spanish and the Nordic languages.
_MONTHS = {
    prefix: number
    for number, prefixes in enumerate(
        (
            "jan jän ene",
            "feb fév",
            "mar mär mrz",
            "apr avr abr",
            "may mai maj",
            "jun juin",
            "jul juil",
            "aug aoû ago",
            "sep",
            "oct okt",
            "nov",
            "dec dez déc des dic",
        ),
        start=1,
    )
    for prefix in prefixes.split()
}
_STAMP = re.compile(
    r"""(?:(?:[^\W\d_]{2,9}\.?,?\ )??
          (?P<date>(?:\d{1,4}|[^\W\d_]{3,10}) [-/.\ ]{1,2}
                   (?:\d{1,2}(?:st|nd|rd|th)?|[^\W\d_]{3,10}) [-/.,\ ]{1,2} \d{1,4}
             | \d{8}(?=[T\ ]\d)) \.? (?:$|,?\ +|[T_]))?
        (?:(?:(?P<hour>\d{1,5}):(?P<minute>[0-5]?\d)(?::(?P<second>[0-5]?\d|60))?
             | (?(date)(?P<hour2>\d\d?)(?P<dot>[.]?)(?P<minute2>[0-5]\d)
                      (?:(?P=dot)(?P<second2>[0-5]\d))?|(?!)))
           (?:[.,:](?P<fraction>\d{1,9}))?
           (?:\ ?(?P<half>[ap])\.?m\.?)?
           (?:\ ?(?P<zone>Z|UTC|GMT|CES?T|EES?T|[ECMP][SD]T)?(?P<offset>[+-]\d\d?(?::?\d\d)?)?)
        )?""",
    re.VERBOSE | re.IGNORECASE,
)
_DIGITS_ONLY = re.compile(r"(?:19|20)\d{10}(?:\d\d)?")  # as in 20240315235700
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_ZONE_HOURS |= {"EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
_LONGEST_STAMP = 64
_CENTURY_PIVOT = 69  # as in POSIX: 69 is 1969, and 68 is 2068


class Stamp(NamedTuple):
    date: str | None
    nanoseconds: int | None
    """Since midnight."""
    utc_offset: int | None
    """In seconds."""


def parse_stamp(cell: Cell) -> Stamp | None:
    """A date, a time of day or both. The date stays text, since only the whole column shows its order."""
    digits = f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell)
    if _DIGITS_ONLY.fullmatch(digits):
        cell = f"{digits[:8]}T{digits[8:]}"
    if not isinstance(cell, str) or not 3 < len(cell) <= _LONGEST_STAMP:
        return None
    match = _STAMP.fullmatch(" ".join(cell.lstrip("'").split()))
    if match is None or (match["date"] and not date_readings(match["date"])):
        return None
    if not (match["hour"] or match["hour2"]):
        return Stamp(match["date"], None, None) if match["date"] else None
    hour, minute = int(match["hour"] or match["hour2"]), int(match["minute"] or match["minute2"])
    second = match["second"] or match["second2"]
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    if match["date"] and hour > 24:
        return None
    # Spreadsheets show a stamp that has a fraction of a second as mm:ss.0.
    seconds = (
        hour * 60 + minute
        if second is None and match["fraction"]
        else hour * 3600 + minute * 60 + int(second or 0)
    )
    fraction = int((match["fraction"] or "").ljust(9, "0"))
    return Stamp(match["date"], seconds * 10**9 + fraction, _utc_offset(match["zone"], match["offset"]))


@lru_cache(maxsize=4096)
def date_readings(text: str) -> dict[str, date]:
    """What a date means in each order in which it can be read."""
    fields = [text[:4], text[4:6], text[6:]] if text.isdecimal() else re.findall(r"\d+|[^\W\d_]{3,}", text)
    readings = {}
    for order in ("dmy", "mdy", "ymd"):
        year, month, day = (fields[order.index(part)].lower() for part in "ymd")
        if not year.isdecimal() or len(year) not in (2, 4) or not day.isdecimal() or len(day) > 2:
            continue
        century = 0 if len(year) == 4 else 1900 if int(year) >= _CENTURY_PIVOT else 2000
        number = int(month) if month.isdecimal() else _MONTHS.get(month[:4]) or _MONTHS.get(month[:3], 0)
        try:
            readings[order] = date(century + int(year), number, int(day))
        except ValueError:
            continue
    return readings


def usual_orders(text: str) -> set[str]:
    """The orders in which people write a date that is punctuated like this one."""
    if re.match(r"\d{4}", text):
        return {"ymd"}
    if text[0].isalpha():
        return {"mdy"}
    if "." in text or any(character.isalpha() for character in text):
        return {"dmy"}
    return {"dmy", "mdy"} if "/" in text else {"dmy", "mdy", "ymd"}


def _utc_offset(zone: str | None, offset: str | None) -> int | None:
    if not offset:
        return _ZONE_HOURS[zone.upper()] * 3600 if zone else None
    digits = offset[1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    return (-1 if offset[0] == "-" else 1) * (int(hours) * 3600 + int(minutes) * 60)
