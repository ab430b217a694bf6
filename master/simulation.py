"""A run that the caller steps."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..foundation.errors import InputError, RunError
from ..participants.description import Kind
from .blueprint import port_named, require_changeable
from .checkpoint import write_checkpoint
from .driver import Job, launch
from .history import Token
from .model_checks import ParameterChecker
from .ports import Port
from .recording import Outlet
from .reporting import report
from .result import Result, SimulationError
from .settings import Observers, require_seconds
from .state import SavedState, capture, reinstate
from .values import value_for
from .wiring import key_of


class Simulation:
    """Made by `System.start`. Use it in a `with` block, or call `finish`, so that the FMUs are freed.

    It stands at `time` with that instant's ticks done, so a value that is set now acts from the next tick.
    """

    def __init__(self, job: Job, observers: Observers) -> None:
        self._outlet = Outlet(observers)
        self._run = job.make_run(self._outlet)
        self._run.open_ended = True
        self._checker = ParameterChecker(job.blueprint.parts, (one.port for one in job.blueprint.changes))
        self._failure = ""
        self._final: Result | None = None
        try:
            with self._working():
                launch(job, self._run)
        except BaseException:
            self.finish()
            raise

    @property
    def time(self) -> float:
        return self._run.time

    @property
    def stopped(self) -> bool:
        """Whether the stop time has come, or a participant has asked to stop."""
        return self._run.scheduler.now >= self._run.scheduler.stop

    def advance_to(self, time: float) -> float:
        """Step to exactly this time, unless a participant stops earlier. Returns the time reached."""
        require_seconds("The time to advance to", time, positive=False)
        run = self._run
        tidy = float(f"{time:.10g}")  # a caller's sum of floats must not miss a tick by its rounding
        time = tidy if math.isclose(tidy, time, rel_tol=1e-13) else time
        if not run.scheduler.now <= run.base.ticks(time) <= run.base.ticks(run.settings.stop):
            raise InputError(
                f"The run stands at t = {self.time:g} s and stops at {run.settings.stop:g} s, so it cannot "
                f"advance to {time:g} s. Going back takes save and restore."
            )
        with self._working():
            for _ in run.stints(time):
                run.check_time_limit()
        return self.time

    def get(self, name: str | Port) -> Any:
        """The present value of any variable."""
        run, port = self._run, self._port(name)
        now, network = run.scheduler.now, run.network
        signals = network.signals.get(key_of(port))
        links = [
            network.feeding.get((key_of(port), i)) for i in range(np.prod(port.variable.shape, dtype=int))
        ]
        if all(links) and port.variable.kind is Kind.REAL:
            value: Any = [link.gain * link.source.value_at(now) + link.offset for link in links if link]
        elif not signals:
            with self._working():
                value = run.participants[port.component].read(port.variable)
        elif isinstance(signals[0], Token):
            value = signals[0].item_at(now)
        else:
            value = [signal.value_at(now) for signal in signals]
        if not port.variable.shape:
            return value[0] if isinstance(value, list) else value
        selected = np.ravel(value)[port.elements()]
        return selected.item() if isinstance(selected, np.generic) else selected

    def set(self, name: str | Port | Mapping[Any, Any], value: Any = None) -> None:
        """Change an unconnected input or a tunable parameter; or several, given as a mapping."""
        run = self._run
        connected = {key_of(connection.target) for connection in run.blueprint.connections}
        accepted = []
        for key, given in (name if isinstance(name, Mapping) else {str(name): value}).items():
            port = self._port(key)
            require_changeable(port, connected)
            accepted.append((port, value_for(port, given)))
        with self._working():
            self._checker.check(accepted, self.time, lambda p: run.participants[p.component].read(p.variable))
            for port, given in accepted:
                run.scenario.write(port, given, run.scheduler.now)
            run.scheduler.settle()

    def save(self) -> SavedState:
        """The whole system's state, to come back to any number of times."""
        with self._working():
            return replace(capture(self._run), _rows=tuple(self._outlet.kept))

    def restore(self, state: SavedState) -> None:
        """Go back, or forward, to a saved state. The rows in memory follow. It also undoes a failure."""
        if any(self._outlet.sinks.values()):
            raise InputError(
                "Rows that have gone to a sink cannot be taken back. Start the run without sinks."
            )
        self._failure = ""
        with self._working():
            reinstate(self._run, state)
        self._outlet.kept = list(state._rows)

    def checkpoint(self, path: str | Path) -> None:
        """Write the state to a file, for `resume=` in this process or another."""
        with self._working():
            write_checkpoint(self._run, Path(path))

    def finish(self) -> Result:
        """Free the participants, and return what has been recorded."""
        if self._final is None:
            try:
                if self._outlet.is_open:
                    self._run.flush()
                self._final = self._result()
            finally:
                self._run.close()
                self._outlet.close()
        return self._final

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.finish()

    def _result(self) -> Result:
        return report(self._run, "failed" if self._failure else "ok", self._failure)

    def _port(self, name: str | Port) -> Port:
        return port_named(self._run.descriptions, str(name))

    @contextmanager
    def _working(self) -> Iterator[None]:
        if self._final is not None:
            raise InputError("This simulation has finished. Start another with system.start().")
        if self._failure:
            raise InputError(
                f"This simulation has failed; restore a saved state or start another. {self._failure}"
            )
        try:
            yield
        except RunError as error:
            self._failure = str(error)
            raise SimulationError(self._result()) from error.__cause__
        except KeyboardInterrupt:
            self._failure = f"It was interrupted at t = {self.time:g} s."
            raise
