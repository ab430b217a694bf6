"""Integrates a Model Exchange FMU's equations with the CVODE that FMPy carries."""

import ctypes
from ctypes import byref, c_double, c_void_p
from typing import Any

import numpy as np
from fmpy import sundials
from fmpy.sundials.libraries import sundials_core, sundials_cvode

from ..fmi.compiled import callbacks
from ..fmi.instance import DISCARD, Instance
from ..fmi.native import NativeInstance
from .curve import InputCurve

_ONE_STEP = 2
_RETRY, _GIVE_UP = 1, -1  # what a callback tells CVODE
# FMI's two domains are "above zero" and "at or below", but CVODE takes zero for neither side.
_JUST_BELOW_ZERO = -1e-150
_CALLS = ("SetTime", "set_states", "derivatives", "indicators")
_CAUSES = {
    -2: "the tolerance is too tight",
    -3: "the error test failed repeatedly",
    -4: "the corrector did not converge",
    -9: "the derivatives cannot be evaluated",
    -10: "the derivatives cannot be evaluated",
    -12: "the event indicators cannot be evaluated",
}


class _Equations(ctypes.Structure):
    """What the callbacks in `callbacks.pyx` read. `failed` is a position in `_CALLS`, or -1 for inputs."""

    _fields_ = (
        ("curve", c_void_p),
        ("vector_data", c_void_p),
        ("functions", c_void_p * len(_CALLS)),
        ("states", ctypes.c_size_t),
        ("indicators", ctypes.c_size_t),
        ("below_zero", c_double),
        ("status", ctypes.c_int),
        ("failed", ctypes.c_int),
    )


class Solver:
    """A stiff solver that locates the zero crossings of the event indicators."""

    def __init__(
        self, instance: Instance, curve: InputCurve, states: int, indicators: int, tolerance: float
    ) -> None:
        self._instance = instance
        self._curve = curve
        self._state_count, self._indicator_count = states, indicators
        self._tolerance = tolerance
        self._error: BaseException | None = None
        self._size = max(states, 1)  # with no states, one that stays put lets CVODE still find the events
        self._context = sundials.SUNContext()
        sundials.SUNContext_Create(sundials.SUN_COMM_NULL, byref(self._context))
        sundials_core.SUNContext_ClearErrHandlers(self._context)  # they would print
        self._vector, self._bounds = (sundials.N_VNew_Serial(self._size, self._context) for _ in range(2))
        self._array(self._vector)[:] = 0.0
        self.states = self._array(self._vector)[:states]
        self._memory = c_void_p(sundials.CVodeCreate(sundials.CV_BDF, self._context))
        self._equations = _Equations(states=states, indicators=indicators, below_zero=_JUST_BELOW_ZERO)
        self._callbacks = self._compiled_callbacks() or (
            sundials.CVRhsFn(self._derivatives),
            sundials.CVRootFn(self._indicators),
        )
        sundials.CVodeInit(self._memory, self._callbacks[0], 0.0, self._vector)
        sundials.CVodeRootInit(self._memory, indicators, self._callbacks[1])
        sundials.CVodeSetNoInactiveRootWarn(self._memory)
        sundials_cvode.CVodeSetMaxHnilWarns(self._memory, -1)
        sundials_cvode.CVodeSetUserData(self._memory, byref(self._equations))
        self._matrix = sundials.SUNDenseMatrix(self._size, self._size, self._context)
        self._linear_solver = sundials.SUNLinSol_Dense(self._vector, self._matrix, self._context)
        sundials.CVodeSetLinearSolver(self._memory, self._linear_solver, self._matrix)

    def restart(self, time: float, nominals: np.ndarray) -> None:
        """Forget the past, and go on from `states`."""
        bounds = self._array(self._bounds)
        bounds[:] = self._tolerance
        bounds[: self._state_count] *= nominals
        sundials.CVodeReInit(self._memory, time, self._vector)
        sundials.CVodeSVtolerances(self._memory, self._tolerance, self._bounds)

    def step_towards(self, end: float) -> tuple[float, bool]:
        """Take one internal step. Returns the time reached, and whether an indicator crosses zero there."""
        reached, crumb = c_double(), self._instance.crumb
        sundials_cvode.CVodeSetStopTime(self._memory, c_double(end))
        crumb.enter("the evaluation of its equations")
        try:
            flag = sundials.CVode(self._memory, end, self._vector, byref(reached), _ONE_STEP)
        finally:
            crumb.leave()
        if flag < 0:
            self._explain(flag)
        return reached.value, flag == sundials.CV_ROOT_RETURN

    def close(self) -> None:
        if self._memory:
            self.states = self.states.copy()
            sundials.CVodeFree(byref(self._memory))
            sundials_core.SUNLinSolFree(ctypes.cast(self._linear_solver, c_void_p))
            sundials_core.SUNMatDestroy(ctypes.cast(self._matrix, c_void_p))
            for vector in (self._vector, self._bounds):
                sundials.N_VDestroy_Serial(vector)
            sundials_core.SUNContext_Free(byref(self._context))

    def _explain(self, flag: int) -> None:
        instance, equations = self._instance, self._equations
        error, self._error = self._error, None
        status, equations.status = equations.status, 0
        if error:
            raise error
        if status > DISCARD and isinstance(instance, NativeInstance):
            inputs = "SetFloat64" if instance.manifest.fmi == 3 else "SetReal"
            instance.check(status, inputs if equations.failed < 0 else _CALLS[equations.failed])
        raise instance.failure(f"cannot be integrated ({_CAUSES.get(flag, f'CVODE returned {flag}')})")

    def _compiled_callbacks(self) -> tuple[Any, Any] | None:
        instance, equations = self._instance, self._equations
        if not self._curve.compiled or not isinstance(instance, NativeInstance):
            return None
        equations.curve = ctypes.addressof(instance.curve)
        equations.vector_data = ctypes.cast(sundials_core.N_VGetArrayPointer, c_void_p)
        needed = (True, self._state_count, self._state_count, self._indicator_count)
        for position, (name, is_needed) in enumerate(zip(_CALLS, needed, strict=True)):
            equations.functions[position] = instance.address(name) if is_needed else None
        derivatives, indicators = callbacks.solver_addresses()
        return sundials.CVRhsFn(derivatives), sundials.CVRootFn(indicators)

    def _array(self, vector: Any) -> np.ndarray:
        return np.ctypeslib.as_array(sundials.NV_DATA_S(vector), (self._size,))

    def _evaluate(self, what: str, time: float, states: Any, result: np.ndarray) -> int:
        instance = self._instance
        try:
            instance.set_time(time)
            self._curve.apply(time)
            if self._state_count and not instance.move_vector("set_states", self._array(states)):
                return _RETRY
            return 0 if not len(result) or instance.move_vector(what, result) else _RETRY
        except BaseException as error:  # it cannot pass through CVODE, so it is raised after it
            self._error = error
            return _GIVE_UP

    def _derivatives(self, time: float, states: Any, derivatives: Any, _: int) -> int:
        result = self._array(derivatives)
        result[:] = 0.0
        outcome = self._evaluate("derivatives", time, states, result[: self._state_count])
        return outcome or (0 if np.isfinite(result).all() else _RETRY)

    def _indicators(self, time: float, states: Any, indicators: Any, _: int) -> int:
        result = np.ctypeslib.as_array(indicators, (self._indicator_count,))
        outcome = self._evaluate("indicators", time, states, result)
        result[result == 0] = _JUST_BELOW_ZERO
        return outcome
