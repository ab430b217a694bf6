"""The metrics themselves, each as a pass or two over a stretch of signal."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .steps import Stretch

_DEFAULT_DEADBAND = 1e-3  # of the range, so that a solver's ripple is no reversal
_ROUNDING = 1e-9  # of a signal's size: less movement than this is no movement
_PERIOD_HYSTERESIS = 0.5  # standard deviations


def integral(stretch: Stretch, integrand: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> float:
    """The integral of `integrand(time since the start, value)`."""
    parts = (pieces.quadrature() for pieces in stretch)
    return sum(
        float(np.sum(integrand(time - stretch.start, value) * weight)) for time, value, weight in parts
    )


def mean(stretch: Stretch, of: Callable[[np.ndarray], np.ndarray] = np.asarray) -> float:
    return integral(stretch, lambda _, value: of(value)) / (stretch.end - stretch.start)


def variance(stretch: Stretch) -> float:
    centre = mean(stretch)
    return mean(stretch, lambda value: (value - centre) ** 2)


def extremes(stretch: Stretch) -> tuple[float, float]:
    bounds = np.array([(values.min(), values.max()) for _, values in stretch.knots()])
    return float(bounds.min()), float(bounds.max())


def spread(stretch: Stretch) -> float:
    low, high = extremes(stretch)
    return high - low


def final(stretch: Stretch) -> float:
    return [float(values[-1]) for _, values in stretch.knots()][-1]


def travel(stretch: Stretch) -> float:
    return sum(float(np.abs(np.diff(values)).sum()) for values in _path(stretch))


def reversals(stretch: Stretch, deadband: float | None) -> float:
    low, high = extremes(stretch)
    if not math.isfinite(high - low):
        return math.nan
    if deadband is None:
        deadband = max(_DEFAULT_DEADBAND * (high - low), _ROUNDING * max(-low, high))
    count, direction = 0, 0
    low = high = stretch.value_before()
    for values in _path(stretch):
        for value in _turning_points(values).tolist():
            low, high = min(low, value), max(high, value)
            turned = 1 if direction <= 0 and value - low > deadband else 0
            turned = turned or (-1 if direction >= 0 and high - value > deadband else 0)
            if turned:
                count += direction != 0
                direction, low, high = turned, value, value
    return float(count)


def period(stretch: Stretch, deadband: float | None) -> float:
    """The mean time between rises through the mean. A rise counts once it has crossed a band around it."""
    centre = mean(stretch)
    band = _PERIOD_HYSTERESIS * math.sqrt(variance(stretch)) if deadband is None else deadband
    band = max(band, _ROUNDING * abs(centre))
    rises, first, last = 0, math.nan, math.nan
    side, last_at_centre = 0, math.nan
    for pieces in stretch:
        times, values = pieces.minus(centre).knots()
        at_centre = np.fmax.accumulate(np.append(last_at_centre, np.where(values <= 0, times, np.nan)))[1:]
        outside = np.flatnonzero(np.abs(values) > band)
        sides = np.append(side, np.sign(values[outside]))
        rise_times = at_centre[outside[np.diff(sides) == 2]]
        if len(rise_times):
            first, last = first if rises else rise_times[0], rise_times[-1]
            rises += len(rise_times)
        side, last_at_centre = sides[-1], at_centre[-1]
    return float(last - first) / (rises - 1) if rises > 1 else math.nan


class StepResponse:
    """A signal's way from where it starts to its set point or, with none, to where it ends."""

    def __init__(self, stretch: Stretch, setpoint: str | float | None) -> None:
        self._signal = replace(stretch, setpoint=0.0)
        if isinstance(setpoint, str):
            start, self._target = _last_jump(replace(self._signal, signal=setpoint))
            self._signal = replace(self._signal, start=start)
        else:
            self._target = final(self._signal) if setpoint is None else setpoint
        self._initial = self._signal.value_before()
        step = self._target - self._initial
        self._step = step if abs(step) > _ROUNDING * abs(self._target) else math.nan

    def overshoot(self) -> float:
        low, high = extremes(self._signal)
        beyond = ((high if self._step > 0 else low) - self._target) / self._step
        return float(np.maximum(100 * beyond, 0.0))

    def rise_time(self) -> float:
        return self._first_reaching(0.9) - self._first_reaching(0.1)

    def settling_time(self, band: float, absolute_band: float | None) -> float:
        width = band * abs(self._step) if absolute_band is None else absolute_band
        if not abs(final(self._signal) - self._target) <= width:
            return math.nan
        settled = self._signal.start
        for sign in (1, -1):
            for times, values in replace(self._signal, setpoint=self._target + sign * width).knots():
                outside = np.flatnonzero(~(sign * values <= 0))
                if len(outside):  # the knot after the last one outside is the way back in
                    settled = max(settled, float(times[min(outside[-1] + 1, len(times) - 1)]))
        return settled - self._signal.start

    def _first_reaching(self, fraction: float) -> float:
        for times, values in replace(self._signal, setpoint=self._initial + fraction * self._step).knots():
            reached = values * self._step >= 0
            if reached.any():
                return float(times[reached.argmax()])
        return math.nan


def _last_jump(setpoint: Stretch) -> tuple[float, float]:
    """When the set point last jumped, or else the stretch's start; and its value at the end."""
    time, value = setpoint.start, setpoint.value_before()
    for pieces in setpoint:
        jumps = np.flatnonzero(~np.isclose(np.append(value, pieces.last[:-1]), pieces.first, _ROUNDING, 0))
        time = float(pieces.start[jumps[-1]]) if len(jumps) else time
        value = float(pieces.last[-1])
    return time, value


def _path(stretch: Stretch) -> Iterator[np.ndarray]:
    """The values passed through. Each part begins where the one before it ended."""
    previous = stretch.value_before()
    for _, values in stretch.knots():
        yield np.append(previous, values)
        previous = values[-1]


def _turning_points(values: np.ndarray) -> np.ndarray:
    moved = values[np.append(True, np.diff(values) != 0)]
    direction = np.sign(np.diff(moved))
    return np.append(moved[1:-1][direction[:-1] != direction[1:]], moved[-1])
