"""The two ways in which an export is refused rather than be wrong."""

from dataclasses import dataclass

from ..foundation.errors import InputError, RunError


@dataclass(frozen=True)
class Place:
    """A construct in the user's source."""

    file: str
    line: int
    column: int
    construct: str


class Untranslatable(InputError):
    """A `Component` cannot become C. It names the file, the line and the construct."""

    def __init__(self, place: Place, reason: str) -> None:
        super().__init__(f"{place.file}, line {place.line}: `{place.construct}` cannot become C: {reason}.")
        self.place = place
        self.reason = reason

    def __reduce__(self) -> tuple[type, tuple[Place, str]]:
        return type(self), (self.place, self.reason)


class ExportMismatch(RunError):
    """The FMU is invalid or differs from its original, so no file was written."""
