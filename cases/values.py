"""Values as they are typed on a command line."""

import tomllib
from collections.abc import Iterable, Iterator
from typing import Any

from ..foundation.errors import InputError


def parse_value(text: str) -> Any:
    """A number, Boolean, array or quoted string as in TOML; anything else, such as `60 psig`, is text."""
    text = text.strip()
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    if text[:1] in ("[", "{", '"', "'"):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            raise InputError(
                f"Cannot read {text}. Write an array as [1, 2], and close every quote."
            ) from None
    return text


def split_assignment(assignment: str) -> tuple[str, str]:
    name, *rest = split_outside_brackets(assignment, "=")
    if not rest or not name.strip():
        raise InputError(f"Cannot read '{assignment}'. Write NAME=VALUE, such as pi.gain=2.5.")
    return name.strip(), "=".join(rest)


def parse_assignments(assignments: Iterable[str] | None) -> dict[str, Any]:
    """The names and values of `NAME=VALUE` texts."""
    pairs = (split_assignment(assignment) for assignment in assignments or ())
    return {name: parse_value(text) for name, text in pairs}


def split_outside_brackets(text: str, separator: str) -> Iterator[str]:
    """Split, leaving `a[1,2]` and `'q,r'` whole."""
    depth, quote, start = 0, "", 0
    for position, character in enumerate(text):
        if quote:
            quote = "" if character == quote else quote
        elif character in "\"'":
            quote = character
        elif character in "[({":
            depth += 1
        elif character in "])}":
            depth -= 1
        elif character == separator and depth == 0:
            yield text[start:position]
            start = position + 1
    yield text[start:]
