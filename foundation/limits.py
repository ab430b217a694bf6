"""Stated limits on what is read from files. Each is far above real use, and the user can raise it."""

import os
from dataclasses import dataclass

from .errors import InputError


class LimitError(InputError):
    """An input is larger than a limit allows. The message says how to raise the limit."""


@dataclass(frozen=True)
class Limit:
    """An upper bound that the environment variable `WETEND_MAX_<NAME>` replaces."""

    name: str
    default: int
    counts: str

    @property
    def variable(self) -> str:
        return f"WETEND_MAX_{self.name.upper()}"

    @property
    def value(self) -> int:
        text = os.environ.get(self.variable, "").strip()
        if not text:
            return self.default
        try:
            value = int(text) if text.isdecimal() else int(float(text))
        except (ValueError, OverflowError):
            value = 0
        if value < 1:
            raise InputError(f"{self.variable} is {text!r}. Set it to a positive number of {self.counts}.")
        return value

    def check(self, amount: int, what: str) -> None:
        """Refuse `amount` if it is over the limit. `what` names the thing measured, such as a file."""
        if amount > (value := self.value):
            raise LimitError(
                f"{what}: {amount:,} {self.counts} is over the limit of {value:,}. "
                f"If you trust this input, set the environment variable {self.variable} to a larger number."
            )


_MIB, _GIB = 2**20, 2**30

ARCHIVE_BYTES = Limit("archive_bytes", 4 * _GIB, "bytes of archive")
ARCHIVE_ENTRIES = Limit("archive_entries", 200_000, "archive entries")
UNPACKED_BYTES = Limit("unpacked_bytes", 16 * _GIB, "bytes when unpacked")
ARCHIVE_EXPANSION = Limit("archive_expansion", 500, "times the packed size")
XML_BYTES = Limit("xml_bytes", 512 * _MIB, "bytes of XML")
XML_DEPTH = Limit("xml_depth", 200, "levels of XML")
SYSTEM_DEPTH = Limit("system_depth", 32, "levels of nested systems")
SYSTEM_ELEMENTS = Limit("system_elements", 100_000, "components and systems")
ARRAY_ELEMENTS = Limit("array_elements", 10_000_000, "array elements")
SWEEP_MEMBERS = Limit("sweep_members", 1_000_000, "sweep members")
RESULT_ROWS = Limit("result_rows", 1_000_000_000, "rows of results")
TEXT_BYTES = Limit("text_bytes", _GIB, "bytes of text")
TABLE_CELLS = Limit("table_cells", 100_000_000, "table cells")
