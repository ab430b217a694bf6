"""The process and the disturbance of a profile, both from one bump test."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import InputError
from .arguments import Array, positive
from .bump_test import refine, search_grid
from .disturbance import Disturbance, identify_disturbance, scan_table, whiten, whitener
from .first_order import FirstOrderModel, lagged

_FEWEST_SCANS_AFTER_BUMP = 5
_SIGNIFICANT_DEVIATIONS = 5.0


@dataclass(frozen=True, eq=False)
class ProfileFit:
    """What a bump test tells about a profile.

    `model` is a zone's response to its own actuator. `spatial_response` is the response 0, 1, 2, ...
    zones away, relative to that. `fitted` is the model's account of `profiles`, scan by zone.
    """

    model: FirstOrderModel
    spatial_response: tuple[float, ...]
    disturbance: Disturbance
    profiles: Array = field(repr=False)
    fitted: Array = field(repr=False)


def identify_profile(
    actuators: ArrayLike,
    profiles: ArrayLike,
    scan_time: float,
    *,
    neighbors: int = 0,
    order: int = 1,
    method: Literal["rels", "likelihood"] = "rels",
) -> ProfileFit:
    """Fit an open-loop bump test. Both tables have a row per scan and a column per zone.

    An actuator's row is its position from that scan on. It may reach `neighbors` zones on either side.
    `order` and `method` are those of `identify_disturbance`, which is applied to the residuals.
    """
    u, y = scan_table(actuators, "actuators"), scan_table(profiles, "profiles")
    positive(scan_time, "The scan time")
    _check(u, y, neighbors)
    time = scan_time * np.arange(len(y), dtype=float)
    duration = float(time[-1] - time[np.argmax((u != u[0]).any(axis=1))])
    spread = _spread(u - u[0], neighbors)
    # Only zones that a bump reaches tell anything about the process.
    reached = spread.any(axis=(0, 2))
    drive = spread[:, reached]
    lags, delays = search_grid(scan_time, duration)
    # The disturbance wanders, which misleads a plain least-squares fit. So weight the fit by a first
    # guess of the disturbance, estimate that from the residuals, and fit once more.
    disturbance = identify_disturbance(y, order=order, method="likelihood")
    for _ in range(2):
        fit = _WeightedFit(time, drive, y[:, reached], disturbance)
        costs = np.array([[np.sum(fit.residuals(lag, d) ** 2) for d in delays[::2]] for lag in lags[::2]])
        full = np.full((len(lags), len(delays)), np.inf)
        full[::2, ::2] = costs
        lag, delay = refine(fit.residuals, full, scan_time, duration)
        regressors = fit.regressors(lag, delay)
        gains = np.linalg.lstsq(regressors, fit.target, rcond=None)[0]
        response = lagged(time, spread, lag, time - delay) @ gains
        disturbance = identify_disturbance(y - response, order=order, method="likelihood")
    own_error = disturbance.deviation * np.sqrt(np.linalg.pinv(regressors.T @ regressors)[0, 0])
    if not abs(gains[0]) > _SIGNIFICANT_DEVIATIONS * own_error:
        raise InputError(
            "The bumped zones show no response that stands out from the disturbance. Check that actuators "
            "and zones are in the same order, or repeat the test with larger bumps or more of them."
        )
    return ProfileFit(
        model=FirstOrderModel(float(gains[0]), lag, delay),
        spatial_response=tuple((gains / gains[0]).tolist()),
        disturbance=identify_disturbance(y - response, order=order, method=method),
        profiles=y,
        fitted=response + (y - response).mean(axis=0),
    )


class _WeightedFit:
    """Least squares on scan-to-scan increments, from which the disturbance's correlation is removed."""

    def __init__(self, time: Array, drive: Array, profiles: Array, disturbance: Disturbance) -> None:
        self._time, self._drive = time, drive
        self._factor = whitener(disturbance.polynomial, len(time) - 1)
        self.target = whiten(self._factor, np.diff(profiles, axis=0)).ravel()

    def regressors(self, lag: float, delay: float) -> Array:
        response = lagged(self._time, self._drive, lag, self._time - delay)
        return whiten(self._factor, np.diff(response, axis=0)).reshape(len(self.target), -1)

    def residuals(self, lag: float, delay: float) -> Array:
        regressors = self.regressors(lag, delay)
        return self.target - regressors @ np.linalg.lstsq(regressors, self.target, rcond=None)[0]


def _spread(moves: Array, neighbors: int) -> Array:
    """For each scan, zone and distance, the sum of the moves that far to the left and to the right."""
    spread = np.zeros((*moves.shape, neighbors + 1))
    spread[:, :, 0] = moves
    for distance in range(1, neighbors + 1):
        spread[:, distance:, distance] += moves[:, :-distance]
        spread[:, :-distance, distance] += moves[:, distance:]
    return spread


def _check(actuators: Array, profiles: Array, neighbors: int) -> None:
    if actuators.shape != profiles.shape:
        raise InputError(
            f"There are {len(actuators)} scans of {actuators.shape[1]} actuators, but {len(profiles)} scans "
            f"of {profiles.shape[1]} zones. Map the profile to one zone per actuator."
        )
    if not 0 <= neighbors < profiles.shape[1]:
        raise InputError(f"neighbors must be from 0 to {profiles.shape[1] - 1}, not {neighbors}.")
    moved = (actuators != actuators[0]).any(axis=1)
    if not moved.any():
        raise InputError(
            "The data have no excitation: no actuator moves. Use a record that starts before the bump."
        )
    if len(moved) - 1 - np.argmax(moved) < _FEWEST_SCANS_AFTER_BUMP:
        raise InputError(
            f"Fewer than {_FEWEST_SCANS_AFTER_BUMP} scans follow the bump. "
            "Keep recording until the profile has settled."
        )
