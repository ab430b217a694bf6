"""A sweep's members and their outcomes, as one table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .designs import Member
from .member import Outcome

if TYPE_CHECKING:
    import pandas as pd

_NOT_RUN = Outcome("interrupted", "It has not run yet.")


@dataclass(frozen=True)
class Sweep:
    """What `sweep` gives back."""

    members: Sequence[Member] = field(repr=False)
    _outcomes: Mapping[int, Outcome] = field(repr=False)
    _has_checks: bool = field(repr=False)
    resumed: int = 0
    """How many members an interrupted sweep had already run."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each member: the varied names, status, metrics, last values, and any failure's cause."""
        import pandas as pd

        return pd.DataFrame(list(self.rows()), columns=self.header)

    @property
    def counts(self) -> dict[str, int]:
        """How many members have each status."""
        return dict(Counter(outcome.status for outcome in self._in_order))

    @property
    def causes(self) -> dict[str, int]:
        """Why members failed, and how many for each cause. The commonest comes first."""
        return dict(Counter(o.message for o in self._in_order if o.status == "failed").most_common())

    @property
    def varied(self) -> list[str]:
        return list(self.members[0])

    @property
    def header(self) -> list[str]:
        metrics, signals = self._headers
        return [*self.varied, "status", *metrics.values(), *signals.values(), *self._closing_headers]

    @property
    def metric_columns(self) -> list[str]:
        return list(self._headers[0].values())

    @property
    def units(self) -> dict[str, str]:
        known = {name: unit for outcome in self._in_order for name, unit in outcome.units.items()}
        headers = [*self._headers[0].items(), *self._headers[1].items()]
        return {header: known[name] for name, header in headers if name in known}

    def rows(self) -> Iterator[list[Any]]:
        metrics, signals = self._headers
        for member, outcome in zip(self.members, self._in_order, strict=True):
            ran = outcome.status == "ok"
            unmet = {"failed": outcome.failed_checks, "skipped": outcome.skipped_checks}
            verdict = "; ".join(f"{word}: {', '.join(names)}" for word, names in unmet.items() if names)
            yield [
                *(member[name] for name in self.varied),
                outcome.status,
                *(outcome.metrics.get(name) if ran else None for name in metrics),
                *map(outcome.last.get, signals),
                *([verdict or "passed" if ran else None] if self._has_checks else []),
                outcome.warnings,
                outcome.message,
            ]

    @property
    def _closing_headers(self) -> list[str]:
        return ["checks", "warnings", "message"] if self._has_checks else ["warnings", "message"]

    @cached_property
    def _in_order(self) -> list[Outcome]:
        return [self._outcomes.get(number, _NOT_RUN) for number in range(len(self.members))]

    @cached_property
    def _headers(self) -> tuple[dict[str, str], dict[str, str]]:
        """The columns of the metrics and of the signals. A name that is taken gets a word after it."""
        taken = {*self.varied, "status", *self._closing_headers}
        signals = {
            name: f"{name} (last)" if name in taken else name for o in self._in_order for name in o.last
        }
        taken |= set(signals)
        metrics = {
            name: f"{name} (metric)" if name in taken else name for o in self._in_order for name in o.metrics
        }
        return metrics, signals
