"""The process and the disturbance of a profile, both from one bump test."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import InputError
from .arguments import Array, positive
from .disturbance import Disturbance, identify_disturbance, scan_table, whiten, whitener
from .first_order import FirstOrderModel, lagged
from .lag_search import refine, search_grid

_FEWEST_SCANS_AFTER_BUMP = 5
_FEWEST_ZONES_FOR_A_MEAN = 8
_SIGNIFICANT_DEVIATIONS = 5.0
_UNEVEN = 0.25  # of the bumps' power must be left once their mean is gone
_TRACE = 0.01  # of a zone's own response
_NOISELESS = 1e-5  # of the response


@dataclass(frozen=True, eq=False)
class ProfileFit:
    """What a bump test tells about a profile.

    `model` is a zone's response to its own actuator. `spatial_response` is the response 0, 1, 2, ...
    zones away, relative to that. `fitted` is the model's account of `profiles`, scan by zone. With eight
    zones or more, both are without each scan's mean, unless the bumps moved little else.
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
    neighbors: int | None = None,
    order: int = 1,
    method: Literal["rels", "likelihood"] = "rels",
) -> ProfileFit:
    """Fit an open-loop bump test. Both tables have a row per scan and a column per zone.

    An actuator's row is its position from that scan on. It reaches `neighbors` zones on either side; by
    default, as many as stand out. `order` and `method` are those of `identify_disturbance`, which is
    applied to the residuals.
    """
    u, y = scan_table(actuators, "actuators"), scan_table(profiles, "profiles")
    positive(scan_time, "The scan time")
    _check(u, y, neighbors or 0)
    test = _BumpTest(scan_time, u - u[0], y)
    reach = neighbors or 0
    # The disturbance wanders, which misleads a plain least-squares fit. So weight the fit by a first
    # guess of the disturbance, estimate that from the residuals, and fit once more.
    disturbance = identify_disturbance(test.profiles, order=order, method="likelihood")
    for _ in range(2):
        lag, delay = test.weighted(reach, disturbance).search()
        while neighbors is None and test.weighted(reach + 1, disturbance).stands_out(lag, delay, -1):
            reach += 1
        fit = test.weighted(reach, disturbance)
        gains = fit.gains(lag, delay)
        response = lagged(test.time, test.spread(reach), lag, test.time - delay) @ gains
        residuals = test.restored(test.profiles - response)
        if np.abs(np.diff(residuals, axis=0)).max() < _NOISELESS * np.abs(response).max():
            raise InputError(
                f"The scans show a gain of {gains[0]:.4g}, a time constant of {lag:.4g} s and a delay of "
                f"{delay:.4g} s, but no disturbance to tune against. Use scans as they were measured."
            )
        disturbance = identify_disturbance(residuals, order=order, method="likelihood")
    if not test.weighted(reach, disturbance).stands_out(lag, delay, 0):
        raise InputError(
            "The bumped zones show no response that stands out from the disturbance. Check that actuators "
            "and zones are in the same order, or repeat the test with larger bumps or more of them."
        )
    return ProfileFit(
        model=FirstOrderModel(float(gains[0]), lag, delay),
        spatial_response=tuple((gains / gains[0]).tolist()),
        disturbance=identify_disturbance(residuals, order=order, method=method),
        profiles=test.profiles,
        fitted=response + (test.profiles - response).mean(axis=0),
    )


def undisturbed_fit(
    profiles: ArrayLike, model: FirstOrderModel, *, order: int, method: Literal["rels", "likelihood"]
) -> ProfileFit:
    """The same from scans with no bump, for a process that is known."""
    scans = scan_table(profiles, "profiles")
    test = _BumpTest(1.0, np.zeros_like(scans), scans)
    disturbance = identify_disturbance(test.restored(test.profiles), order=order, method=method)
    resting = np.broadcast_to(test.profiles.mean(axis=0), scans.shape)
    return ProfileFit(model, (1.0,), disturbance, test.profiles, resting)


class _BumpTest:
    """The moves and the profiles, less each scan's mean where the zones and the bumps allow.

    That mean is machine-direction variation, which is another controller's job. Some logs have it and
    some do not, and this way both give the same fit.
    """

    def __init__(self, scan_time: float, moves: Array, profiles: Array) -> None:
        self.time = scan_time * np.arange(len(profiles), dtype=float)
        self._moves, self._zones = moves, profiles.shape[1]
        uneven = np.sum(moves.var(axis=1)) >= _UNEVEN * np.sum(np.mean(moves**2, axis=1))
        self._centered = self._zones >= _FEWEST_ZONES_FOR_A_MEAN and bool(uneven)
        self.profiles = self._less_mean(profiles)

    def spread(self, reach: int) -> Array:
        return self._less_mean(_spread(self._moves, reach))

    def restored(self, residuals: Array) -> Array:
        """The mean took its share of each zone's own disturbance with it."""
        return residuals * np.sqrt(self._zones / (self._zones - self._centered))

    def weighted(self, reach: int, disturbance: Disturbance) -> "_WeightedFit":
        # Only zones that a bump reaches tell much about the process.
        reached = _spread(self._moves, reach).any(axis=(0, 2))
        return _WeightedFit(self.time, self.spread(reach)[:, reached], self.profiles[:, reached], disturbance)

    def _less_mean(self, table: Array) -> Array:
        return table - table.mean(axis=1, keepdims=True) if self._centered else table


class _WeightedFit:
    """Least squares on scan-to-scan increments, from which the disturbance's correlation is removed."""

    def __init__(self, time: Array, drive: Array, profiles: Array, disturbance: Disturbance) -> None:
        self._time, self._drive = time, drive
        self._factor = whitener(disturbance.polynomial, len(time) - 1)
        self._target = whiten(self._factor, np.diff(profiles, axis=0)).ravel()

    def search(self) -> tuple[float, float]:
        """The best lag and delay."""
        scan_time = float(self._time[1])
        duration = float(self._time[-1] - self._time[np.argmax(self._drive.any(axis=(1, 2)))])
        lags, delays = search_grid(scan_time, duration)
        costs = np.full((len(lags), len(delays)), np.inf)
        costs[::2, ::2] = [[np.sum(self._residuals(lag, d) ** 2) for d in delays[::2]] for lag in lags[::2]]
        return refine(self._residuals, costs, scan_time, duration)

    def gains(self, lag: float, delay: float) -> Array:
        """The response 0, 1, 2, ... zones from an actuator."""
        return np.asarray(np.linalg.lstsq(self._regressors(lag, delay), self._target, rcond=None)[0])

    def stands_out(self, lag: float, delay: float, distance: int) -> bool:
        """Whether the response at `distance` is more than chance, and more than a trace."""
        regressors, gains = self._regressors(lag, delay), self.gains(lag, delay)
        if distance and np.linalg.matrix_rank(regressors) < len(gains):
            return False  # the bumps are too close together to tell it from another distance
        variance = np.var(self._residuals(lag, delay)) * np.linalg.pinv(regressors.T @ regressors)
        least = max(_SIGNIFICANT_DEVIATIONS * np.sqrt(variance[distance, distance]), _TRACE * abs(gains[0]))
        return bool(abs(gains[distance]) > least)

    def _regressors(self, lag: float, delay: float) -> Array:
        response = lagged(self._time, self._drive, lag, self._time - delay)
        return whiten(self._factor, np.diff(response, axis=0)).reshape(len(self._target), -1)

    def _residuals(self, lag: float, delay: float) -> Array:
        regressors = self._regressors(lag, delay)
        return self._target - regressors @ np.linalg.lstsq(regressors, self._target, rcond=None)[0]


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
