"""One member of a sweep: the case that its values make, and the row that running it gives."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...foundation.errors import WetendError
from ...master import Interrupted
from ...signals.rows import Column, Rows
from ..case import Case
from ..checks import CheckStatus
from ..draft import Draft, Origin
from ..overlay import Table
from ..run import Runner, RunOptions
from .designs import Member

ATTEMPTS = 2  # a worker may die through no fault of its member, as when memory runs out


@dataclass(frozen=True)
class Outcome:
    """Plain data, so that it can cross to another machine and into the journal."""

    status: str
    message: str = ""
    metrics: dict[str, float] = field(default_factory=dict)
    last: dict[str, Any] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    failed_checks: list[str] = field(default_factory=list)
    warnings: int = 0
    skipped_checks: list[str] = field(default_factory=list)


def member_case(case: Case, member: Member) -> Case:
    """`seed` and `variant` stand for themselves. Every other name is one that `--set` takes."""
    values = {"simulation.seed" if name == "seed" else name: value for name, value in member.items()}
    variant = case.variant(str(values.pop("variant", case.label)))
    return variant.with_values(values, origin="--vary")


def run_member(name: str, table: Table) -> Outcome:
    """Run in a process of its own, so that nothing which an FMU leaves behind reaches the next member."""
    last = _LastRow()
    try:
        case = Case(name, Path.cwd(), Draft().overlaid(table, Origin(name, Path.cwd())))
        run = Runner(case).run(RunOptions(supervised=True, keep=False), [last])
    except (WetendError, OSError) as error:
        return Outcome("failed", str(error))
    except Exception as error:
        return Outcome("failed", f"{type(error).__name__}: {error}")
    if isinstance(run.error, Interrupted):
        raise run.error
    if run.error:
        return Outcome("failed", run.result.message, dict(run.metrics), warnings=len(run.warnings))
    return Outcome(
        "ok",
        run.result.message,
        {key: float(value) for key, value in run.metrics.items()},
        last.values,
        {key: unit for key, unit in (last.units | dict(run.units)).items() if unit},
        [check.name for check in run.checks if check.status == CheckStatus.FAILED],
        len(run.warnings),
        [check.name for check in run.checks if check.status == CheckStatus.SKIPPED],
    )


def lost_member(exit_code: int) -> Outcome:
    """The row of a member that ended its worker at every attempt."""
    cause = f"was ended by signal {-exit_code}" if exit_code < 0 else f"exited with status {exit_code}"
    return Outcome("failed", f"Its worker process {cause}, at each of {ATTEMPTS} attempts.")


def quiet_worker() -> None:
    """What goes wrong is in the rows. A thousand members must not each print it too."""
    logger = logging.getLogger("wetend")
    logger.handlers = [logging.NullHandler()]
    logger.propagate = False


class _LastRow:
    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.units: dict[str, str] = {}

    def open(self, columns: Sequence[Column]) -> None:
        self.units = {column.name: column.unit for column in columns}

    def write(self, rows: Rows) -> None:
        if len(rows.time):
            last = (values[-1:].tolist()[0] for values in rows.values)
            plain = (value.hex() if isinstance(value, bytes) else value for value in last)
            self.values = dict(zip(self.units, plain, strict=True))

    def close(self) -> None: ...
