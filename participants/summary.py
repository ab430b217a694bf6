"""All that an FMU says about itself, as plain data for JSON."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from ..foundation.errors import InputError
from .description import Capabilities, Role, VariableInfo
from .opening import RunnableFmu


def summarize(fmu: RunnableFmu, patterns: Sequence[str] = ()) -> dict[str, Any]:
    """With `patterns`, only the variables that fit one: as a role, a part of the name, or with wildcards."""
    manifest = fmu.manifest
    try:
        fmu.describe()
        fmu.check_runs_here()
        obstacle = None
    except InputError as error:
        obstacle = str(error)
    return {
        "model_name": manifest.model_name,
        "description": manifest.meaning,
        "fmi_version": manifest.fmi_version,
        "tool": manifest.tool,
        "sha256": fmu.sha256,
        "platforms": list(fmu.platforms),
        "has_sources": fmu.has_sources,
        "cannot_run_because": obstacle,
        "default_experiment": asdict(fmu.default_experiment),
        "interfaces": {name: _capabilities(fmu.describe(name).capabilities) for name in fmu.interfaces},
        "variable_count": len(manifest.variables),
        "variables": [
            _variable(variable)
            for variable in manifest.variables.values()
            if not patterns or any(_fits(variable, pattern) for pattern in patterns)
        ],
        "defects": [asdict(defect) for defect in fmu.defects],
    }


def _fits(variable: VariableInfo, pattern: str) -> bool:
    if pattern in list(Role):
        return variable.role == pattern
    name, pattern = variable.name.casefold(), pattern.casefold()
    return pattern in name or fnmatchcase(name, pattern.replace("[", "[[]"))  # brackets are subscripts


def _capabilities(capabilities: Capabilities) -> dict[str, Any]:
    only_for_the_master = ("sample_time", "sample_offset", "concurrent", "controls_own_error")
    return {name: value for name, value in asdict(capabilities).items() if name not in only_for_the_master}


def _variable(variable: VariableInfo) -> dict[str, Any]:
    return {
        "name": variable.name,
        "role": variable.role,
        "type": variable.native_type,
        "shape": list(variable.shape),
        "unit": variable.unit and variable.unit.name,
        "start": _plain(variable.start),
        "minimum": _plain(variable.minimum),
        "maximum": _plain(variable.maximum),
        "nominal": _plain(variable.nominal),
        "continuous": variable.continuous,
        "settable": variable.settable,
        "tunable": variable.tunable,
        "depends_on": None if variable.depends_on is None else sorted(variable.depends_on),
        "choices": variable.choices,
        "description": variable.meaning,
    }


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # JSON has no such numbers
    return value.hex() if isinstance(value, bytes) else value
