"""Chapters 8 to 10: the responses to disturbances of one per cent.

Each runs twice: on the paper's printed linear model, misprint and all, and on the nonlinear `Headbox` FMU
with LQ gains designed on its own linearisation. T/M has the total head on the stock flow, and T/L on the
air flow. The weights "m" favour the level, and "l" the cushion's pressure.
"""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

from ..figure import Figure, Verdict
from .loops import Response, respond
from .plants import SPEEDS, Plant, headbox_plant, printed_plant

_SOURCES = {"T/M": "8.5", "T/L": "8.5", "LQ m": "9.3", "LQ l": "9.3", "LQI m": "10.3"}

_UNKNOWN = "The cause is not known."
_MISPRINT = "The paper's model at 5 m/s has a wrong a22, so the physical headbox behaves otherwise."
_IN_WORDS = "The paper gives only words."
_IN_BAND = "within 0.01"
_BOUNDS = {
    _IN_BAND: (-0.01, 0.01),
    "very small": (-0.01, 0.01),
    "< 0.01": (-math.inf, 0.01),
    "< -0.01": (-math.inf, -0.01),
}


@dataclass(frozen=True)
class _Row:
    controller: str
    disturbance: str
    quantity: str
    printed: tuple[float | str | None, ...]
    """For each speed; None where the paper has no entry."""
    _: KW_ONLY
    relative: float = 0.15
    tolerance: float = 0.0
    cause: str = _UNKNOWN


_ROWS = (
    _Row(
        "T/M",
        "level",
        "head_peak",
        (0.008, 0.008, 0.008),
        cause="The paper gives one round figure for all speeds.",
    ),
    _Row("T/M", "pressure", "head_undershoot", (0.01, 0.02, 0.035)),
    _Row("T/M", "pressure", "settling_time", (35, 325, 400), cause="The printed times fit if divided by 10."),
    _Row("T/M", "pressure", "level_peak", (None, -0.01, None), tolerance=0.003),
    _Row(
        "T/M",
        "stock",
        "head_peak",
        (0.019, 0.046, 0.070),
        cause="Each printed peak is 0.79 of the printed model's own, perhaps from a misread scale.",
    ),
    _Row("T/M", "stock", "settling_time", (525, 735, 525), relative=0.2),
    _Row("T/M", "stock", "level_peak", (_IN_BAND,) * 3),
    _Row("T/M", "air", "head_peak", (_IN_BAND,) * 3),
    _Row("T/M", "air", "level_peak", (_IN_BAND,) * 3),
    _Row("T/L", "level", "head_peak", (-0.026, -0.053, -0.093)),
    _Row("T/L", "level", "settling_time", (375, 70, 375), relative=0.2),
    _Row("T/L", "pressure", "head_undershoot", (0.02, 0.01, 0.035), tolerance=0.005),
    _Row(
        "T/L",
        "pressure",
        "settling_time",
        (460, 80, 425),
        relative=0.2,
        cause="The undershoot just leaves the band, which adds a whole lobe.",
    ),
    _Row("T/L", "pressure", "level_peak", (None, -0.005, None), tolerance=0.003),
    _Row("T/L", "stock", "head_peak", (0.012, 0.024, 0.039)),
    _Row("T/L", "stock", "settling_time", (70, 105, 130), relative=0.2),
    _Row("T/L", "stock", "level_peak", (_IN_BAND,) * 3),
    _Row("T/L", "air", "head_peak", (0.145, 0.065, 0.12), relative=0.2),
    _Row("T/L", "air", "settling_time", (460, 600, 500), relative=0.25),
    _Row("T/L", "air", "level_peak", (_IN_BAND,) * 3),
    _Row("LQ m", "pressure", "level_peak", (None, -0.01, None), tolerance=0.003),
    _Row("LQ m", "pressure", "settling_time", (4, 10, 18), relative=0, tolerance=1),
    _Row("LQ l", "pressure", "settling_time", (4, 6, 7), relative=0, tolerance=1),
    _Row("LQ m", "stock", "final_level", (0.002, 0.005, 0.006)),
    _Row("LQ m", "stock", "final_head", (0.025, 0.03, 0.07)),
    _Row("LQ m", "air", "final_level", ("< -0.01", -0.0125, -0.014)),
    _Row("LQ m", "air", "final_head", ("< 0.01", 0.01, 0.015), tolerance=0.005),
    _Row("LQ l", "stock", "final_level", (None, 0.05, None)),
    _Row("LQ l", "stock", "final_head", (None, 0.09, None)),
    _Row("LQ l", "air", "final_level", (None, -0.07, None)),
    _Row("LQ l", "air", "final_head", (None, 0.005, None)),
    _Row("LQI m", "stock", "head_peak", (0.0075, 0.0125, 0.0175), relative=0.05),
    _Row("LQI m", "stock", "settling_time", (0, 3, 5), relative=0, tolerance=1),
    _Row("LQI m", "air", "head_peak", ("very small",) * 3),
    _Row("LQI m", "pressure", "settling_time", ("as for LQ",) * 3),
)


def closed_loop_figures(speeds: tuple[int, ...] = SPEEDS) -> Iterator[Figure]:
    for speed in speeds:
        on_printed = list(_figures(printed_plant(speed), speed))
        for linear, physical in zip(on_printed, _figures(headbox_plant(speed), speed), strict=True):
            yield linear
            from_misprint = speed == 5 and linear.verdict is Verdict.AGREES
            yield physical.explained(_MISPRINT) if from_misprint else physical


def _figures(plant: Plant, speed: int) -> Iterator[Figure]:
    responses: dict[tuple[str, str], Response] = {}
    for row in _ROWS:
        printed, run = row.printed[SPEEDS.index(speed)], (row.controller, row.disturbance)
        if printed is None:
            continue
        if run not in responses:
            responses[run] = respond(plant, speed, *run)
        ours = getattr(responses[run], row.quantity)
        bounds = _BOUNDS.get(str(printed))
        yield Figure(
            f"{row.controller}, {row.disturbance}: {row.quantity.replace('_', ' ')} "
            f"at {speed} m/s ({plant.label})",
            printed,
            ours,
            "s" if row.quantity == "settling_time" else "m",
            source=_SOURCES[row.controller],
            relative=row.relative,
            tolerance=row.tolerance,
            holds=bounds[0] < ours < bounds[1] if bounds else None,
        ).explained(_IN_WORDS if isinstance(printed, str) and not bounds else row.cause)
