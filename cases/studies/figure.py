"""One figure that a paper prints, beside ours."""

from dataclasses import KW_ONLY, dataclass, replace
from enum import StrEnum


class Verdict(StrEnum):
    AGREES = "agrees"
    DIFFERS = "differs"
    CANNOT_BE_CHECKED = "cannot be checked"


@dataclass(frozen=True)
class Figure:
    """A figure as a paper prints it, beside ours."""

    name: str
    printed: float | str | None
    """The paper's number, or its words where it gives none."""
    ours: float | None
    unit: str = ""
    _: KW_ONLY
    source: str = ""
    """Where the paper prints it, such as "Table 2"."""
    tolerance: float = 0.0
    relative: float = 0.01
    """The two agree within `tolerance` or this share of the printed figure, whichever is more."""
    holds: bool | None = None
    """For a claim in words that can be tested: whether our run bears it out."""
    cause: str = ""
    """Why the two differ, or why they cannot be compared."""

    @property
    def verdict(self) -> Verdict:
        if self.holds is not None:
            return Verdict.AGREES if self.holds else Verdict.DIFFERS
        if self.ours is None or self.printed is None or isinstance(self.printed, str):
            return Verdict.CANNOT_BE_CHECKED
        allowed = max(self.tolerance, self.relative * abs(self.printed))
        return Verdict.AGREES if abs(self.ours - self.printed) <= allowed else Verdict.DIFFERS

    def explained(self, cause: str) -> "Figure":
        """The figure with this cause, unless it agrees and needs none."""
        return self if self.verdict is Verdict.AGREES else replace(self, cause=cause)
