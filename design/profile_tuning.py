"""From a scanner's log to the settings of a Dahlin controller."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..foundation import InputError
from .dahlin import DahlinPrediction, DahlinTuning, predict_dahlin, tune_dahlin
from .first_order import FirstOrderModel
from .profile_bump_test import ProfileFit, identify_profile, undisturbed_fit
from .scan_record import ScanRecord

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_NOTABLE_OVERLAP = 0.2


@dataclass(frozen=True, eq=False)
class ProfileTuning:
    """What was identified, the best tuning for it, and the variation that this should leave."""

    fit: ProfileFit
    tuning: DahlinTuning
    prediction: DahlinPrediction
    warnings: tuple[str, ...]

    def parameters(self) -> dict[str, Any]:
        """The parameters of a `Dahlin` for all the zones."""
        return {"zones": self.fit.profiles.shape[1]} | self.tuning.parameters()

    def plots(self) -> "list[Figure]":
        """The response to the bumps, if there were any; then the disturbance and the choice of α."""
        from .plots import dahlin_figure, profile_fit_figure

        fit = self.fit
        figures = [dahlin_figure(fit.profiles - fit.fitted, fit.disturbance, self.tuning)]
        if np.ptp(fit.fitted, axis=0).any():
            figures.insert(0, profile_fit_figure(fit.profiles, fit.fitted, self.tuning.scan_time))
        return figures


def tune_profile(
    record: ScanRecord,
    model: FirstOrderModel | None = None,
    *,
    move_weight: float = 0.0,
    neighbors: int | None = None,
    order: int = 1,
    method: Literal["rels", "likelihood"] = "rels",
) -> ProfileTuning:
    """Identify and tune in one call, from a bump test or, given the `model`, from undisturbed scans.

    The options are those of `identify_profile` and `tune_dahlin`.
    """
    scans = record.profiles
    if model is not None:
        fit = undisturbed_fit(scans, model, order=order, method=method)
    elif record.actuators is not None:
        fit = identify_profile(
            record.actuators, scans, record.scan_time, neighbors=neighbors, order=order, method=method
        )
    else:
        raise InputError("The record has no actuators from which to identify the process. Give its model.")
    tuning = tune_dahlin(fit.model, fit.disturbance, record.scan_time, move_weight=move_weight)
    prediction = predict_dahlin(fit.model, fit.disturbance, tuning)
    return ProfileTuning(fit, tuning, prediction, record.warnings + _warnings(fit, tuning))


def _warnings(fit: ProfileFit, tuning: DahlinTuning) -> tuple[str, ...]:
    """The tuning takes the zones to be independent. Try it on the spatial waves that gain most and least."""
    response = np.array(fit.spatial_response)
    waves = np.cos(np.outer(np.linspace(0, np.pi, 181), np.arange(len(response))))
    gains = 2 * waves @ response - response[0]
    strongest = replace(fit.model, gain=fit.model.gain * gains.max())
    if gains.min() <= 0 or not predict_dahlin(strongest, fit.disturbance, tuning).is_stable:
        consequence = "Controlled zone by zone, some of them will grow: decouple the actuators first."
    elif np.abs(gains - 1).max() > _NOTABLE_OVERLAP:
        consequence = "The loop stays stable, but the prediction assumes independent zones: simulate it."
    else:
        return ()
    return (
        f"The actuators overlap, so waves across the sheet see {gains.min():.2f} to {gains.max():.2f} times "
        f"the gain. {consequence}",
    )
