"""Text from users and FMUs, made safe to show."""

import re

# Control characters other than tab and newline, and the marks that reorder a line.
_ACTIVE_CHARACTERS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def inert(text: str) -> str:
    """`text` with whatever a terminal would obey spelled out instead."""
    return _ACTIVE_CHARACTERS.sub(lambda found: ascii(found[0])[1:-1], text.replace("\r\n", "\n"))
