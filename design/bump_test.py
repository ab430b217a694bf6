"""Gain, lag and delay from a record in which an input was bumped."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..foundation import InputError
from .arguments import Array
from .bump_record import FEWEST_SAMPLES, BumpRecord, bump_record
from .bump_regression import BumpRegression
from .first_order import FirstOrderModel
from .spikes import dropouts, noise_deviation, spikes

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_SIGNIFICANT_DEVIATIONS = 5.0  # well above chance, since the search over lags and delays picks the luckiest
_UNMISTAKABLE = 20.0  # times what the output did before the bump
_POOR_FIT = 0.8
_SETTLING_LAGS = 2.0
_INTEGRATING_RECORDS = 3.0  # a lag this many times the record bends the response by only a sixth
_NOTABLE_GAP = 0.1  # of the lag and the delay together
_TIMES_LISTED = 5

# Shares of the response.
_RESTLESS = 0.05
_NOTABLE_DRIFT = 0.02
_NOTABLE_MISFIT = 0.1


@dataclass(frozen=True)
class Uncertainty:
    """The standard error of each of a model's figures."""

    gain: float
    time_constant: float
    delay: float


@dataclass(frozen=True, eq=False)
class BumpFit:
    """An identified model, and the record with the model's response beside it.

    The process rested at `resting_input` and `resting_output`. `explained` is the share of the
    output's variance that the model accounts for. `drift` is what the output gained each second by itself.
    An `integrating` process showed no sign of settling, so only gain over time constant is known of it.
    """

    model: FirstOrderModel
    uncertainty: Uncertainty
    resting_input: float
    resting_output: float
    explained: float
    drift: float
    integrating: bool
    warnings: tuple[str, ...]
    time: Array = field(repr=False)
    input: Array = field(repr=False)
    output: Array = field(repr=False)
    fitted: Array = field(repr=False)

    def plot(self, input_name: str = "input", output_name: str = "output") -> "Figure":
        """The output with the model's response, what is left over, and the input."""
        from .plots import bump_figure

        return bump_figure(self, input_name, output_name)


def identify_bump_test(
    time: ArrayLike, input: ArrayLike, output: ArrayLike, *, drift: bool | None = None
) -> BumpFit:
    """Fit a `FirstOrderModel` by least squares to a record that starts at rest.

    The input may move any number of times, and counts as held between samples, which may be uneven. NaN
    is a missing reading. Spikes that the model cannot account for are left out, with a warning. `drift`
    says whether to fit a steady drift of the output too; by default it is fitted where it stands out.
    """
    whole = bump_record(time, input, output)
    fit = _without_spikes(whole)
    if drift or (drift is None and fit.correlation**2 * len(fit.residuals) > 4):
        drifting = BumpRegression(fit.record, drifting=True, hints=[(fit.lag, fit.delay)])
        fit = drifting if drift or _drifts(drifting) else fit
    if not _responds(fit):
        raise InputError(
            "The output shows no response to the input that stands out from its noise. Check that the "
            "columns are the right ones, or repeat the test with a larger or longer bump."
        )
    record = fit.record
    return BumpFit(
        model=FirstOrderModel(fit.gain, fit.lag, fit.delay),
        uncertainty=Uncertainty(*fit.standard_errors[:3]),
        resting_input=record.resting_input,
        resting_output=fit.resting_output,
        explained=fit.explained,
        drift=fit.drift,
        integrating=fit.lag > _INTEGRATING_RECORDS * record.duration,
        warnings=(*_left_out(whole, record), *_unrest(fit), *_doubts(fit)),
        time=record.time,
        input=record.held_input(),
        output=record.output,
        fitted=fit.fitted,
    )


def _without_spikes(record: BumpRecord) -> BumpRegression:
    """A spike in the input is real if the output answers it, so the fit is tried both ways."""
    fits = [_without_output_spikes(record)]
    if (suspects := _outliers(record.input)).any():
        with suppress(InputError):  # they were all that the input did
            fits.append(_without_output_spikes(record.without_inputs(suspects)))
    return max(fits, key=lambda fit: fit.explained)


