"""What a case file may hold. The docstrings of the fields become the JSON Schema's descriptions."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WrapValidator,
    model_validator,
)

from ..foundation.errors import suggest
from ..foundation.limits import RESULT_ROWS, SWEEP_MEMBERS
from ..modeling.units import quantity_in

FORMAT = 1
_FOLDER_NAME = re.compile(r"\w([\w .+=-]{0,78}[\w+-])?")


class KeyFault(ValueError):
    """A fault that lies at one key of the table being checked."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def _seconds(value: Any) -> Any:
    return quantity_in(value, "s") if isinstance(value, str) else value


def _seed_list(value: Any) -> Any:
    if type(value) is not int:
        return value
    SWEEP_MEMBERS.check(value, "seeds")
    return list(range(value))


def _signal_or_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"it must be a signal's name or a number, not {value!r}.")
    return value


def _number_or_quantity(value: Any, validate: Callable[[Any], Any]) -> Any:
    """Text is converted once the unit is known. Left to itself, pydantic would complain for each type."""
    try:
        return validate(value)
    except ValidationError as error:
        negative = error.errors()[0]["type"] == "greater_than_equal"
        wanted = "at least 0" if negative else 'a finite number, or a quantity such as "2 min"'
        raise ValueError(f"it must be {wanted}, not {value!r}.") from None


