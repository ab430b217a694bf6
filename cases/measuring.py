"""A case's metrics, measured while a run's steps stream by, each in the unit that it asks for."""

import math
from collections.abc import Sequence

from ..foundation.errors import InputError
from ..modeling.units import conversion, parse_unit, quantity_in
from ..participants.description import VariableInfo
from ..signals import Column, Metric, MetricSink, Rows
from .schema import MetricEntry


def conversion_to(unit: str, signal: str, variable: VariableInfo) -> tuple[float, float]:
    """The factor and offset to a unit that a user has asked for, which must not pass as unknown."""
    if parse_unit(unit).exponents is None:
        raise InputError(f"the unit {unit!r} is not known. Spell units like 'g/m2' or 'kg/(m.s)'.")
    if variable.unit is None or variable.unit.exponents is None:
        raise InputError(f"{signal} declares no unit that is known, so it cannot be given in {unit}.")
    return conversion(variable.unit, parse_unit(unit), relative=variable.relative)


class Measuring:
    """A row sink for `signals`. Once closed, it has the metrics' `values`, and the run's span."""

    def __init__(self) -> None:
        self.metrics: dict[str, Metric] = {}
        self.start, self.end = math.inf, -math.inf
        self.values: dict[str, float] = {}
        self.units: dict[str, str] = {}
        self.entries: dict[str, MetricEntry] = {}
        """As they were added, but with each quantity as a number."""
        self._sources: dict[str, tuple[str, str, float, float]] = {}
        """For each column that the metrics see: its signal, and its unit, factor and offset."""

    @property
    def signals(self) -> list[str]:
        return [signal for signal, *_ in self._sources.values()]

    def add(self, name: str, entry: MetricEntry, variables: dict[str, VariableInfo]) -> None:
        """`variables` describe its signal, and its set point if that is one."""
        own = variables[entry.signal].unit
        unit = parse_unit(entry.unit) if entry.unit is not None else own or parse_unit("")
        amounts = {
            key: quantity_in(text, unit, relative=key != "setpoint" or variables[entry.signal].relative)
            for key in ("setpoint", "absolute_band", "deadband")
            if isinstance(text := getattr(entry, key), str) and text not in variables
        }
        entry = self.entries[name] = entry.model_copy(update=amounts)
        given = entry.model_dump(exclude={"description", "window", "unit"}, exclude_none=True)
        for key in (key for key in ("signal", "setpoint") if isinstance(given.get(key), str)):
            signal, variable = given[key], variables[given[key]]
            if entry.unit is not None and key == "signal":
                scale = conversion_to(entry.unit, signal, variable)
            else:
                # A set point that declares no unit has that of the signal which follows it.
                declared = variable if variable.unit and variable.unit.exponents else variables[entry.signal]
                scale = conversion(declared.unit or unit, unit, relative=declared.relative)
            given[key] = f"{signal} in {unit.name}: {scale}"  # shared by the metrics that need the same
            self._sources[given[key]] = (signal, unit.name, *scale)
        window = (entry.window[0], entry.window[1]) if entry.window else None
        self.metrics[name] = Metric(**given, window=window)
        self.units[name] = self.metrics[name].unit({given["signal"]: unit.name})

    def open(self, columns: Sequence[Column]) -> None:
        places = {column.name: place for place, column in enumerate(columns)}
        for signal in (signal for signal in self.signals if signal not in places):
            raise InputError(f"{signal} is not one number, so it has no metrics. Name a single element.")
        self._places = [places[signal] for signal in self.signals]
        self._sink = MetricSink(self.metrics)
        self._sink.open(
            [
                Column(name, unit, held=columns[places[signal]].held)
                for name, (signal, unit, _, _) in self._sources.items()
            ]
        )

    def write(self, rows: Rows) -> None:
        if len(rows.time):
            self.start, self.end = min(self.start, float(rows.time[0])), float(rows.time[-1])
        scaled = [
            factor * rows.values[place] + offset
            for place, (_, _, factor, offset) in zip(self._places, self._sources.values(), strict=True)
        ]
        self._sink.write(Rows(rows.time, scaled))

    def close(self) -> None:
        self._sink.close()
        self.values = self._sink.values
