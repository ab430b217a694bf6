"""Plays a script of inputs to an FMU in FMPy, an importer that is not ours, and records what it shows."""

from __future__ import annotations

import math
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...modeling.flat import element_names
from ..refusal import ExportMismatch

Values = Mapping[str, float]
"""By the names of single numbers, such as "x[0]"."""

_FMI_WARNING = 1
_MOST_NAMES_PARSED = 200


@dataclass(frozen=True)
class Step:
    time: float
    size: float
    inputs: Values


@dataclass(frozen=True)
class Script:
    start: float
    start_values: Values
    steps: Sequence[Step]
    tolerance: float | None = None
    shown: frozenset[str] | None = None
    """The variables to record. None: all, but for inner integers, which may outgrow FMI's 32 bits."""


@dataclass
class Recording:
    rows: list[dict[str, float]] = field(default_factory=list)
    """After initialisation, and then after each step."""
    failure: str | None = None


def validate(path: Path) -> None:
    from fmpy.model_description import ValidationError, read_model_description
    from fmpy.validation import validate_fmu

    try:
        description = read_model_description(str(path), validate=True, validate_model_structure=True)
        # All that it adds is to parse each name, which takes FMPy milliseconds apiece.
        problems = validate_fmu(str(path)) if len(description.modelVariables) <= _MOST_NAMES_PARSED else []
    except ValidationError as error:
        problems = error.problems
    if problems:
        raise ExportMismatch(f"FMPy finds the FMU invalid, so no file was written: {' '.join(problems[:5])}")


def record(path: Path, scripts: Sequence[Script]) -> list[Recording]:
    import fmpy

    description = fmpy.read_model_description(str(path), validate=False)
    with tempfile.TemporaryDirectory(prefix="wetend-check-", ignore_cleanup_errors=True) as folder:
        fmpy.extract(str(path), folder)
        return [_Player(folder, description).play(script) for script in scripts]


def record_apart(path: Path, scripts: Sequence[Script]) -> list[Recording]:
    """In a new interpreter and an empty folder, so that the FMU has only the files that it holds."""
    with tempfile.TemporaryDirectory(prefix="wetend-check-", ignore_cleanup_errors=True) as folder:
        exchange = Path(folder, "exchange")
        exchange.write_bytes(pickle.dumps((path.absolute(), scripts)))
        command = [sys.executable, "-m", __name__, exchange.name]
        done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        answer = pickle.loads(exchange.read_bytes())
    if not isinstance(answer, list):
        last_words = " ".join((done.stdout + done.stderr).strip().splitlines()[-3:])
        raise ExportMismatch(f"The FMU does not run on its own, so no file was written: {last_words}")
    return answer


class _Player:
    def __init__(self, folder: str, description: Any) -> None:
        from fmpy import calloc, fmi2, fmi3, free

        self.errors: list[str] = []
        self.is_fmi2 = description.fmiVersion.startswith("2")
        self.variables = [
            (variable, element_names(variable.name, tuple(getattr(variable, "shape", None) or ())))
            for variable in description.modelVariables
        ]
        self.fmu = (fmi2.FMU2Slave if self.is_fmi2 else fmi3.FMU3Slave)(
            guid=description.guid,
            unzipDirectory=folder,
            modelIdentifier=description.coSimulation.modelIdentifier,
            instanceName=description.modelName,
        )
        if not self.is_fmi2:
            self.fmu.instantiate(loggingOn=True, logMessage=self._log)
            return
        # FMPy's own way to take a logger would replace that of every other FMU in the process.
        self.callbacks = fmi2.fmi2CallbackFunctions(
            fmi2.fmi2CallbackLoggerTYPE(self._log),
            fmi2.fmi2CallbackAllocateMemoryTYPE(calloc),
            fmi2.fmi2CallbackFreeMemoryTYPE(free),
        )
        self.fmu.instantiate(callbacks=self.callbacks, loggingOn=True)

    def play(self, script: Script) -> Recording:
        from fmpy.fmi1 import FMICallException

        recording, fmu = Recording(), self.fmu
        try:
            self._set(script.start_values, inputs=False)
            if self.is_fmi2:
                fmu.setupExperiment(tolerance=script.tolerance, startTime=script.start)
                fmu.enterInitializationMode()
            else:
                fmu.enterInitializationMode(tolerance=script.tolerance, startTime=script.start)
            self._set(script.start_values, inputs=True)
            fmu.exitInitializationMode()
            recording.rows.append(self._get(script.shown))
            for step in script.steps:
                self._set(step.inputs, inputs=True)
                fmu.doStep(step.time, step.size)
                recording.rows.append(self._get(script.shown))
            fmu.terminate()
        except FMICallException as error:
            recording.failure = " ".join(self.errors[:1]) or str(error)
        finally:
            fmu.freeInstance()
        return recording

    def _log(self, *arguments: Any) -> None:
        *_, status, _, message = arguments
        if status > _FMI_WARNING:
            text = message.decode("utf-8", "replace").replace("##", "#")
            self.errors.append(text.replace("%%", "%") if self.is_fmi2 else text)

    def _set(self, values: Values, *, inputs: bool) -> None:
        for variable, elements in self.variables:
            if elements and elements[0] in values and (variable.causality == "input") == inputs:
                convert = float if variable.type in ("Real", "Float64") else int
                numbers = [convert(values[element]) for element in elements]
                getattr(self.fmu, f"set{variable.type}")([variable.valueReference], numbers)

    def _get(self, shown: frozenset[str] | None) -> dict[str, float]:
        row: dict[str, float] = {}
        for variable, elements in self.variables:
            is_inner_integer = variable.causality == "local" and variable.type.startswith("Int")
            if elements and (not is_inner_integer if shown is None else elements[0] in shown):
                count = () if self.is_fmi2 else (math.prod(variable.shape or ()),)
                values = getattr(self.fmu, f"get{variable.type}")([variable.valueReference], *count)
                row.update(zip(elements, map(float, values), strict=True))
        return row


if __name__ == "__main__":
    # So that the answer names this module's classes, not those of __main__.
    from . import recording as imported

    file = Path(sys.argv[1]).absolute()
    file.write_bytes(pickle.dumps(imported.record(*pickle.loads(file.read_bytes()))))
