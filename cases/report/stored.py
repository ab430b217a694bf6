"""The parts of a `summary.json` that the report shows. Any may be missing, as after a kill."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ...foundation.errors import InputError
from ...signals.csv_reader import CsvReader
from ...signals.rows import Column
from ..folder import SUMMARY, read_summary
from ..schema import FORMAT, ReportEntry


class _Stored(BaseModel):
    model_config = ConfigDict(defer_build=True)  # only the whole summary needs a validator of its own


class Steps(_Stored):
    accepted: int | None = None
    rejected: int | None = None
    min: float | None = None
    max: float | None = None


class StepHistory(_Stored):
    times: list[float] = []
    sizes: list[float] = []
    reasons: list[str] = []


class MetricDetail(_Stored):
    kind: str = ""
    signal: str = ""
    setpoint: str | float | None = None
    signal_unit: str = ""
    window: list[float] | None = None
    unit: str = ""
    description: str = ""


class Check(_Stored):
    name: str
    status: str
    message: str = ""
    variant: str = ""


class Component(_Stored):
    type: str | None = None
    kind: str = ""
    sha256: str | None = None
    calls: int | None = None
    seconds: float | None = None
    parameters: dict[str, Any] = {}
    capabilities: dict[str, Any] = {}


class Connection(_Stored):
    source: str
    target: str


class Change(_Stored):
    at: float
    values: dict[str, Any]


class Member(_Stored):
    variant: str
    seed: int = 0
    status: str
    message: str = ""
    folder: str
    metrics: dict[str, float | None] = {}


class Comparison(_Stored):
    runs: list[Member] = []
    checks: list[Check] = []
    descriptions: dict[str, str] = {}


class Summary(_Stored):
    format: int = FORMAT
    kind: str = "run"
    case: str = ""
    label: str = ""
    description: str = ""
    notes: str = ""
    status: str = "failed"
    message: str = ""
    end_time: float | None = None
    seed: int | None = None
    settings: dict[str, Any] = {}
    versions: dict[str, Any] = {}
    steps: Steps = Field(default_factory=Steps)
    seconds: dict[str, float | None] = {}
    warnings: list[str] = []
    columns: list[Column] = []
    metrics: dict[str, float | None] = {}
    metric_details: dict[str, MetricDetail] = {}
    checks: list[Check] = []
    components: dict[str, Component] = {}
    connections: list[Connection] = []
    changes: list[Change] = []
    limits: dict[str, int] = {}
    step_history: StepHistory = Field(default_factory=StepHistory)
    report: ReportEntry = Field(default_factory=ReportEntry)
    comparison: Comparison | None = None
    varied: list[str] = []
    metrics_columns: list[str] = []
    units: dict[str, str] = {}


@dataclass(frozen=True)
class StoredRun:
    folder: Path
    summary: Summary
    label: str

    def reader(self, name: str) -> CsvReader | None:
        """None if the run has not written that file."""
        path = self.folder / name
        return CsvReader(path) if path.is_file() and path.stat().st_size else None


def load_summary(folder: Path) -> Summary:
    content = read_summary(folder)
    if content is None:
        problem = f"holds no readable {SUMMARY} of ours" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder} {problem}. Name the folder that `wetend run` or `wetend sweep` wrote.")
    if content.get("format", FORMAT) != FORMAT:
        raise InputError(f"{folder / SUMMARY} has format {content['format']!r}. Upgrade wetend to read it.")
    try:
        return Summary.model_validate({key: value for key, value in content.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(
            f"{folder / SUMMARY} is damaged at {place}: {fault['msg']}. Run the case again."
        ) from None


def load_runs(folders: list[Path]) -> list[StoredRun]:
    """The runs to overlay, each under a label of its own. A lone folder brings its variants with it."""
    summaries = {folder: load_summary(folder) for folder in folders}
    comparison = summaries[folders[0]].comparison
    if len(summaries) == 1 and comparison:
        firsts = {member.variant: folders[0] / member.folder for member in reversed(comparison.runs)}
        for variant in dict.fromkeys(member.variant for member in comparison.runs):
            if firsts[variant].resolve().is_relative_to(folders[0].resolve()) and firsts[variant].is_dir():
                summaries[firsts[variant]] = load_summary(firsts[variant])
    namings = (
        [summary.label for summary in summaries.values()],
        [folder.resolve().name for folder in summaries],
        [str(folder) for folder in summaries],
    )
    labels = next(names for names in namings if len(set(names)) == len(names))
    return [StoredRun(*pair, label) for pair, label in zip(summaries.items(), labels, strict=True)]
