"""The files of a run, and of the variants and seeds beside it."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..foundation.errors import InputError
from ..master import Interrupted
from ..signals.csv_writer import CsvWriter, write_table
from ..signals.rows import Column, Rows, RowSink
from .folder import JOURNAL, JUMPS, LOG, REPORT, RESULTS, SUMMARY, ResultFolder, reserved
from .run import Run, Runner, RunOptions
from .run_log import RunLog, run_log
from .summary import comparison_summary, finished_summary, unfinished_summary

if TYPE_CHECKING:
    from .case import Case
    from .comparison import Comparison

COMPARISON = "comparison.csv"
_OF_EACH_RUN = (RESULTS, JUMPS, REPORT)

_log = logging.getLogger(__name__)


@contextmanager
def run_files(path: Path, members: Sequence[tuple[Case, int]], options: RunOptions) -> Iterator[RunFiles]:
    with reserved(path), run_log() as log:
        yield RunFiles(path, members, options, log)


class RunFiles:
    """The first run lies in the folder itself, and each other one in a folder below `runs`."""

    def __init__(
        self, path: Path, members: Sequence[tuple[Case, int]], options: RunOptions, log: RunLog
    ) -> None:
        self._members, self._options, self._log = members, options, log
        self._places = [Path(), *(Path("runs", _folder_name(case, seed)) for case, seed in members[1:])]
        below = [(place / name).as_posix() for place in self._places[1:] for name in (SUMMARY, *_OF_EACH_RUN)]
        inputs = {file for case in {case for case, _ in members} for file in case.files}
        names = [LOG, *_OF_EACH_RUN, *([COMPARISON, *below] if below else [])]
        self._top = ResultFolder(path, names, inputs=inputs)
        own = ((path / name).resolve() for name in (SUMMARY, *names))
        if options.checkpoint and Path(options.checkpoint).resolve() in own:
            raise InputError(
                f"{options.checkpoint} is one of the run's results. Give --checkpoint another name."
            )
        self._folders = {0: self._top}
        self._first_summary: dict[str, Any] = {}
        if (path / JOURNAL).exists() and self._top.earlier and self._top.earlier.get("kind") == "sweep":
            raise InputError(
                f"{path} holds an unfinished sweep, which this run would discard. "
                "Choose another folder with --out."
            )
        resumed = options.resume and str(Path(options.resume).resolve())
        if resumed and self._top.earlier and self._top.earlier.get("checkpoint") == resumed:
            raise InputError(
                f"{path} holds the results up to this checkpoint, which the rest would replace. "
                "Choose another folder with --out."
            )

    def sink(self, position: int, runner: Runner) -> RowSink:
        return _FirstTouch(self, position, runner)

    def jumps(self, position: int) -> RowSink:
        return _OnlyIfNeeded(CsvWriter(self._top.path / self._places[position] / JUMPS))

    def begin(self, position: int, runner: Runner, columns: Sequence[Column]) -> CsvWriter:
        if position not in self._folders:
            self._folders[position] = ResultFolder(self._top.path / self._places[position], _OF_EACH_RUN)
        folder = self._folders[position]
        folder.begin(unfinished_summary(runner, columns))
        if position == 0:
            self._log.start(folder.path / LOG)
        writer = CsvWriter(folder.path / RESULTS)
        writer.open(columns)
        return writer

    def record(self, position: int, runner: Runner, run: Run) -> None:
        if position not in self._folders or not self._folders[position].begun:
            # It failed before its first row. The older results must not pass for its own.
            self.begin(position, runner, ()).close()
        _log.log(logging.ERROR if run.error else logging.INFO, "%s", run.error or "The run ended well.")
        summary = finished_summary(runner, run, self._options)
        if position == 0:
            self._first_summary = summary
        else:
            self._folders.pop(position).write_summary(summary)

    def finish(self, comparison: Comparison) -> None:
        summary = self._first_summary
        if len(self._members) > 1:
            write_table(self._top.path / COMPARISON, comparison._header(), comparison._rows())
            summary = summary | comparison_summary(comparison, self._places)
        self._top.write_summary(summary)
        # After Ctrl-C the user wants the prompt back. `wetend report` can still make the page.
        if self._options.report and not isinstance(comparison.runs[-1].error, Interrupted):
            from .report import write_report

            shown = [
                self._top.path / place
                for place, (case, seed) in zip(self._places, self._members, strict=True)
                if seed == case.seeds[0]
            ]
            write_report(shown, self._top.path / REPORT)


class _FirstTouch:
    """The master opens its sinks once all input is accepted. Only then is the folder taken over."""

    def __init__(self, files: RunFiles, position: int, runner: Runner) -> None:
        self._files, self._position, self._runner = files, position, runner
        self._writer: CsvWriter | None = None

    def open(self, columns: Sequence[Column]) -> None:
        self._writer = self._files.begin(self._position, self._runner, columns)

    def write(self, rows: Rows) -> None:
        if self._writer:
            self._writer.write(rows)

    def close(self) -> None:
        if self._writer:
            self._writer.close()


class _OnlyIfNeeded:
    """Makes its file at the first row."""

    def __init__(self, writer: CsvWriter) -> None:
        self._writer = writer
        self._header_due: Sequence[Column] | None = None

    def open(self, columns: Sequence[Column]) -> None:
        self._header_due = columns

    def write(self, rows: Rows) -> None:
        if self._header_due is not None:
            self._writer.open(self._header_due)
            self._header_due = None
        self._writer.write(rows)

    def close(self) -> None:
        self._writer.close()


def _folder_name(case: Case, seed: int) -> str:
    safe = "".join(letter if letter.isalnum() or letter in "+-=._ " else "_" for letter in case.label[:80])
    return f"{safe}-seed-{seed}" if len(case.seeds) > 1 else safe
