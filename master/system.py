"""Declaring a system: its participants, connections and scenario."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..foundation.errors import InputError
from ..participants.description import Description
from .blueprint import Blueprint, Change, port_named, require_changeable
from .driver import Job, conclude, simulate_here
from .model_checks import check_scenario
from .overview import Overview, survey
from .parts import Loading, Part, make_part
from .ports import Connection, Port, find_port, make_connection
from .rates import StepLimits
from .recording import Outlet
from .result import Result
from .settings import Observers, Settings, gather_settings, require_seconds
from .simulation import Simulation
from .values import value_for
from .wiring import key_of


class _UnknownVariable(InputError, AttributeError):
    pass


class Handle:
    """A participant in a system. Its variables are attributes, or items: `handle["a.b"]`."""

    def __init__(self, name: str, description: Description) -> None:
        self._name = name
        self._description = description

    @property
    def description(self) -> Description:
        return self._description

    def __getitem__(self, variable: str) -> Port:
        return find_port(self._name, self._description, variable)

    def __getattr__(self, variable: str) -> Port:
        if variable.startswith("_"):
            raise AttributeError(variable)
        try:
            return self[variable]
        except InputError as error:
            raise _UnknownVariable(str(error)) from None

    def __dir__(self) -> list[str]:
        return ["description", *self._description.variables]

    def __repr__(self) -> str:
        return f"<Handle '{self._name}': {self._description.model_name}, {self._description.interface}>"


class System:
    """Participants and the connections between them. It can be run any number of times."""

    def __init__(self) -> None:
        self._parts: dict[str, Part] = {}
        self._descriptions: dict[str, Description] = {}
        self._connections: dict[str, Connection] = {}
        self._connected: set[tuple[str, str]] = set()
        self._changes: list[Change] = []

    def add(
        self,
        name: str,
        source: Any,
        *,
        parameters: Mapping[str, Any] | None = None,
        step: float | None = None,
        min_step: float | None = None,
        max_step: float | None = None,
        interface: str | None = None,
        backend: str = "native",
        isolate: bool = False,
        strict: bool = False,
        native: bool = False,
    ) -> Handle:
        """Add a `Model`, a `Component`, the path of an FMU, or a model loaded with PyFMI.

        `parameters` also sets start values and unconnected inputs, as numbers or as text like "60 psig".
        `step`, or `min_step` and `max_step`, give it steps of its own. For an FMU, `interface` is
        "co-simulation" or "model-exchange", `backend` may be "pyfmi", `isolate` gives it its own process,
        and `strict` refuses defects. `native` runs a `Component` as compiled C.
        """
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A component needs a name, such as 'tank', not {name!r}.")
        if name in self._parts:
            raise InputError(f"There is already a component '{name}'. Choose another name.")
        limits = StepLimits(step, min_step, max_step)
        limits.check(name)
        part = make_part(
            name, source, parameters or {}, limits, Loading(interface, backend, isolate, strict), native
        )
        if part.description.capabilities.sample_time and limits != StepLimits():
            raise InputError(f"'{name}' is sampled, so it takes no steps. Set its sample_time instead.")
        self._parts[name] = part
        self._descriptions[name] = part.description
        return Handle(name, part.description)

    def port(self, name: str | Port) -> Port:
        """The variable "component.variable", or its elements "a.x[2]" or "a.x[1:3]"."""
        if isinstance(name, Port) and name.component in self._descriptions:
            return replace(
                find_port(name.component, self._descriptions[name.component], name.variable.name),
                index=name.index,
            )
        if not isinstance(name, str | Port):
            raise InputError(
                f"{name!r} is not a variable. Give a name such as 'tank.level', or tank.level of a handle."
            )
        return port_named(self._descriptions, str(name))

    def connect(
        self,
        source: str | Port,
        target: str | Port,
        *,
        gain: float = 1.0,
        offset: float = 0.0,
        convert_units: bool = True,
        mapping: Mapping[Any, Any] | None = None,
    ) -> None:
        """Feed `target` with `gain * source + offset`, after converting to its unit.

        For values that are not real, `mapping` replaces those that it lists.
        """
        connection = make_connection(
            Connection(self.port(source), self.port(target), gain, offset, mapping), convert_units
        )
        if earlier := self._connections.get(str(connection.target)):
            raise InputError(
                f"'{connection.target}' is already fed by '{earlier.source}', so it cannot take "
                f"'{connection.source}' too. Remove one, or add them with a Sum."
            )
        connection.element_pairs()
        for change in self._changes:
            require_changeable(change.port, {key_of(connection.target)})
        self._connections[str(connection.target)] = connection
        self._connected.add(key_of(connection.target))

    def change(self, at: float, values: Mapping[Any, Any]) -> None:
        """Set unconnected inputs or tunable parameters at this time, before that instant's ticks."""
        require_seconds("The time of a change", at, positive=False)
        changes = []
        for name, value in values.items():
            port = self.port(name)
            require_changeable(port, self._connected)
            changes.append(Change(at, port, value_for(port, value)))
        self._changes += changes

    def check(
        self, settings: Settings | float | None = None, /, *, trials: bool = False, **options: Any
    ) -> Overview:
        """Order, loops, capabilities and unconnected inputs, without running.

        With `trials`, suppliers' FMUs are first tried as before a run. Otherwise none of their code is run.
        """
        return survey(self._blueprint(), gather_settings(settings, options), trials=trials)

    def simulate(
        self,
        settings: Settings | float | None = None,
        /,
        *,
        observers: Observers | None = None,
        supervised: bool = False,
        resume: str | Path | None = None,
        checkpoint: str | Path | None = None,
        checkpoint_at: float | None = None,
        **options: Any,
    ) -> Result:
        """Run to the end. The keywords of `Settings` may be given directly, as in `simulate(stop=600)`.

        `supervised` steps in another process, so that an FMU's crash or hang costs neither the rows so far
        nor this process. `checkpoint` names a file to be written at the first communication point from
        `checkpoint_at` on, or else at the end; `resume` goes on from such a file.

        A failed run raises `SimulationError`, and Ctrl-C `Interrupted`. Both carry the result so far.
        """
        if checkpoint_at is not None:
            require_seconds("checkpoint_at", checkpoint_at, positive=False)
            if checkpoint is None:
                raise InputError("checkpoint_at needs a file to write. Give checkpoint too.")
        files = (None if path is None else Path(path) for path in (resume, checkpoint))
        job = Job(
            self._blueprint(), gather_settings(settings, options), next(files), next(files), checkpoint_at
        )
        outlet = Outlet(observers or Observers())
        try:
            if supervised:
                from .supervisor import simulate_supervised

                return conclude(simulate_supervised(job, outlet), outlet)
            return conclude(simulate_here(job, outlet), outlet)
        finally:
            outlet.close()

    def start(
        self,
        settings: Settings | float | None = None,
        /,
        *,
        observers: Observers | None = None,
        resume: str | Path | None = None,
        **options: Any,
    ) -> Simulation:
        """Initialise a run that the caller steps. `stop` is the latest time that it may reach."""
        job = Job(
            self._blueprint(), gather_settings(settings, options), None if resume is None else Path(resume)
        )
        return Simulation(job, observers or Observers())

    def _blueprint(self) -> Blueprint:
        if not self._parts:
            raise InputError("The system is empty. Add a component first.")
        check_scenario(self._parts, self._changes)
        return Blueprint(dict(self._parts), tuple(self._connections.values()), tuple(self._changes))