def _without_output_spikes(record: BumpRecord) -> BumpRegression:
    """A spike in the output is real if the model of the other samples predicts it."""
    if (suspects := _outliers(record.output)).any():
        with suppress(InputError):  # they were all that the output did
            fit = BumpRegression(record.without_outputs(suspects), drifting=False)
            allowed = max(
                _SIGNIFICANT_DEVIATIONS * float(fit.residuals.std()), _NOTABLE_MISFIT * fit.response
            )
            wrong = suspects & (np.abs(record.output - fit.predict(record.time)) > allowed)
            if _responds(fit) and np.array_equal(wrong, suspects):
                return fit
            if _responds(fit):
                record = record.without_outputs(wrong)
    return BumpRegression(record, drifting=False)


def _outliers(signal: Array) -> NDArray[np.bool_]:
    found = dropouts(signal)
    found[~found] = spikes(signal[~found])
    return found


def _drifts(fit: BumpRegression) -> bool:
    notable = _NOTABLE_DRIFT * fit.response / float(np.ptp(fit.record.time))
    return abs(fit.drift) > max(_SIGNIFICANT_DEVIATIONS * fit.standard_errors[4], notable)


def _responds(fit: BumpRegression) -> bool:
    """A response of the wrong shape leaves large slow residuals, which must not pass for noise."""
    record = fit.record
    before = record.output[record.time < record.bump_time]
    unmistakable = len(before) >= FEWEST_SAMPLES and fit.response > _UNMISTAKABLE * np.ptp(before)
    stands_out = max(fit.significance, fit.sharpness) > _SIGNIFICANT_DEVIATIONS
    return stands_out or bool(unmistakable and fit.explained > 0.5)


def _left_out(whole: BumpRecord, used: BumpRecord) -> Iterator[str]:
    for name, times, kept in (
        ("input", whole.input_time, used.input_time),
        ("output", whole.time, used.time),
    ):
        if count := len(times) - len(kept):
            listed = ", ".join(f"{time:g}" for time in np.setdiff1d(times, kept)[:_TIMES_LISTED])
            yield (
                f"Left out {count} of {len(times)} readings of the {name} as spikes, "
                f"at {listed}{', ...' if count > _TIMES_LISTED else ''} s."
            )


def _unrest(fit: BumpRegression) -> Iterator[str]:
    """A warning if the output drifted, or wandered before the bump by more than its noise explains."""
    if fit.drifting:
        yield (
            f"The output drifts by {fit.drift:.3g} per second, and the fit allows for that. If this is "
            "really a slow part of the response, fit without it (--no-drift)."
        )
    residuals = fit.residuals[fit.record.time < fit.record.bump_time]
    if len(residuals) >= FEWEST_SAMPLES:
        wander = np.ptp([quarter.mean() for quarter in np.array_split(residuals, 4)])
        if wander >= max(_RESTLESS * fit.response, 2 * noise_deviation(residuals)):
            yield (
                f"The output was not at rest before the bump at {fit.record.bump_time:g} s, which spoils the "
                "fit. Let it settle for longer, or leave out the start of the record (--start)."
            )


def _doubts(fit: BumpRegression) -> Iterator[str]:
    from scipy.ndimage import uniform_filter1d

    record = fit.record
    if fit.delay + _SETTLING_LAGS * fit.lag > record.duration:
        yield (
            "The output had not settled when the record ended, so the gain and the time constant are "
            f"extrapolated; only their ratio, {fit.gain / fit.lag:.4g} per second, is firm. "
            "Record for longer, unless the process integrates, as a level does."
        )
    gap = record.unseen_move()
    if gap and gap[1] - gap[0] > _NOTABLE_GAP * (fit.lag + fit.delay):
        yield (
            f"The input moved between {gap[0]:g} and {gap[1]:g} s, where it has no readings. It counts as "
            f"moved at the end, so the delay may be up to {gap[1] - gap[0]:.3g} s too short. If you know "
            "when it moved, add that row."
        )
    if fit.lag < record.interval / 2:
        yield (
            f"The lag is too short for samples {record.interval:g} s apart to tell it from delay. "
            "Sample faster."
        )
    misfit = float(np.abs(uniform_filter1d(fit.residuals, FEWEST_SAMPLES)).max())
    if fit.explained < _POOR_FIT:
        yield (
            f"The model explains only {100 * fit.explained:.0f} % of the output's variance. "
            "Look at the plot for noise, overshoot or a disturbance."
        )
    elif misfit > max(_NOTABLE_MISFIT * fit.response, 2 * noise_deviation(fit.residuals)):
        yield (
            f"The output strays from the model by up to {100 * misfit / fit.response:.0f} % of the response. "
            "Look at the plot for overshoot, an inverse response or a disturbance."
        )
