"""Bergstrom (1998), chapter 3: a sticky cylinder valve, under PI and under adaptive pulse control."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..case import Case
from ..loading import load_case
from ..run import Run
from .figure import Figure
from .slips import slip_times

SEEDS = 5
TESTS = {
    1: "consistency-steps",
    2: "consistency-short-steps",
    3: "consistency-sine",
    4: "consistency-high-friction",
}
# IAE and limited IAE, from the captions of figures 3.20 to 3.27.
_SCORES = {
    1: {"PI-nominal": (11.25, 10.45), "PI": (22.32, 20.70), "pulse": (11.49, 9.37)},
    2: {"PI-nominal": (10.74, 10.93), "PI": (23.18, 20.61), "pulse": (13.19, 10.74)},
    3: {"PI-nominal": (10.78, 10.77), "PI": (15.72, 15.26), "pulse": (11.14, 11.05)},
    4: {"PI-nominal": (11.80, 10.88), "PI": (23.2, 19.36), "pulse": (11.56, 9.42)},
}
_SETPOINT, _SCORED_FROM, _LARGEST_ERROR_SCORED = 450.0, 1000.0, 45.0
_NOMINAL_GAIN = 10.0
# The thesis prints its fitted curves, and not the points behind them.
_SLIDES = {
    "Slide": (700.0, (13.9, 22.7, 39.4, 53.3, 65.1)),
    "Slide on reversal": (-700.0, (0.0, 6.7, 19.4, 30.0, 39.0)),
}
_ESTIMATES = {
    "b1 for reversals": ("slide_curves[0,0]", 53.28),
    "b2 for reversals": ("slide_curves[0,1]", -5.303),
    "b1 for further moves": ("slide_curves[1,0]", 83.99),
    "b2 for further moves": ("slide_curves[1,1]", 1.347),
    "shortest pulse": ("min_width", 0.0733),
    "gain": ("plant_gain", 9.09),
}

_OUR_AIR = "The thesis does not print its air equations. In ours the dead band takes 0.3 to 0.5 s, not 0.1 s."
_OUR_LOOP = "The thesis prints one run, and neither its air equations nor the size of its disturbances."
_OUR_PULSES = "Our pulse controller does worse than the thesis's, whose estimator is only partly printed."
_MISPRINT = "The printed IAE is below the printed limited IAE, which is impossible."
_LARGE_STEPS = "The thesis's range of 300 to 600 cannot be that of this test: no score comes near."


def figures() -> Iterator[Figure]:
    yield from open_loop_figures()
    for test in TESTS:
        yield from closed_loop_figures(test)
    yield from large_step_figures()


def open_loop_figures() -> Iterator[Figure]:
    force = load_case("cylinder-small-pulses").run().metrics["force"]
    yield Figure("Force after five small pulses", 500, force, "N", source="Fig. 3.10", relative=0.1)
    for step in (1, 2, 3, 4):
        name = f"Force after the slip, step of {step} mm"
        figure = Figure(name, 700, _force_after_slip(step), "N", source="Fig. 3.11", tolerance=50)
        yield figure.explained("The thesis does not print the size of its step.")

    case = load_case("cylinder-pulse-widths")
    for name, (initial_force, slides) in _SLIDES.items():
        loaded = case.with_values({"valve.initial_force": initial_force})
        for width, printed in zip((case.label, *case.variants), slides, strict=True):
            ours = 1e3 * _NOMINAL_GAIN * loaded.variant(width).run().metrics["slide"]
            figure = Figure(f"{name}, pulse of {width}", printed, ours, source="Fig. 3.19", tolerance=7)
            yield figure.explained(_OUR_AIR)


def closed_loop_figures(test: int) -> Iterator[Figure]:
    case = load_case(TESTS[test])
    for controller, scores in _SCORES[test].items():
        estimated = test == 1 and controller == "pulse"
        runs = _runs(case.variant(controller), _estimate_metrics() if estimated else {})
        cause = _OUR_PULSES if controller == "pulse" else _OUR_LOOP
        for name, printed, ours in zip(("IAE", "limited IAE"), scores, _mean_scores(runs), strict=True):
            figure = Figure(f"Test {test}, {controller}: {name}", printed, ours, source="3.7", relative=0.1)
            yield figure.explained(_MISPRINT if name == "IAE" and scores[0] < scores[1] else cause)
        for name, (_, printed) in _ESTIMATES.items() if estimated else ():
            ours = float(np.median([run.metrics[name] for run in runs]))
            figure = Figure(f"Test {test}, final {name}", printed, ours, source="3.7", relative=0.25)
            yield figure.explained("The thesis does not print its estimators' covariances.")


def large_step_figures() -> Iterator[Figure]:
    """Test 1 with the only disturbance that the thesis states: the open loop swings from 300 to 600."""
    swing = {"disturbance.first": 600.0, "disturbance.second": 1200.0, "disturbance.period": 602.0}
    case = load_case(TESTS[1]).with_values(swing)
    for controller, (printed, _) in _SCORES[1].items():
        ours, _ = _mean_scores(_runs(case.variant(controller), {}))
        figure = Figure(
            f"Test 1 with large steps, {controller}: IAE", printed, ours, source="3.7", relative=0.1
        )
        yield figure.explained(_LARGE_STEPS)


def _force_after_slip(step: float) -> float:
    result = (
        load_case("cylinder-step")
        .with_values({"valve.command": 45.0 + step, "simulation.stop": 20})
        .run()
        .result
    )
    time, velocity = result["time"], result["valve.velocity"]
    stopped = (time > slip_times(time, result["valve.position"], velocity)[0]) & (velocity <= 0)
    return float(result["valve.air_force"][stopped][0])


def _estimate_metrics() -> dict[str, Any]:
    return {
        name: {"kind": "final", "signal": f"controller.{state}"} for name, (state, _) in _ESTIMATES.items()
    }


def _runs(case: Case, metrics: dict[str, Any]) -> list[Run]:
    sampled = case.with_overlay({"simulation": {"output_interval": 1.0}, "metrics": metrics})
    return [sampled.with_values({"simulation.seed": seed}).run() for seed in range(SEEDS)]


def _mean_scores(runs: Sequence[Run]) -> tuple[float, float]:
    """The mean absolute error, and the same without the large errors that follow each step."""
    limited = []
    for run in runs:
        frame = run.result.frame.drop_duplicates("time", keep="last")
        errors = (frame["sensor.output"][frame["time"] >= _SCORED_FROM] - _SETPOINT).abs()
        limited.append(errors[errors <= _LARGEST_ERROR_SCORED].mean())
    return float(np.mean([run.metrics["mean_error"] for run in runs])), float(np.mean(limited))
