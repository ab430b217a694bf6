"""Running a sweep: examining it, handing out its members, and keeping its files."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...foundation.cache import content_key
from ...foundation.errors import InputError
from ...foundation.limits import SWEEP_MEMBERS
from ...foundation.version import wetend_version
from ...signals.csv_writer import write_table
from ..case import Case
from ..folder import JOURNAL, REPORT, TABLE, ResultFolder, json_safe, reserved
from ..overlay import Table
from ..paths import PathLike, existing_file
from ..run import Progress, Runner
from ..summary import case_summary, metric_details
from .bundle import Bundle, needed_files
from .designs import Member, crossed, grid
from .journal import open_journal
from .member import Outcome, member_case
from .pool import available_processors, run_on_pool
from .table import Sweep

_MEMBERS_EXAMINED = 25

_Executor = Callable[[Iterator[tuple[int, Table]]], Iterator[tuple[int, Outcome]]]


def sweep(
    case: Case,
    members: Sequence[Member],
    out: PathLike | None = None,
    *,
    workers: int | None = None,
    cluster: str | None = None,
    send: Iterable[PathLike] = (),
    restart: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> Sweep:
    """Run `case` once for each member, on `workers` processes or on the Dask `cluster` at that address.

    With `out`, the files are written there, and an interrupted sweep goes on unless `restart` is true.
    `send` names files that the case's own code opens, which a cluster's workers need too.
    """
    if workers is not None and (cluster or workers < 1):
        raise InputError("Give either a cluster's address or a number of workers, which is at least 1.")
    members = _complete(case, members)
    files = needed_files([*_examine(case, members), *map(existing_file, map(str, send))])
    with ExitStack() as stack:
        if cluster:
            from .cluster import Cluster

            connection = stack.enter_context(Cluster(cluster))
            work = _Work(
                case, members, lambda jobs: connection.run(case.name, jobs, Bundle.of(files)), progress
            )
        else:
            count = workers or available_processors()
            work = _Work(case, members, lambda jobs: run_on_pool(case.name, jobs, count), progress)
        if out is None:
            outcomes: dict[int, Outcome] = {}
            work.run(outcomes, outcomes.__setitem__)
            return work.result(outcomes)
        stack.enter_context(reserved(Path(out)))
        result = _run_into(
            ResultFolder(Path(out), [TABLE, JOURNAL, REPORT], inputs=files), work, files, restart
        )
        if report:
            from ..report import write_report

            write_report([Path(out)], Path(out, REPORT))
        return result


@dataclass(frozen=True)
class _Work:
    case: Case
    members: Sequence[Member]
    execute: _Executor
    progress: Progress | None

    def run(self, outcomes: dict[int, Outcome], keep: Callable[[int, Outcome], None]) -> None:
        """Run the members that have no outcome yet. `keep` must add each new one to `outcomes`."""

        def jobs() -> Iterator[tuple[int, Table]]:
            for number, member in enumerate(self.members):
                if number not in outcomes:
                    try:
                        yield number, member_case(self.case, member)._draft.table
                    except InputError as error:
                        keep(number, Outcome("failed", str(error)))

        with closing(self.execute(jobs())) as ended:  # type: ignore[type-var]
            for number, outcome in ended:
                keep(number, outcome)
                if self.progress:
                    done, count = len(outcomes), len(self.members)
                    self.progress(f"{self.case.name}: {done} of {count}", done / count)

    def result(self, outcomes: dict[int, Outcome], resumed: int = 0) -> Sweep:
        labels = {str(member.get("variant", self.case.label)) for member in self.members}
        known = labels & {self.case.label, *self.case.variants}
        return Sweep(
            self.members, outcomes, any(self.case.variant(label).content.checks for label in known), resumed
        )


def _run_into(folder: ResultFolder, work: _Work, files: set[Path], restart: bool) -> Sweep:
    fingerprint = _fingerprint(work, files)
    earlier = folder.earlier or {}
    journal_path = folder.path / JOURNAL
    resumable = earlier.get("status") == "interrupted" and not restart and _holds_lines(journal_path)
    if resumable and earlier.get("fingerprint") != fingerprint:
        raise InputError(
            f"{folder.path} holds an unfinished sweep of other members, or of a case or files that have "
            "changed since. Add --restart to discard it, or choose another folder with --out."
        )
    head = case_summary(work.case) | {
        "kind": "sweep",
        "fingerprint": fingerprint,
        "members": len(work.members),
        "metric_details": {name: metric_details(entry) for name, entry in work.case.content.metrics.items()},
    }
    unfinished = head | {"status": "interrupted", "message": "It has not ended. Repeat the command to go on."}
    if not resumable and earlier:
        # Gone before the new summary stands, so that a kill cannot pair an old journal with it.
        folder.discard(JOURNAL)
    folder.begin(unfinished, keep=[JOURNAL])
    with open_journal(journal_path) as journal:
        resumed = len(journal.outcomes)
        try:
            work.run(journal.outcomes, journal.add)
        except BaseException:
            with suppress(Exception):  # the first failure is the one to report
                _write(folder, work.result(journal.outcomes, resumed), unfinished)
            raise
    result = work.result(journal.outcomes, resumed)
    failed = result.counts.get("failed", 0)
    message = f"{failed} of {len(work.members)} members failed." if failed else ""
    _write(folder, result, head | {"status": "failed" if failed else "ok", "message": message})
    journal_path.unlink()
    return result


def _write(folder: ResultFolder, result: Sweep, summary: dict[str, Any]) -> None:
    write_table(folder.path / TABLE, result.header, result.rows())
    details = {"varied": result.varied, "metrics_columns": result.metric_columns, "units": result.units}
    folder.write_summary(summary | details | {"counts": result.counts})


def _holds_lines(journal: Path) -> bool:
    return journal.is_file() and journal.stat().st_size > 0


def _complete(case: Case, members: Sequence[Member]) -> list[Member]:
    """The members as plain values, each over the case's own seeds unless it names one."""
    SWEEP_MEMBERS.check(len(members), "The sweep")
    if not members or not members[0]:
        raise InputError("The sweep has no members. Give at least one value to try.")
    for number, member in enumerate(members):
        if member.keys() != members[0].keys():
            raise InputError(
                f"Member {number} gives {', '.join(member)}, but the first gives {', '.join(members[0])}. "
                "Every member must give the same names."
            )
    plain = [
        {name: v.tolist() if hasattr(v, "tolist") else v for name, v in member.items()} for member in members
    ]
    if len(case.seeds) > 1 and not members[0].keys() & {"seed", "simulation.seed"}:
        return crossed(plain, grid({"seed": case.seeds}))
    return plain