Time = Annotated[float, BeforeValidator(_seconds, json_schema_input_type=float | str)]
Duration = Annotated[Time, Field(gt=0)]
Allowance = Annotated[float, Field(ge=0)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Seeds = Annotated[list[Seed], Field(min_length=1), BeforeValidator(_seed_list, int | list[int])]
Amount = Annotated[float | str, WrapValidator(_number_or_quantity)]
Margin = Annotated[Allowance | str, WrapValidator(_number_or_quantity)]
SignalOrNumber = Annotated[str | float, BeforeValidator(_signal_or_number)]
Window = Annotated[list[Time], Field(min_length=2, max_length=2)]


class _Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        strict=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in table if isinstance(table, dict) else ():
            if key not in known:
                raise KeyFault(key, f"there is no such key. {suggest(str(key), known)}")
        return table

    def _refuse_together(self, first: str, second: str) -> None:
        if getattr(self, first) is not None and getattr(self, second) is not None:
            raise KeyFault(second, f"give either '{first}' or '{second}', not both.")


class SimulationEntry(_Table):
    stop: Time
    """When the run ends, in seconds or as text such as "20 min"."""
    start: Time = 0.0
    """When the run begins."""
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The relative error allowed. The master chooses the steps."""
    step: Duration | None = None
    """A fixed communication step, in place of a tolerance."""
    max_step: Duration | None = None
    """The longest step that the master may choose."""
    scheme: Literal["gauss-seidel", "jacobi"] = "gauss-seidel"
    """Step the components one after another, or side by side."""
    inputs: Literal["predict", "hold"] = "predict"
    """Predict inputs over a step, or hold them as other tools do."""
    output_interval: Duration | None = None
    """The time between rows. Left out: one row for each accepted step."""
    record: list[str] | None = None
    """The signals to record; patterns are allowed. Left out: every output."""
    seed: Seed | None = None
    """The seed of all noise."""
    seeds: Seeds | None = None
    """Repeat the case over this many seeds, or over these."""
    time_limit: Duration | None = None
    """The wall-clock time after which the run is stopped."""
    loop_iterations: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """How often an algebraic loop may be iterated at one time."""
    threads: bool | None = None
    """Whether expensive steps may run side by side. By default they may."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        self._refuse_together("tolerance", "step")
        self._refuse_together("seed", "seeds")
        if self.stop <= self.start:
            raise KeyFault("stop", f"it must be later than the start, {self.start:g} s, not {self.stop:g}.")
        if self.output_interval:
            rows = min((self.stop - self.start) / self.output_interval, 1e30)
            RESULT_ROWS.check(round(rows), f"an output_interval of {self.output_interval:g} s")
        if self.seeds and len(set(self.seeds)) < len(self.seeds):
            raise KeyFault("seeds", "a seed is listed twice. Equal seeds give equal runs, so list each once.")
        return self


class ComponentEntry(_Table):
    type: str | None = None
    """A shipped class such as "PI", or "file.py:Class"."""
    fmu: str | None = None
    """An FMU file, relative to this file."""
    parameters: dict[str, Any] = {}
    """Parameters, start values and unconnected inputs: numbers, or text such as "60 psig"."""
    interface: Literal["co-simulation", "model-exchange"] | None = None
    """Which of an FMU's interfaces to use. Left out: the master chooses."""
    backend: Literal["native", "pyfmi"] = "native"
    """What loads the FMU."""
    isolate: bool = False
    """Run it in a process of its own."""
    strict: bool = False
    """Refuse an FMU that has any defect."""
    native: bool = False
    """Run a Python component as compiled code."""
    step: Duration | None = None
    """Its own fixed step."""
    min_step: Duration | None = None
    """Its shortest step."""
    max_step: Duration | None = None
    """Its longest step."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        self._refuse_together("type", "fmu")
        if self.type is None and self.fmu is None:
            raise ValueError('say what it is, with type = "PI" or fmu = "plant.fmu".')
        return self


class ConnectionEntry(_Table):
    source: str = Field(alias="from")
    """The output that feeds this input."""
    gain: float = 1.0
    """Multiplies the value, after any conversion of units."""
    offset: float = 0.0
    """Is added after the gain."""
    convert_units: bool = True
    """Convert between the two ends' units."""
    mapping: list[Annotated[list[Any], Field(min_length=2, max_length=2)]] | None = None
    """[source, target] pairs, for integers, Booleans and enumerations."""


def _connection_table(value: Any) -> Any:
    if not isinstance(value, str | dict):
        raise ValueError(
            f'its source must be a name such as "a.y", not {value!r}. Constants go in parameters.'
        )
    return {"from": value} if isinstance(value, str) else value


class ChangeEntry(_Table):
    at: Time
    """When the change is made, or the ramp begins."""
    set: Annotated[dict[str, Any], Field(min_length=1)]
    """New values of unconnected inputs or tunable parameters."""
    over: Duration | None = None
    """Ramp to the new values over this time."""
    steps: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """Make the ramp a staircase of this many steps."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.steps is not None and self.over is None:
            raise KeyFault("steps", "they divide a ramp. Give its length too, as in over = 60.")
        return self


class FaultEntry(_Table):
    signal: str
    """An output, whose readers all see the fault, or one connected input."""
    at: Time
    """When the fault begins."""
    until: Time | None = None
    """When it ends. Left out: never."""
    freeze: bool = False
    """The signal keeps the value that it had."""
    bias: float | str | None = None
    """This is added to the signal."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.freeze == (self.bias is not None):
            raise ValueError("give exactly one of freeze = true and bias = VALUE.")
        if self.until is not None and self.until <= self.at:
            raise KeyFault("until", f"it must be later than at = {self.at:g}.")
        return self


class ReadingKeys(_Table):
    """How to read a file of measured data, where the file itself leaves a doubt."""

    time: str | None = None
    """The column that holds the time."""
    time_unit: str | None = None
    """The unit of a time column of numbers."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in time stamps."""
    time_zone: str | None = None
    """The zone of the time stamps, such as "Europe/Stockholm", for a change to or from summer time."""
    sheet: str | None = None
    """The sheet of an xlsx file."""
    encoding: str | None = None
    """The text's encoding."""
    delimiter: str | None = None
    """What separates the cells."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""

    def reading_options(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ReadingKeys.model_fields}


class DataEntry(ReadingKeys):
    file: str
    """A CSV or xlsx file of measured data, relative to this file."""
    columns: dict[str, str] | None = None
    """input = column. Left out: the columns that are named like inputs."""
    interpolation: Literal["linear", "hold"] = "linear"
    """What the input does between two rows."""


MetricKind = Literal[
    "iae", "ise", "itae", "mae", "overshoot", "settling_time", "rise_time", "mean", "variance", "std", "rms",
    "min", "max", "range", "final", "integral", "travel", "reversals", "period",
]  # fmt: skip
_KINDS_THAT_TAKE = {
    "band": ("settling_time",),
    "absolute_band": ("settling_time",),
    "deadband": ("reversals", "period"),
}


class MetricEntry(_Table):
    kind: MetricKind
    """What is computed."""
    signal: str
    """The signal that it is computed from."""
    setpoint: SignalOrNumber | None = None
    """The signal, number or quantity that the error is measured from."""
    unit: str | None = None
    """The unit that the signal is measured in, and so also a numeric set point and a band."""
    window: Window | None = None
    """[from, to]. Left out: the whole run."""
    band: Annotated[float, Field(gt=0, lt=1)] | None = None
    """For settling_time: the band's half width, as a share of the step. By default 0.02."""
    absolute_band: Margin | None = None
    """For settling_time: the band's half width, in the signal's unit."""
    deadband: Margin | None = None
    """For reversals and period: smaller moves do not count."""
    description: str = ""
    """What it means, for the report."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.window and self.window[1] <= self.window[0]:
            raise KeyFault("window", "its end must be later than its start. Write [from, to].")
        if self.kind in ("iae", "ise", "itae", "mae") and self.setpoint is None:
            raise ValueError(f"{self.kind} needs a setpoint: a signal's name, or a number such as 0.")
        self._refuse_together("band", "absolute_band")
        for key, kinds in _KINDS_THAT_TAKE.items():
            if getattr(self, key) is not None and self.kind not in kinds:
                raise KeyFault(key, f"it applies only to {' and '.join(kinds)}. Remove it.")
        return self


class CheckEntry(ReadingKeys):
    metric: str | None = None
    """The metric to check. Over several seeds, its mean."""
    min: Amount | None = None
    """The least that it may be."""
    max: Amount | None = None
    """The most that it may be."""
    equals: Amount | None = None
    """What it must be, within the tolerance."""
    reference: str | None = None
    """A CSV or xlsx file that the signals must follow, relative to this file."""
    signals: Annotated[list[str], Field(min_length=1)] | None = None
    """The signals to compare. Left out: every column of the reference."""
    tolerance: Margin | None = None
    """The difference allowed, in the unit of the metric or signal."""
    relative: Allowance | None = None
    """The difference allowed, as a share of `equals` or of the reference's largest magnitude."""
    variant: str | None = None
    """The variant to check. Left out: the case itself."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        for key in ("metric", "min", "max", "equals"):
            self._refuse_together("reference", key)
        self._refuse_together("metric", "signals")
        compares = self.reference is not None or self.equals is not None
        allows = self.tolerance is not None or self.relative is not None
        if self.metric is None and self.reference is None:
            raise ValueError('say what it checks, with metric = "NAME" or reference = "file.csv".')
        if not compares and self.min is None and self.max is None:
            raise ValueError("give it a bound: min, max or equals.")
        if compares and not allows:
            raise ValueError("say how close is close enough, with tolerance or relative.")
        if allows and not compares:
            raise ValueError("tolerance and relative apply to equals or a reference, not to min and max.")
        if isinstance(self.min, float) and isinstance(self.max, float) and self.min > self.max:
            raise KeyFault("min", f"it is above max = {self.max:g}, so nothing could pass.")
        return self


class ReportEntry(_Table):
    plots: list[list[str]] | None = None
    """Which signals share a plot, in order."""
    setpoints: dict[str, SignalOrNumber] = {}
    """signal = its set point, a signal or a number."""
    against: dict[str, str] = {}
    """signal = another signal to plot it against, in place of time."""
    units: dict[str, str] = {}
    """signal = the unit to plot it in."""


class ExportEntry(_Table):
    inputs: dict[str, str] = {}
    """The FMU's input = an unconnected input of the system."""
    outputs: dict[str, str] = {}
    """The FMU's output = a signal of the system."""
    parameters: dict[str, str] = {}
    """The FMU's parameter = a parameter of the system."""


class CaseFile(_Table):
    """A wetend case: components, their connections, a scenario, and what to measure and check."""

    format: Literal[1] = 1
    """The version of this format."""
    description: str = ""
    """One line, for lists and the report's title."""
    notes: str = ""
    """Longer text for the report."""
    label: str = "base"
    """What the case itself is called beside its variants."""
    simulation: SimulationEntry
    """How long to run, how accurately, and what to record."""
    components: Annotated[dict[str, ComponentEntry], Field(min_length=1)]
    """The participants, by name."""
    connections: dict[
        str, Annotated[ConnectionEntry, BeforeValidator(_connection_table, str | ConnectionEntry)]
    ] = {}
    """input = source."""
    changes: list[ChangeEntry] = []
    """Steps and ramps."""
    faults: list[FaultEntry] = []
    """Frozen and biased signals."""
    data: list[DataEntry] = []
    """Inputs from measured data."""
    metrics: dict[str, MetricEntry] = {}
    """Figures computed from every accepted step, by name."""
    checks: dict[str, CheckEntry] = {}
    """What must hold for the run to pass, by name."""
    report: ReportEntry = Field(default_factory=ReportEntry)
    """How the report shows the signals."""
    export: ExportEntry = Field(default_factory=ExportEntry)
    """The variables of the whole system when it is exported as one FMU."""


def check_variant_name(name: str) -> None:
    """A variant's name is also its folder's, on every system."""
    if not _FOLDER_NAME.fullmatch(name):
        raise ValueError("a variant's name may hold up to 80 letters, digits, spaces and . + = - _.")
