"""Fits the empirical valve model of Durand, Parker, Alanqar and Christofides (2017) to step tests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..foundation.errors import InputError

Series = NDArray[np.float64]
_FEWEST_SAMPLES_IN_A_STEP = 8


@dataclass(frozen=True)
class ValveReversal:
    """The response to one step that went against the step before."""

    size: float
    share_moved: float
    """How much of the step the flow had made by the next step."""
    delay: float
    lag: float


@dataclass(frozen=True)
class ValveFit:
    """The coefficients of an `EmpiricalValve`, and the reversals that they were fitted to."""

    sample_time: float
    coefficients: tuple[float, ...]
    """a1, a2, b1, b2 in y[j] = a1 y[j-1] + a2 y[j-2] + b1 u[j-1] + b2 u[j-2]."""
    delay_constant: float
    lag: float
    smallest_reversal: float
    """The smallest reversal tested that got at least half way."""
    reversals: tuple[ValveReversal, ...]

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords for `EmpiricalValve`."""
        names = ("sample_time", "coefficients", "delay_constant", "lag", "smallest_reversal")
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True)
class _Step:
    size: float
    reverses: bool
    command: Series
    flow: Series
    """Both series begin two samples before the step."""


def fit_second_order(command: ArrayLike, flow: ArrayLike) -> tuple[float, ...]:
    """a1, a2, b1, b2 of one linear model for a whole evenly sampled record, by least squares."""
    return _least_squares([_checked(command, flow)])


def identify_valve(tests: Sequence[tuple[ArrayLike, ArrayLike]], sample_time: float) -> ValveFit:
    """Fit `EmpiricalValve` to step tests, each an evenly sampled pair (command, flow) in one unit.

    The tests need steps that go on in the same direction, and reversals of several sizes. Each test's first
    step only sets the direction. Hold every step until the flow has settled.
    """
    if not sample_time > 0:
        raise InputError(f"sample_time must be greater than 0, not {sample_time}.")
    steps = [step for command, flow in tests for step in _steps(*_checked(command, flow))]
    continuing = [(step.command, step.flow) for step in steps if not step.reverses]
    if not continuing:
        raise InputError("No step in the tests goes the same way as the one before. Add two such steps.")
    reversals = tuple(_fit_reversal(step, sample_time) for step in steps if step.reverses)
    moved = [reversal for reversal in reversals if reversal.share_moved >= 0.5]
    if not moved:
        raise InputError(
            "No reversal in the tests took the flow even half way. Add larger reversals, or hold them longer."
        )
    inverse_sizes = np.array([1 / reversal.size for reversal in moved])
    delays = np.array([reversal.delay for reversal in moved])
    return ValveFit(
        sample_time=sample_time,
        coefficients=_least_squares(continuing),
        delay_constant=float(inverse_sizes @ delays / (inverse_sizes @ inverse_sizes)),
        lag=float(np.mean([reversal.lag for reversal in moved])),
        smallest_reversal=min(reversal.size for reversal in moved),
        reversals=reversals,
    )


def _checked(command: ArrayLike, flow: ArrayLike) -> tuple[Series, Series]:
    commands, flows = np.asarray(command, dtype=float), np.asarray(flow, dtype=float)
    if commands.ndim != 1 or commands.shape != flows.shape:
        raise InputError(
            f"Command and flow must be series of one length, not {commands.shape} and {flows.shape}."
        )
    if not (np.isfinite(commands).all() and np.isfinite(flows).all()):
        raise InputError("The test has missing or infinite values. Fill them in, or split the test there.")
    return commands, flows


def _steps(command: Series, flow: Series) -> Iterator[_Step]:
    changes = np.diff(command)
    starts = np.flatnonzero(changes) + 1
    ends = [*starts[2:], len(command)]
    for (before, start), end in zip(pairwise(starts), ends, strict=False):
        if end - start < _FEWEST_SAMPLES_IN_A_STEP:
            raise InputError(
                f"The command is held for only {end - start} samples from sample {start}. It must change in "
                f"clean steps, each held for {_FEWEST_SAMPLES_IN_A_STEP} samples or more."
            )
        size = float(changes[start - 1])
        yield _Step(size, size * changes[before - 1] < 0, command[start - 2 : end], flow[start - 2 : end])


def _least_squares(records: Sequence[tuple[Series, Series]]) -> tuple[float, ...]:
    regressors = np.vstack([np.column_stack([y[1:-1], y[:-2], u[1:-1], u[:-2]]) for u, y in records])
    coefficients, _, rank, _ = np.linalg.lstsq(regressors, np.concatenate([y[2:] for _, y in records]))
    if rank < 4:
        raise InputError(
            "The record does not determine a second-order model. It needs a step in the command, "
            "and samples fast enough to show the response."
        )
    return tuple(map(float, coefficients))


def _fit_reversal(step: _Step, sample_time: float) -> ValveReversal:
    from scipy.optimize import least_squares

    share = (step.flow[2:] - step.flow[1]) / step.size
    samples = np.arange(len(share), dtype=float)
    if share[-1] < 0.5:
        return ValveReversal(abs(step.size), float(share[-1]), np.nan, np.nan)

    def misfit(delay_and_lag: Series) -> Series:
        delay, lag = delay_and_lag
        return 1 - np.exp(-np.maximum(samples - delay, 0) / lag) - share

    begun, half_way = np.argmax(share > 0.1), np.argmax(share >= 0.5)
    fit = least_squares(misfit, [begun + 0.5, half_way - begun + 1.0], bounds=([0, 1e-3], np.inf))
    delay, lag = fit.x * sample_time
    return ValveReversal(abs(step.size), float(share[-1]), float(delay), float(lag))
