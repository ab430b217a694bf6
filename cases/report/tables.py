"""The report's tables: metrics side by side, and where the steps and the time went."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from ...signals.metrics import METRIC_KINDS
from ...signals.traces import colour, shown_unit
from .step_plot import reason_colours
from .stored import Component, Member, MetricDetail, StoredRun
from .wording import duration, number

_MOST_BARS = 12


@dataclass(frozen=True)
class MetricHeading:
    name: str
    unit: str
    meaning: str


@dataclass(frozen=True)
class MetricCell:
    value: str
    error: str
    """The standard error, where there are several seeds."""
    change: str
    """Against the first row."""
    share: float
    """Of the largest in its column, for the bar."""


@dataclass(frozen=True)
class MetricRow:
    label: str
    description: str
    colour: str
    cells: list[MetricCell]


@dataclass(frozen=True)
class MetricTable:
    headings: list[MetricHeading]
    rows: list[MetricRow]
    seeds: int


@dataclass(frozen=True)
class Bar:
    name: str
    value: str
    share: float
    colour: str = ""
    note: str = ""


def compared_members(runs: Sequence[StoredRun]) -> list[Member]:
    """Every run of every seed, if the runs shown are the variants of one case; otherwise none."""
    comparison = runs[0].summary.comparison
    members = comparison.runs if comparison else []
    folders = {(runs[0].folder / member.folder).resolve() for member in members}
    return members if all(run.folder.resolve() in folders for run in runs) else []


def metric_table(runs: Sequence[StoredRun]) -> MetricTable | None:
    members = compared_members(runs)
    samples = [
        [m.metrics for m in members if m.variant == run.summary.label] or [run.summary.metrics]
        for run in runs
    ]
    names = list(dict.fromkeys(name for seeds in samples for metrics in seeds for name in metrics))
    if not names:
        return None
    details = {name: detail for run in reversed(runs) for name, detail in run.summary.metric_details.items()}
    columns = [_cells([[metrics.get(name) for metrics in seeds] for seeds in samples]) for name in names]
    descriptions = runs[0].summary.comparison.descriptions if runs[0].summary.comparison and members else {}
    # A variant with no description of its own has the case's, which heads the page already.
    descriptions = {
        label: text for label, text in descriptions.items() if text != runs[0].summary.description
    }
    rows = [
        MetricRow(
            run.label,
            descriptions.get(run.label, ""),
            colour(index),
            [c[index] for c in columns],
        )
        for index, run in enumerate(runs)
    ]
    return MetricTable(
        [metric_heading(name, details.get(name)) for name in names], rows, max(map(len, samples))
    )


def metric_heading(name: str, detail: MetricDetail | None) -> MetricHeading:
    if detail is None:
        return MetricHeading(name, "", "")
    window = f", {number(detail.window[0], 6)} to {number(detail.window[-1], 6)} s" if detail.window else ""
    meaning = detail.description or f"{METRIC_KINDS.get(detail.kind, detail.kind)}: {detail.signal}{window}"
    return MetricHeading(name, shown_unit(detail.unit), meaning)


def limit_bars(run: StoredRun) -> list[Bar]:
    counts, colours = +Counter(run.summary.limits), reason_colours(run)
    return [
        Bar(reason, f"{count:,}", count / counts.total(), colours.get(reason, ""))
        for reason, count in counts.most_common(_MOST_BARS)
    ]


def time_bars(run: StoredRun) -> list[Bar]:
    timed = {name: c for name, c in run.summary.components.items() if c.seconds is not None}
    seconds = {name: component.seconds or 0.0 for name, component in timed.items()}
    total = max(run.summary.seconds.get("stepping") or 0.0, sum(seconds.values()))
    if not timed or not total:
        return []
    slowest = sorted(seconds, key=lambda name: -seconds[name])[:_MOST_BARS]
    bars = [
        Bar(n, duration(seconds[n]), seconds[n] / total, colour(0), f"{timed[n].calls or 0:,} calls")
        for n in slowest
    ]
    rest = total - sum(seconds[name] for name in slowest)
    name = "master and recording" if len(slowest) == len(timed) else "all the rest"
    # The participants' times are estimates, and may overlap in threads, so nothing need be left.
    return [*bars, Bar(name, duration(rest), rest / total)] if rest > 1e-6 * total else bars


def abilities(component: Component) -> str:
    can = component.capabilities
    if can.get("sample_time"):
        return f"sampled every {duration(can['sample_time'])}"
    words = {
        "fixed step": can.get("variable_step") is False,
        "rollback": can.get("rollback"),
        "no rollback": can.get("rollback") is False,
        f"{can.get('input_shape')} inputs": can.get("input_shape") in ("held", "polynomial"),
    }
    return ", ".join(word for word, applies in words.items() if applies)


def _cells(samples: list[list[float | None]]) -> list[MetricCell]:
    numbers = [[math.nan if value is None else value for value in seeds] for seeds in samples]
    means = [fmean(seeds) for seeds in numbers]
    largest = max((abs(mean) for mean in means if math.isfinite(mean)), default=0.0)
    cells = []
    for index, (seeds, mean) in enumerate(zip(numbers, means, strict=True)):
        known = math.isfinite(mean)
        error = number(stdev(seeds) / math.sqrt(len(seeds)), 2) if known and len(seeds) > 1 else ""
        change = _change(mean, means[0]) if index else ""
        cells.append(
            MetricCell(number(mean), error, change, abs(mean) / largest if known and largest else 0.0)
        )
    return cells


def _change(value: float, base: float) -> str:
    ratio = value / base if base > 0 else math.nan
    if not 0 <= ratio < 1e4:
        return ""
    if ratio >= 3:
        return f"×{number(ratio, 2)}"
    percent = 100 * (ratio - 1)
    return f"{percent:+.{int(abs(percent) < 10)}f} %".replace("-", "−") if abs(percent) >= 0.05 else "same"
