"""Writing results as CSV: at full precision, as the run goes, with text that stays text."""

import contextlib
import os
from collections.abc import Iterable, Sequence
from io import FileIO
from pathlib import Path

import numpy as np
import orjson

from ..foundation.files import replacing, write_failure
from .rows import Column, Rows

TEXT_MARK = "'"
"""Put before text that a spreadsheet would run as a formula, and before text that starts with the mark."""

_NEEDS_MARK = ("=", "+", "-", "@", "\t", "\r", "\n", TEXT_MARK)
_CELLS_AT_ONCE = 32_768  # small enough for the text to stay in the processor's cache


class CsvWriter:
    """A `RowSink` that writes `time` and then each column. The file holds only whole rows at any time.

    Numbers read back bit for bit. Booleans are 0 and 1, text is quoted, and bytes are quoted hexadecimal.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._file: FileIO | None = None
        self._whole_bytes = 0

    def open(self, columns: Sequence[Column]) -> None:
        try:
            self._file = FileIO(self.path, "w")
        except OSError as error:
            raise write_failure(self.path, error) from error
        self._whole_bytes = 0
        self._append(_line(["time", *(column.name for column in columns)]))

    def write(self, rows: Rows) -> None:
        arrays = [rows.time, *rows.values]
        count = max(16, _CELLS_AT_ONCE // len(arrays))
        if all(array.dtype == np.float64 for array in arrays):
            table = np.stack(arrays, axis=1)
            if np.isfinite(table).all():
                for start in range(0, len(table), count):
                    self._append(_finite_lines(table[start : start + count]))
                return
        for start in range(0, len(rows.time), count):
            cells = [_cells(array[start : start + count]) for array in arrays]
            self._append(b"\n".join(map(b",".join, zip(*cells, strict=True))) + b"\n")

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _append(self, lines: bytes | bytearray) -> None:
        assert self._file is not None, "open comes before write"
        written = 0
        try:
            while written < len(lines):
                written += self._file.write(memoryview(lines)[written:])
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(self._whole_bytes + whole_rows_length(lines[:written]))
            raise write_failure(self.path, error) from error
        self._whole_bytes += written


def write_table(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Write a small table of numbers and text, whole or not at all. None is an empty cell."""
    with replacing(Path(path)) as file:
        file.write(_line(header))
        file.writelines(map(_line, rows))


def whole_rows_length(lines: bytes | bytearray) -> int:
    """How many bytes of `lines` are whole rows. A line feed inside quoted text does not end a row."""
    end = lines.rfind(b"\n") + 1
    quotes = lines.count(b'"', 0, end)
    while quotes % 2:
        earlier = lines.rfind(b"\n", 0, end - 1) + 1
        quotes -= lines.count(b'"', earlier, end)
        end = earlier
    return end


def _finite_lines(table: np.ndarray) -> bytearray:
    # orjson prints the shortest digits that read back exactly, many times faster than repr.
    text = bytearray(memoryview(orjson.dumps(table.ravel(), option=orjson.OPT_SERIALIZE_NUMPY))[1:])
    characters = np.frombuffer(text, np.uint8)
    width = table.shape[1]
    characters[np.flatnonzero(characters == ord(","))[width - 1 :: width]] = ord("\n")
    characters[-1] = ord("\n")
    return text


def _cells(array: np.ndarray) -> list[bytes]:
    if array.dtype.kind not in "fiub":
        return [_quoted(value.hex() if isinstance(value, bytes) else _marked(str(value))) for value in array]
    widened = {"f": np.float64, "b": np.uint8}.get(array.dtype.kind, array.dtype)
    numbers = np.ascontiguousarray(array, widened)
    cells = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")
    for index in np.flatnonzero(~np.isfinite(numbers)):  # JSON has no spelling for these
        cells[index] = repr(float(numbers[index])).encode()
    return cells


def _line(values: Sequence[object]) -> bytes:
    return b",".join(map(_cell, values)) + b"\n"


def _cell(value: object) -> bytes:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None:
        return b""
    if isinstance(value, int | float):
        return repr(int(value) if isinstance(value, bool) else value).encode()
    text = value.hex() if isinstance(value, bytes) else _marked(str(value))
    plain = text == text.strip() and not any(special in text for special in ',;"\t\r\n')
    return text.encode("utf-8", "backslashreplace") if plain else _quoted(text)


def _marked(text: str) -> str:
    return TEXT_MARK + text if text.startswith(_NEEDS_MARK) or text.lstrip().startswith("=") else text


def _quoted(text: str) -> bytes:
    return b'"' + text.replace('"', '""').encode("utf-8", "backslashreplace") + b'"'
