"""Reading a `results.csv` back in chunks, also one that a killed run left unfinished."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..foundation.errors import InputError
from .csv_writer import TEXT_MARK, whole_rows_length
from .rows import Rows

_CHUNK_BYTES = 4 * 2**20
_CELL = re.compile(r'("(?:[^"]|"")*+"|[^,\n]*)[,\n]')
_INTEGER = re.compile(r"-?\d+\r?")


class CsvReader:
    """The column `names` (after `time`) of a results file, and its rows on iteration."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open() as file:
            header = file.readline()
            while header.count(b'"') % 2 and (more := file.readline()):
                header += more
        self._header_bytes = len(header)
        try:
            names = next(csv.reader(io.StringIO(header.decode("utf-8-sig"), newline="")), [])
        except (UnicodeError, csv.Error):
            names = []
        if names[:1] != ["time"]:
            raise InputError(
                f"{path} is not a results file: its first column is not 'time'. "
                "For a file from another program, use read_measured."
            )
        self.names = [name.removeprefix(TEXT_MARK) for name in names[1:]]

    def __iter__(self) -> Iterator[Rows]:
        with self._open() as file:
            file.seek(self._header_bytes)
            pending = b""
            while block := file.read(_CHUNK_BYTES):
                pending += block
                end = whole_rows_length(pending)
                if pending[:end].strip():
                    yield self._parse(pending[:end])
                pending = pending[end:]

    def _open(self) -> BinaryIO:
        try:
            return self.path.open("rb")
        except OSError as error:
            raise InputError(f"Cannot read the results {self.path}: {error.strerror}.") from error

    def _parse(self, lines: bytes) -> Rows:
        try:
            text = lines.decode()
            kinds = self._kinds(text)
            try:
                arrays = _load(text, kinds)
            except ValueError:  # an integer column holds an unsigned or a fractional number
                arrays = _load(text, [kind.replace("i8", "O") for kind in kinds])
            arrays = [_restored(array, kind) for array, kind in zip(arrays, kinds, strict=True)]
        except ValueError as error:
            cause = str(error).partition(" at row")[0]
            raise InputError(f"{self.path} is damaged: {cause}. Run the case again.") from error
        return Rows(arrays[0], arrays[1:])

    def _kinds(self, text: str) -> list[str]:
        cells = [match[1] for _, match in zip(range(len(self.names) + 1), _CELL.finditer(text), strict=False)]
        if len(cells) <= len(self.names):
            raise ValueError("a row has fewer cells than the header")
        return [
            "f8",
            *("O" if cell[:1] == '"' else "i8" if _INTEGER.fullmatch(cell) else "f8" for cell in cells[1:]),
        ]


def _load(text: str, kinds: list[str]) -> list[np.ndarray]:
    layout = np.dtype([(f"f{index}", kind) for index, kind in enumerate(kinds)])
    lines = io.StringIO(text, newline="")
    table = np.loadtxt(lines, layout, delimiter=",", quotechar='"', comments=None, ndmin=1)
    return [table[f"f{index}"] for index in range(len(kinds))]


def _restored(array: np.ndarray, kind: str) -> np.ndarray:
    if kind == "O":
        return np.array([text.removeprefix(TEXT_MARK) for text in array], object)
    if array.dtype != object:
        return np.ascontiguousarray(array)
    for integer_type in (np.int64, np.uint64):
        try:
            return np.array([int(text) for text in array], integer_type)
        except (ValueError, OverflowError):
            continue
    return array.astype(np.float64)
