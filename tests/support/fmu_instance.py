"""One of our FMUs under FMPy alone, with the same few calls for FMI 2 and FMI 3."""

import ctypes
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import fmpy
import numpy as np
from fmpy import fmi2, fmi3
from wetend.export.models import standalone_model_fmu
from wetend.export.packaging import FmuOptions
from wetend.modeling import Model


def built(model: Model, fmi: int = 2, **options: Any) -> Path:
    return standalone_model_fmu(model, FmuOptions(fmi, **options))


class FmuInstance:
    def __init__(self, path: Path, folder: str, **fmi3_options: Any) -> None:
        self.description = fmpy.read_model_description(path, validate=False)
        self.variables = {variable.name: variable for variable in self.description.modelVariables}
        self.is_fmi3 = self.description.fmiVersion.startswith("3")
        self.messages: list[str] = []
        self.time = 0.0
        self.fmu = (fmi3.FMU3Slave if self.is_fmi3 else fmi2.FMU2Slave)(
            guid=self.description.guid,
            unzipDirectory=fmpy.extract(path, folder),
            modelIdentifier=self.description.coSimulation.modelIdentifier,
            instanceName="tested",
        )
        if self.is_fmi3:
            self.fmu.instantiate(loggingOn=True, logMessage=self._log, **fmi3_options)
        else:
            self._callbacks = fmi2.fmi2CallbackFunctions()
            self._callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(self._log)
            self.fmu.instantiate(callbacks=self._callbacks)

    def _log(self, *arguments: Any) -> None:
        self.messages.append(ctypes.string_at(arguments[-1]).decode())

    def references(self, *names: str) -> list[int]:
        return [self.variables[name].valueReference for name in names]

    def __getitem__(self, name: str) -> Any:
        variable = self.variables[name]
        get = getattr(self.fmu, f"get{variable.type}")
        if variable.shape:
            return np.reshape(get(self.references(name), int(np.prod(variable.shape))), variable.shape)
        return get(self.references(name))[0]

    def __setitem__(self, name: str, value: Any) -> None:
        getattr(self.fmu, f"set{self.variables[name].type}")(self.references(name), np.ravel(value).tolist())

    def begin(self, tolerance: float | None = None, start: float = 0.0, stop: float | None = None) -> None:
        self.time = start
        if self.is_fmi3:
            self.fmu.enterInitializationMode(tolerance, start, stop)
        else:
            self.fmu.setupExperiment(tolerance, start, stop)
            self.fmu.enterInitializationMode()

    def start(self, tolerance: float | None = None, start: float = 0.0, stop: float | None = None) -> None:
        self.begin(tolerance, start, stop)
        self.fmu.exitInitializationMode()

    def step_to(self, time: float) -> Any:
        outcome = self.fmu.doStep(self.time, time - self.time)
        self.time = outcome[-1] if self.is_fmi3 else time
        return outcome

    def trace(self, times: Sequence[float] | np.ndarray, *names: str) -> np.ndarray:
        """The named values after stepping to each time in turn: one row for each name."""
        rows = []
        for time in times:
            self.step_to(time)
            rows.append([self[name] for name in names])
        return np.array(rows).T


@contextmanager
def instance_of(model: Model | Path, fmi: int = 2, **fmi3_options: Any) -> Iterator[FmuInstance]:
    with TemporaryDirectory() as folder:
        instance = FmuInstance(
            model if isinstance(model, Path) else built(model, fmi), folder, **fmi3_options
        )
        try:
            yield instance
        finally:
            instance.fmu.freeInstance()
