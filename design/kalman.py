"""The steady-state Kalman filter, and the LQG controller built on it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import InputError
from .arguments import Array, weight
from .linear_system import LinearSystem, OperatingPoint, as_linear_system
from .quadratic import FeedbackDesign
from .riccati import optimum, unreached_mode


@dataclass(frozen=True, eq=False)
class KalmanDesign:
    """The predictor x̂[k+1] = A x̂ + B u + gain (y - C x̂ - D u), or the same for dx̂/dt.

    `covariance` is that of the error x - x̂.
    """

    system: LinearSystem
    gain: Array
    covariance: Array

    def estimator(self) -> LinearSystem:
        """The filter as a system, from the plant's inputs and then its outputs to the estimated states."""
        plant, point = self.system, self.system.operating_point
        return LinearSystem(
            plant.A - self.gain @ plant.C,
            np.hstack([plant.B - self.gain @ plant.D, self.gain]),
            states=plant.states,
            inputs=plant.inputs + plant.outputs,
            sample_time=plant.sample_time,
            operating_point=OperatingPoint(point.states, {**point.inputs, **point.outputs}, point.states),
        )


def kalman_filter(
    system: LinearSystem, process_noise: ArrayLike, measurement_noise: ArrayLike
) -> KalmanDesign:
    """The best linear estimator under white noise on the states (R1) and on the outputs (R2).

    Each is a number, a diagonal or a matrix: a covariance per sample if `system` is sampled,
    and an intensity if it is continuous.
    """
    from scipy import linalg

    system = as_linear_system(system)
    if not (system.states and system.outputs):
        raise InputError("A Kalman filter needs a system with at least one state and one output.")
    noise = linalg.block_diag(
        weight(process_noise, "process_noise", system.states, definite=False),
        weight(measurement_noise, "measurement_noise", system.outputs, definite=True),
    )
    sampled = bool(system.sample_time)
    mode = unreached_mode(system.A.T, system.C.T, system.states, sampled=sampled)
    if mode:
        raise InputError(
            f"The states cannot be estimated: {mode}, does not decay and shows in no output. "
            "Add a measurement that sees it."
        )
    dual = optimum(system.A.T, system.C.T, noise, sampled=sampled)
    if dual is None:
        raise InputError(
            "No stable filter is optimal: no noise drives a mode that neither grows nor decays, such as "
            "an integrator. Give every such state a variance above zero in process_noise."
        )
    return KalmanDesign(system, dual.gain.T, dual.cost)


def lqg(feedback: FeedbackDesign, kalman: KalmanDesign) -> LinearSystem:
    """The controller from the plant's outputs to its inputs that feeds back the estimated states."""
    plant, designed_for = kalman.system, feedback.system
    if feedback.integral_gain.any():
        raise InputError(
            "lqg takes a design from lq. A load biases the estimate, so integrating it would leave an "
            "offset: add the load to the model as a state instead."
        )
    if plant.sample_time != designed_for.sample_time:
        raise InputError(
            f"The feedback has the sample time {designed_for.sample_time:g} s, the filter "
            f"{plant.sample_time:g} s (0 is continuous). Design the filter on feedback.system."
        )
    if (plant.states, plant.inputs) != (designed_for.states, designed_for.inputs):
        raise InputError(
            "The feedback and the filter differ in states or inputs. Design the filter on feedback.system."
        )
    point = plant.operating_point
    return LinearSystem(
        plant.A - kalman.gain @ plant.C - (plant.B - kalman.gain @ plant.D) @ feedback.gain,
        kalman.gain,
        -feedback.gain,
        states=plant.states,
        inputs=plant.outputs,
        outputs=plant.inputs,
        sample_time=plant.sample_time,
        operating_point=OperatingPoint(point.states, point.outputs, point.inputs),
    )
