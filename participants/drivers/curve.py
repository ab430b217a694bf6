"""Continuous inputs as polynomials in time, for an FMU that takes their values within a step."""

import ctypes

import numpy as np

from ..fmi.compiled import callbacks
from ..fmi.native import NativeInstance
from .driver import Driver
from .ports import RealPort


class InputCurve:
    """`apply` has a twin in `callbacks.pyx`, which reads the instance's `Curve`."""

    def __init__(self, driver: Driver, port: RealPort) -> None:
        self._port = port
        self._instance = driver.instance
        self.shared = driver.instance.curve
        self._coefficients = [np.asarray(each) for each in (driver.inputs, driver.slopes, driver.curvatures)]
        if driver.experiment.plain:
            self._coefficients[1:] = [np.zeros(len(driver.inputs))] * 2
        self.compiled = self._share()

    def coefficients(self) -> bytes:
        return b"".join(each.tobytes() for each in self._coefficients)

    def is_constant(self) -> bool:
        return not (self._coefficients[1].any() or self._coefficients[2].any())

    def apply(self, time: float) -> None:
        if self._port.batches:
            values, slopes, curvatures = self._coefficients
            elapsed = time - self.shared.origin
            self._port.send(values + elapsed * (slopes + 0.5 * elapsed * curvatures))

    def _share(self) -> bool:
        instance, shared, batches = self._instance, self.shared, self._port.batches
        if not callbacks or not isinstance(instance, NativeInstance):
            return False
        if len(batches) > 1 or any(
            each.signs is not None or each.group.values.itemsize != 8 for each in batches
        ):
            return False
        shared.fmi, shared.instance = instance.manifest.fmi, instance.handle
        for batch in batches:
            group = batch.group
            shared.setter = ctypes.c_void_p(instance.address(f"Set{group.type_name}"))
            shared.count, shared.size = len(group.references), len(group.values)
            shared.references, shared.values = group.references.ctypes.data, group.values.ctypes.data
            shared.slots = batch.slots.ctypes.data
            shared.inputs, shared.slopes, shared.curvatures = (
                each.ctypes.data for each in self._coefficients
            )
        return True
