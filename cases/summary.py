"""What summary.json holds. Its keys are a stored format: add to them, and change none."""

from __future__ import annotations

import platform
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..foundation.version import wetend_version
from ..signals.rows import Column
from .folder import json_safe
from .plan import Part
from .schema import MetricEntry

if TYPE_CHECKING:
    from .case import Case
    from .comparison import Comparison
    from .run import Run, Runner, RunOptions

SUMMARY_FORMAT = 1
_MOST_CHANGES_LISTED = 1000


def case_summary(case: Case) -> dict[str, Any]:
    """What runs and sweeps have in common."""
    content = case.content
    loaded = {name: sys.modules.get(name) for name in ("numpy", "fmpy", "pyfmi")}
    return {
        "format": SUMMARY_FORMAT,
        "kind": "run",
        "case": case.name,
        "label": case.label,
        "description": content.description,
        "notes": content.notes,
        "versions": {"wetend": wetend_version(), "python": platform.python_version()}
        | {name: getattr(module, "__version__", "") for name, module in loaded.items() if module},
        "platform": f"{platform.machine()}-{sys.platform}",
        "definition": case._draft.table,
    }


def metric_details(entry: MetricEntry) -> dict[str, Any]:
    """In a summary `unit` is that of the metric's value, so the unit asked for has another key."""
    details = entry.model_dump(exclude_none=True)
    return {"signal_unit" if key == "unit" else key: value for key, value in details.items()}


def unfinished_summary(runner: Runner, columns: Sequence[Column]) -> dict[str, Any]:
    """What stands while the run goes, and so what is left if it is killed."""
    return {
        "status": "interrupted",
        "message": "The run has not ended: it is still going, or it was killed.",
        **case_summary(runner.case),
        "seed": runner.settings.seed,
        "settings": runner.settings,
        "columns": columns,
        "report": runner.case.content.report.model_dump(exclude_none=True),
    }


def finished_summary(runner: Runner, run: Run, options: RunOptions) -> dict[str, Any]:
    result, plan = run.result, runner.assembly.plan
    outcome = {
        "status": result.status,
        "message": result.message,
        "passed": run.passed,
        "end_time": result.end_time,
        "steps": result.steps,
        "seconds": result.seconds,
        "metrics": run.metrics,
        "checks": run.checks,
        "warnings": run.warnings,
    }
    details = {
        "compiled": result.compiled,
        "metric_details": {
            name: metric_details(entry) | {"unit": run.units.get(name, "")}
            for name, entry in runner.metric_entries.items()
        },
        "components": {
            name: _part_summary(part) | json_safe(result.participants.get(name, {}))
            for name, part in plan.parts.items()
        },
        "connections": [{"source": link.source, "target": link.target} for link in plan.links],
        "changes": plan.changes[:_MOST_CHANGES_LISTED],
        "limits": result.limits,
        "misses": result.misses,
        "step_history": result.step_history,
    }
    files = {key: Path(path).resolve() for key in ("checkpoint", "resume") if (path := getattr(options, key))}
    # The outcome comes first in the file, and replaces the unfinished one.
    return outcome | unfinished_summary(runner, result.columns) | outcome | files | details


def comparison_summary(comparison: Comparison, places: Sequence[Path]) -> dict[str, Any]:
    """The keys that the first run's summary gains. Its status is that of the worst run."""
    worst = max(comparison.runs, key=lambda run: ("ok", "failed", "interrupted").index(run.result.status))
    cause = f"{worst.label}, seed {worst.seed}: {worst.result.message}"
    return {
        **({"status": worst.result.status, "message": cause} if worst.error else {}),
        "passed": comparison.passed,
        "checks": [check for check in comparison.checks if check.variant == comparison.case.label],
        "comparison": {
            "runs": [
                {
                    "variant": run.label,
                    "seed": run.seed,
                    "status": run.result.status,
                    "message": run.result.message,
                    "folder": place.as_posix(),
                    "metrics": run.metrics,
                }
                for run, place in zip(comparison.runs, places, strict=False)
            ],
            "means": _for_each_metric(comparison, comparison.mean),
            "standard_errors": _for_each_metric(comparison, comparison.standard_error),
            "checks": comparison.checks,
            "descriptions": {run.label: run.case.content.description for run in comparison.runs},
        },
    }


def _for_each_metric(comparison: Comparison, figure: Any) -> dict[str, dict[str, float]]:
    return {label: {name: figure(name, label) for name in comparison.units} for label in comparison.labels}


def _part_summary(part: Part) -> dict[str, Any]:
    if isinstance(part.source, Path):
        return {"type": part.source.name, "fmu": part.source, "parameters": part.parameters}
    return {"type": type(part.source).__name__, "parameters": part.entry.parameters}
