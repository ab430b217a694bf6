"""The members that have ended, a line each, from which an interrupted sweep resumes."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .member import Outcome


class Journal:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.outcomes: dict[int, Outcome] = {}
        file.seek(0)
        lines = file.read()
        # A kill or a full disk may have left part of a line.
        file.truncate(lines.rfind(b"\n") + 1)
        for line in lines.split(b"\n")[:-1]:
            with suppress(ValueError, TypeError, KeyError, AttributeError):  # that member runs again
                entry = json.loads(line)
                number = entry.pop("member")
                self.outcomes[number] = Outcome(**entry)

    def add(self, number: int, outcome: Outcome) -> None:
        self.outcomes[number] = outcome
        line = json.dumps({"member": number, **vars(outcome)}).encode() + b"\n"
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, self._file.name) from None


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    with path.open("a+b", buffering=0) as file:
        yield Journal(file)