def _examine(case: Case, members: Sequence[Member]) -> set[Path]:
    """Refuse a sweep that cannot work, and return the files that its members name.

    A wrong name spoils every member and a wrong value only some, so one member that is accepted is enough.
    """
    for label in {str(member["variant"]) for member in members if "variant" in member}:
        case.variant(label)
    if "variant" not in members[0]:
        for name in members[0].keys() & case.content.connections.keys():
            raise InputError(
                f"{name} is fed by {case.content.connections[name].source}, so varying it would change "
                "nothing. Vary a parameter or an unconnected input."
            )
    refusals = []
    count = min(len(members), _MEMBERS_EXAMINED)
    for position in range(count):
        try:
            Runner(member_case(case, members[position * (len(members) - 1) // max(count - 1, 1)])).check()
            break
        except InputError as error:
            refusals.append(error)
    else:
        raise refusals[0]
    # Only text can choose a file: a variant, a class or an FMU.
    choices = {repr([v for name, v in m.items() if _may_choose_a_file(name, v)]): m for m in members}
    files = set(case.variant(case.label).files)
    for member in choices.values():
        with suppress(InputError):  # its row will say why
            chosen = member_case(case, member)
            files.update(chosen.files)
            if len(choices) > 1:
                Runner(chosen)  # imports its Python files, which shows what they import in turn
    return files


def _may_choose_a_file(name: str, value: Any) -> bool:
    return isinstance(value, dict) or name.rpartition(".")[2] in (
        "variant",
        "type",
        "fmu",
        "file",
        "reference",
    )


def _fingerprint(work: _Work, files: set[Path]) -> str:
    """Changes with anything that could change a row."""
    case = work.case
    tables = [case.variant(label)._draft.table for label in (case.label, *case.variants)]
    hashes = []
    for path in sorted(files):
        with path.open("rb") as file:
            hashes.append(hashlib.file_digest(file, "sha256").hexdigest())
    return content_key(wetend_version(), json.dumps(json_safe([tables, work.members])), *hashes)
