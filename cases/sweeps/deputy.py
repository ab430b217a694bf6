"""The process that runs members for one thread of a cluster's worker.

The worker itself lives long and has many threads. Run in it, a sweep would get the modules that an earlier
one imported, and its forks could inherit locks that other threads hold.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import replace

from ..overlay import Table, with_paths
from .bundle import Bundle
from .member import ATTEMPTS, Outcome, lost_member, quiet_worker, run_member

_of_thread = threading.local()


class _Deputy:
    """It ends when its input does, and so with the worker."""

    def __init__(self, bundle: Bundle) -> None:
        self.key, self.root = bundle.key, bundle.unpack()
        command = [sys.executable, "-c", f"from {__name__} import serve; serve()"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def run(self, name: str, table: Table) -> Outcome:
        assert self._process.stdin and self._process.stdout
        pickle.dump((name, with_paths(table, lambda path: str(self.root / path))), self._process.stdin)
        self._process.stdin.flush()
        outcome: Outcome = pickle.load(self._process.stdout)
        # The row must not tell which machine made it.
        return replace(outcome, message=outcome.message.replace(str(self.root), ""))

    def dismiss(self) -> int:
        self._process.communicate()
        return self._process.returncode


def run_by_deputy(name: str, table: Table, bundle: Bundle) -> Outcome:
    """`table` has its paths as they are in the bundle."""
    deputy = vars(_of_thread).pop("deputy", None)
    if deputy and (deputy.key != bundle.key or not deputy.root.is_dir()):
        deputy.dismiss()
        deputy = None
    for _ in range(ATTEMPTS):
        deputy = deputy or _Deputy(bundle)
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            outcome = deputy.run(name, table)
            _of_thread.deputy = deputy
            return outcome
        exit_code, deputy = deputy.dismiss(), None
    return lost_member(exit_code)


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what FMUs and components print goes to the worker's log
    quiet_worker()
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            pickle.dump(run_member(*pickle.load(sys.stdin.buffer)), replies)
            replies.flush()
