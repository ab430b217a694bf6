"""Literals and tables of C, in which the user's text can only ever be text."""

import math
from collections.abc import Iterable, Mapping

# A question mark could begin a trigraph.
_ESCAPES = {
    byte: chr(byte) if 32 <= byte < 127 and chr(byte) not in '"\\?' else f"\\{byte:03o}"
    for byte in range(256)
}
_ITEMS_PER_LINE = 8


def c_string(text: str) -> str:
    return '"' + "".join(map(_ESCAPES.__getitem__, text.encode("utf-8", "replace"))) + '"'


def c_number(value: float) -> str:
    """A literal that reads back as the same double."""
    if math.isnan(value):
        return "NAN"
    if math.isinf(value):
        return "INFINITY" if value > 0 else "-INFINITY"
    return repr(float(value))


def c_record(fields: Mapping[str, object], *, one_line: bool = True) -> str:
    """An initialiser with named fields. A field that is None is left out, and so is zero."""
    parts = [
        f".{name} = {str(value).lower() if isinstance(value, bool) else value}"
        for name, value in fields.items()
        if value is not None
    ]
    if one_line:
        return "{" + ", ".join(parts) + "}"
    return "{\n    " + ",\n    ".join(parts) + "}"


class CFile:
    """Collects the definitions of one C file."""

    def __init__(self) -> None:
        self._parts: list[str] = []

    def add(self, definition: str) -> None:
        self._parts.append(definition)

    def table(
        self, element_type: str, name: str, items: Iterable[object], *, per_line: int = _ITEMS_PER_LINE
    ) -> str:
        """Define a constant array. Returns its name, or NULL if it is empty, which C does not allow."""
        texts = list(map(str, items))
        if not texts:
            return "NULL"
        lines = (", ".join(texts[first : first + per_line]) for first in range(0, len(texts), per_line))
        self.add(f"static {element_type} const {name}[] = {{\n    " + ",\n    ".join(lines) + "};")
        return name

    def numbers(self, name: str, values: Iterable[float]) -> str:
        return self.table("double", name, map(c_number, values))

    def text(self) -> str:
        return "\n\n".join(self._parts) + "\n"
