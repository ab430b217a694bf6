"""The text of a case file: its table, and the line on which each key stands."""

import re
import tomllib
from bisect import bisect_left
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..foundation.errors import InputError
from ..foundation.text import decode_text, read_bytes

Keys = tuple[str | int, ...]
"""The way to one value: keys of tables, and positions in lists."""

_DEEPEST = 64
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_HINTS = (
    (r"[“”‘’]", 'Replace the curly quotes with straight ones (").'),
    (r"^```", "Remove this line, which is Markdown."),
    (r"\xa0", "Replace the non-breaking space with a plain one."),
    (
        r'"[^"]*\\',
        "Between double quotes a backslash starts an escape: write paths with / or in single quotes.",
    ),
    (r"=\s*(True|False)\b", "Write true and false in lower case."),
    (r"=\s*[-+]?\d+,\d", "Write numbers with a decimal point."),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "Write a digit on both sides of the point, as in 0.5 and 5.0."),
    (r"=\s*[-+]?[\d.]+(e[-+]?\d+)?\s*(?!e[-+]?\d)[^\W\d]", 'Put a quantity in quotes, as in "60 psig".'),
    (r"=\s*(?!true|false|inf|nan)[^\W\d]", 'Put text in quotes, as in type = "PI".'),
    (r"^[^=#\[]*:", "Write key = value."),
    (r"""^[^="'#\[]*([^\x00-\x7f]|[(\[])[^=]*=""", "Put a key with brackets or accents in quotes."),
)


@dataclass(frozen=True)
class Source:
    name: str
    text: str
    warnings: tuple[str, ...] = ()

    @classmethod
    def read(cls, path: Path, name: str) -> "Source":
        data = read_bytes(path)
        text = decode_text(data, name)
        guessed = b"\0" not in data and data.decode("utf-8", "ignore").encode() != data
        doubt = (
            f"{name} is not UTF-8, and was read as Windows-1252. If its letters look wrong, save it as UTF-8."
        )
        return cls(name, text, (doubt,) if guessed else ())

    def table(self) -> dict[str, Any]:
        try:
            table = tomllib.loads(self.text)
        except RecursionError:
            table = None
        except ValueError as error:
            raise InputError(self._explain(error)) from None
        if table is None or _is_deeper(table, _DEEPEST):
            raise InputError(f"{self.name} nests more than {_DEEPEST} levels deep. Check its brackets.")
        return table

    def line_of(self, keys: Keys) -> int:
        """The first line of the statement that gives as much of `keys` as the file has.

        The parser keeps no positions, so this finds the shortest part of the file that holds them.
        """
        lines = self.text.split("\n")
        wanted = depth_reached(self.table(), keys)
        end = bisect_left(
            range(len(lines) + 1),
            True,
            key=lambda n: depth_reached(_whole_statements(lines, n)[1], keys) >= wanted,
        )
        start = _whole_statements(lines, end - 1)[0] if end else 0
        return start + 1

    def _explain(self, error: ValueError) -> str:
        lines = self.text.split("\n")
        position = _POSITION.search(str(error))
        if position is None:
            return f"{self.name} is not valid TOML: {error}."
        number = int(position[1]) if position[1] else _whole_statements(lines, len(lines))[0] + 1
        line = lines[min(number, len(lines)) - 1].strip()[:200]
        cause = str(error)[: position.start()]
        if "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
            remedy = "Each key and table may be given once; an input can have only one source."
        else:
            hints = (hint for pattern, hint in _HINTS if re.search(pattern, line))
            remedy = next(hints, "Check its quotes, commas and brackets.")
        return f"{self.name}, line {number}: this is not valid TOML ({cause}). {remedy}\n    {line}"


def depth_reached(table: Any, keys: Keys) -> int:
    """How many parts of `keys` lead somewhere in `table`. `"a.b"` and `a.b` are the same way."""
    return _depth(table, _parts(keys))


def spelled(keys: Keys) -> str:
    """The keys as a user would point to them. Lists count from 0, as in `--set changes.0.at`."""
    return ".".join(f'"{key}"' if "." in str(key) else str(key) for key in keys)


def _parts(keys: Keys) -> list[str]:
    return [part for key in keys for part in str(key).split(".")]


def _depth(value: Any, parts: list[str]) -> int:
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    deepest = 0
    for key, child in children:
        own = _parts((key,))
        if parts[: len(own)] == own:
            deepest = max(deepest, len(own) + _depth(child, parts[len(own) :]))
    return deepest


def _whole_statements(lines: list[str], count: int) -> tuple[int, dict[str, Any]]:
    """The most lines, up to `count`, that end between two statements, and their table."""
    for end in range(count, max(count - 2000, 0), -1):
        try:
            return end, tomllib.loads("\n".join(lines[:end]))
        except ValueError:
            continue
    return 0, {}


def _is_deeper(value: Any, levels: int) -> bool:
    children = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return levels < 0 or any(_is_deeper(child, levels - 1) for child in children)
