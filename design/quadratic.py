"""Linear-quadratic state feedback, continuous or sampled, with or without integral action."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..foundation import InputError
from .arguments import Array, positive, weight
from .linear_system import LinearSystem, as_linear_system, eigenvalues
from .riccati import Optimum, optimum, unreached_mode


@dataclass(frozen=True, eq=False)
class FeedbackDesign:
    """The law u = -gain x - integral_gain ∫x dt, in deviations from the operating point.

    `system` is the model that the law acts on, sampled if the law is.
    """

    system: LinearSystem
    gain: Array
    integral_gain: Array
    poles: NDArray[np.complex128]

    def parameters(self) -> dict[str, Any]:
        """The parameters of a `StateFeedback` with this law, or of a `ContinuousStateFeedback`."""
        system = self.system
        values: dict[str, Any] = {
            "gain": self.gain.tolist(),
            "setpoint": [system.operating_point.states[name] for name in system.states],
            "bias": system.resting_inputs.tolist(),
        }
        if self.integral_gain.any():
            values["integral_gain"] = self.integral_gain.tolist()
            values["proportional_on_measurement"] = True
        return values | ({"sample_time": system.sample_time} if system.sample_time else {})


def lq(
    system: LinearSystem,
    state_weight: ArrayLike,
    input_weight: ArrayLike,
    *,
    sample_time: float | None = None,
) -> FeedbackDesign:
    """The feedback that minimises ∫ x' Q1 x + u' Q2 u dt. A weight is a number, a diagonal or a matrix.

    With `sample_time` the inputs are held between samples, and the integral still counts what happens
    there. For a system that is already sampled, the cost is the sum over its samples.
    """
    system = as_linear_system(system)
    model, weights = _problem(system, state_weight, input_weight, sample_time)
    best = _solve(model, model.A, model.B, weights)
    poles = eigenvalues(model.A - model.B @ best.gain)
    return FeedbackDesign(model, best.gain, np.zeros_like(best.gain), poles)


def lq_integral(
    system: LinearSystem,
    state_weight: ArrayLike,
    input_weight: ArrayLike,
    rate_weight: ArrayLike | None = None,
    *,
    sample_time: float | None = None,
) -> FeedbackDesign:
    """LQ feedback that leaves no offset under a constant load on the inputs (Nilsson 1974).

    The cost gains the term (du/dt)' Q3 (du/dt); `rate_weight` is Q3, by default equal to `input_weight`.
    The optimum, du/dt = -K1 x - K2 u, integrates only if u is the input that really acts, load included.
    So u is recovered from the state's motion, which turns the law into a multivariable PI.
    """
    system = as_linear_system(system)
    model, weights = _problem(system, state_weight, input_weight, sample_time)
    n, m = model.B.shape
    rates = weight(
        input_weight if rate_weight is None else rate_weight, "rate_weight", model.inputs, definite=True
    )
    if np.linalg.matrix_rank(model.B / np.maximum(np.abs(model.B).max(axis=0), 1e-300)) < m:
        raise InputError(
            f"The inputs ({', '.join(model.inputs)}) do not move the states independently, so their "
            "integrators would drift against each other. Drop an input with select()."
        )
    h = model.sample_time
    a = np.block([[model.A, model.B], [np.zeros((m, n)), np.eye(m) * bool(h)]])
    b = np.vstack([np.zeros((n, m)), np.eye(m)])
    # A move spread over one sample of a continuous cost has the rate move/h for the time h.
    rates = rates / h if h and not system.sample_time else rates
    best = _solve(model, a, b, _diagonal_blocks(weights, rates))
    gain = best.gain[:, n:] @ np.linalg.pinv(model.B)
    on_state = best.gain[:, :n] - gain @ model.A
    integral_gain = (on_state + gain) / h if h else on_state
    return FeedbackDesign(model, gain, integral_gain, eigenvalues(a - b @ best.gain))


def _problem(
    system: LinearSystem, state_weight: ArrayLike, input_weight: ArrayLike, sample_time: float | None
) -> tuple[LinearSystem, Array]:
    """The model that the law acts on, and the weights on its stacked (x, u)."""
    if not (system.states and system.inputs):
        raise InputError("State feedback needs a system with at least one state and one input.")
    weights = _diagonal_blocks(
        weight(state_weight, "state_weight", system.states, definite=False),
        weight(input_weight, "input_weight", system.inputs, definite=True),
    )
    if sample_time is None or (system.sample_time and sample_time == system.sample_time):
        return system, weights
    return system.sampled(sample_time), _sampled_cost(system, weights, positive(sample_time, "sample_time"))


def _sampled_cost(system: LinearSystem, weights: Array, sample_time: float) -> Array:
    """The continuous cost over one sample, as a weight on the state and held input at its start."""
    from scipy import linalg

    n, m = system.B.shape
    held = np.block([[system.A, system.B], [np.zeros((m, n + m))]])
    # Van Loan's exponential runs the system backwards too, which overflows for fast poles.
    # So take it over a short piece, and double that up to the whole sample.
    doublings = int(np.ceil(np.log2(max(1.0, float(np.linalg.norm(system.A, 1)) * sample_time))))
    generator = np.block([[-held.T, weights], [np.zeros_like(held), held]])
    exponential = linalg.expm(generator * sample_time / 2**doublings)
    transition = exponential[n + m :, n + m :]
    cost = transition.T @ exponential[: n + m, n + m :]
    for _ in range(doublings):
        cost = cost + transition.T @ cost @ transition
        transition = transition @ transition
    return (cost + cost.T) / 2


def _solve(model: LinearSystem, a: Array, b: Array, weights: Array) -> Optimum:
    sampled = bool(model.sample_time)
    mode = unreached_mode(model.A, model.B, model.states, sampled=sampled)
    if mode:
        raise InputError(
            f"The pair (A, B) cannot be stabilised: {mode}, does not decay and no input reaches it. "
            "Add an input that acts on it, or take it out of the model."
        )
    best = optimum(a, b, weights, sampled=sampled)
    if best is None:
        raise InputError(
            "No stabilising feedback is optimal: a mode that neither grows nor decays, such as an "
            "integrator, costs nothing. Give every such state a weight above zero in state_weight."
        )
    return best


def _diagonal_blocks(upper: Array, lower: Array) -> Array:
    from scipy import linalg

    return np.asarray(linalg.block_diag(upper, lower))
