"""What a model description says, in the same terms for every FMI version."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

from ..description import VariableInfo

CO_SIMULATION = "co-simulation"
MODEL_EXCHANGE = "model-exchange"


@dataclass(frozen=True)
class Defect:
    """Something in an FMU that breaks the standard."""

    message: str
    line: int | None = None
    """In modelDescription.xml. None for a defect of the archive."""

    def __str__(self) -> str:
        return (
            self.message if self.line is None else f"modelDescription.xml, line {self.line}: {self.message}"
        )


@dataclass(frozen=True)
class DefaultExperiment:
    """The run that the FMU's author suggests. Whatever was not given is None."""

    start: float | None = None
    stop: float | None = None
    tolerance: float | None = None
    step: float | None = None


@dataclass(frozen=True)
class Offer:
    """One interface of the FMU."""

    identifier: str
    attributes: Mapping[str, str]
    """Under lower-case names, since the versions differ in capitals."""
    source_files: tuple[str, ...] = ()

    def declares(self, flag: str) -> bool:
        return is_true(self.attributes.get(flag.lower()))

    def number(self, name: str) -> float | None:
        try:
            value = float(self.attributes.get(name.lower(), ""))
        except ValueError:
            return None
        return value if 0 < value < float("inf") else None


@dataclass(frozen=True)
class Clock:
    name: str
    reference: int
    is_input: bool
    variability: str
    """constant, fixed, tunable, changing, countdown or triggered."""
    interval: float | None
    shift: float

    @property
    def scheduled(self) -> bool:
        """The importer makes it tick, at times that the FMU names."""
        return self.is_input and self.variability != "triggered"


@dataclass(frozen=True)
class Manifest:
    fmi: int
    fmi_version: str
    model_name: str
    token: str
    tool: str
    meaning: str
    offers: Mapping[str, Offer]
    variables: Mapping[str, VariableInfo]
    default_experiment: DefaultExperiment
    log_categories: tuple[str, ...]
    states: int
    event_indicators: int
    has_discrete_values: bool
    """Something in it is changed by events: a discrete variable or a tunable parameter."""
    negated: frozenset[str]
    """FMI 1's negated aliases."""
    interpolated: frozenset[str]
    """The inputs that FMI 3 lets an importer set in the middle of a step."""
    clocks: Mapping[str, Clock]
    clocked: Mapping[str, frozenset[str]]
    """The variables that exist only at ticks, with their clocks."""
    derivatives: Mapping[str, str]
    """For each continuous state, the variable that is its derivative, in the order of the state vector."""
    timing: Mapping[str, str]
    """The annotation in which our own FMUs say when they have events."""
    defects: tuple[Defect, ...]
    remarks: tuple[str, ...]
    """What is legal, but bears on coupling."""

    @functools.cached_property
    def inputs(self) -> tuple[VariableInfo, ...]:
        return tuple(each for each in self.variables.values() if each.role == "input")

    @property
    def next_event_output(self) -> str | None:
        """Where one of our own FMI 2 FMUs announces its next event."""
        name = self.timing.get("nextEvent")
        return name if self.fmi == 2 and name in self.variables else None


def is_true(text: str | None) -> bool:
    return text is not None and text.strip().lower() in ("true", "1")
