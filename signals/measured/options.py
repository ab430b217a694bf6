"""The options that settle what a file of measured data leaves open."""

from dataclasses import dataclass
from typing import TypedDict

from ...foundation.errors import InputError, suggest

SECONDS_IN = {
    name: seconds
    for names, seconds in (
        ("us µs microseconds", 1e-6),
        ("ms msec millisecond milliseconds", 1e-3),
        ("s sec secs sek second seconds sekunden sekunder", 1.0),
        ("min mins minute minutes minuten minuter", 60.0),
        ("h hr hrs hour hours stunden", 3600.0),
        ("d day days", 86400.0),
    )
    for name in names.split()
}
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each is found from the file when it is left out."""

    time: str | None = None
    """The heading of the time column."""
    time_unit: str | None = None
    """The unit of times that are plain numbers: "ms", "s", "min", "h" or "d". Of 12:30, that of the 12."""
    date_order: str | None = None
    """One of "dmy", "mdy" and "ymd"."""
    time_zone: str | None = None
    """Where the stamps were taken, such as "Europe/Stockholm". It undoes changes of summer time."""
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    """One character, or "tab"."""
    decimal: str | None = None
    """The decimal mark: "." or ","."""

    def __post_init__(self) -> None:
        for name, choices in (
            ("time_unit", SECONDS_IN),
            ("date_order", DATE_ORDERS),
            ("decimal", (".", ",")),
        ):
            given = getattr(self, name)
            if given is not None and given not in choices:
                hint = "Give a point or a comma." if name == "decimal" else suggest(str(given), choices)
                raise InputError(f"{option(name)} cannot be {given!r}. {hint}")
        if self.delimiter in ("tab", "\\t"):
            object.__setattr__(self, "delimiter", "\t")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(
                f"{option('delimiter')} cannot be {self.delimiter!r}. Give one character, or 'tab'."
            )


class ReadKeywords(TypedDict, total=False):
    """`ReadOptions` as keyword arguments."""

    time: str | None
    time_unit: str | None
    date_order: str | None
    time_zone: str | None
    sheet: str | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None


def option(name: str) -> str:
    """An option as a case file or Python spells it, and as the command line does."""
    return f"{name} (--{name.replace('_', '-')})"
