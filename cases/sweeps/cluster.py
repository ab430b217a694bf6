"""Runs members on a Dask cluster."""

import logging
from collections.abc import Iterator
from itertools import islice
from types import TracebackType
from typing import Any, Self

from ...foundation.errors import InputError, RunError
from ...foundation.version import wetend_version
from ..overlay import Table
from .bundle import Bundle, packed
from .deputy import run_by_deputy
from .member import Outcome

_SECONDS_TO_CONNECT = 4
_SECONDS_FOR_A_WORKER = 10
_JOBS_IN_FLIGHT = 2048


class Cluster:
    """A connection to a scheduler that has workers with this version of wetend."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--cluster needs Dask. Install it with: pip install 'dask[distributed]'"
            ) from None
        self._address = address
        try:
            self._client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
                "and give its address as tcp://HOST:PORT."
            ) from None
        # Dask would log a lost connection with tracebacks, where one sentence of ours says it.
        self._logger = logging.getLogger("distributed")
        self._level = self._logger.level
        self._logger.setLevel(logging.CRITICAL)
        try:
            self._examine_workers()
        except BaseException:
            self._close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._close()

    def _close(self) -> None:
        try:
            self._client.close()
        finally:
            self._logger.setLevel(self._level)

    def run(
        self, name: str, jobs: Iterator[tuple[int, Table]], bundle: Bundle
    ) -> Iterator[tuple[int, Outcome]]:
        """Yield each job's number and outcome. The scheduler gives a dead worker's jobs to the others."""
        from distributed import KilledWorker, as_completed

        # A task's result, unlike scattered data, can be made again when the worker that held it dies.
        files = self._client.submit(_same, bundle, key=f"wetend-files-{bundle.key}")
        numbers: dict[Any, int] = {}
        running = as_completed(loop=self._client.loop)

        def submit(count: int) -> None:
            for number, table in islice(jobs, count):
                future = self._client.submit(_run_bundled, name, _Sealed(packed(table)), files, pure=False)
                numbers[future] = number
                running.add(future)

        submit(_JOBS_IN_FLIGHT)
        for future in running:
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = Outcome("failed", "Every worker that took it died.")
            except Exception as error:
                raise RunError(
                    f"The cluster at {self._address} failed: {' '.join(str(error).split()).rstrip('.')}. "
                    "The members so far are kept: repeat the command to go on."
                ) from error
            yield numbers.pop(future), outcome
            submit(1)

    def _examine_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
        except TimeoutError:
            raise InputError(
                f"The scheduler has no workers. Start some with `dask worker {self._address}`."
            ) from None

        # Defined here so that it travels by value, and so runs even where wetend is missing.
        def installed_version() -> str:
            try:
                from importlib import import_module

                return str(import_module("wetend.foundation.version").wetend_version())
            except ImportError:
                return "none"

        for worker, version in self._client.run(installed_version, on_error="ignore").items():
            if version != wetend_version():
                raise InputError(
                    f"The worker {worker} has {version} as its version of wetend, and this machine has "
                    f"{wetend_version()}. Install the same version on every worker."
                )


class _Sealed:
    """Keeps Dask from searching a table for tasks and keys."""

    def __init__(self, table: Table) -> None:
        self.table = table


def _same(bundle: Bundle) -> Bundle:
    return bundle


def _run_bundled(name: str, sealed: _Sealed, bundle: Bundle) -> Outcome:
    return run_by_deputy(name, sealed.table, bundle)
