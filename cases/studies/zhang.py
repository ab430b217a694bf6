"""Zhang et al.: Dahlin control of a cross-direction profile, tuned for least variance."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...design import (
    DahlinTuning,
    Disturbance,
    FirstOrderModel,
    identify_disturbance,
    predict_dahlin,
    tune_dahlin,
)
from ...design.arguments import Array
from ...design.disturbance import extended_least_squares
from ...master import System
from ...python_components import Dahlin, ProfileProcess
from .figure import Figure

_SCAN = 26.0
_ZONES, _SCANS = 68, 38
_MILL = FirstOrderModel(0.204, 13.36, 56.67)
_DRIFT = Disturbance((-0.81,), 0.1709)
_CONTROLLERS = {
    "one": DahlinTuning(FirstOrderModel(0.2174, 13.36, 85.09), _SCAN, math.exp(-_SCAN / 258.70), 0.2, 129.35),
    "two": DahlinTuning(FirstOrderModel(0.1952, 13.36, 74.77), _SCAN, math.exp(-_SCAN / 268.4), 0.49, 119.27),
}
_PREDICTED = {"one": (0.3471, 0.1601), "two": (0.3439, 0.4072)}
_MEASURED = {"one": (0.3421, 0.1657), "two": (0.3323, 0.4448)}
_DELAY_READINGS: dict[str, Callable[[float], float]] = {
    "truncated": math.floor,
    "rounded": round,
    "exact": float,
}
_SIMULATED_SCANS, _SETTLING_SCANS = 2100, 100
_TRIALS = 300

_PLOTTED = "The paper gives it only as a plot or a formula."
_TOO_LOW = (
    "With the printed σ and delay, no controller can get the profile below 0.3539. σ may have been 0.163."
)
_SYNTHETIC = "The mill's data are not printed, so these are synthetic zones with the printed disturbance."


def figures() -> Iterator[Figure]:
    yield from worked_example_figures()
    yield from mill_figures()
    yield from simulated_figures()
    yield from identification_figures()
    yield Figure("Whiteness index γ", 0.098, None, cause="The paper does not define it.")


def worked_example_figures() -> Iterator[Figure]:
    process, drift, scan = FirstOrderModel(1.0, 120.0, 60.0), Disturbance((-0.75,), 1.0), 30.0
    # The first scans after a unit bump show the coefficients of the sampled process.
    system = System()
    sheet = ProfileProcess(
        zones=1,
        sample_time=scan,
        gain=1.0,
        time_constant=120.0,
        delay=60.0,
        disturbance_deviation=0.0,
        actuators=1.0,
    )
    system.add("sheet", sheet)
    bump = _scans(system, scan, 6, "sheet.profile")[:, 0]
    first = int(np.flatnonzero(bump)[0])
    pole = float(bump[first + 1] / bump[first] - 1)
    yield Figure("Process pole", 0.78, pole, source="eq. 26", tolerance=0.005)
    yield Figure("Process numerator", 0.22, float(bump[first]), source="eq. 26", tolerance=0.005)
    yield Figure("Scans until a bump shows", 3, first, source="eq. 26")
    yield Figure(
        "Controller gain over 1 - α",
        0.55,
        DahlinTuning(process, scan, 0.0).controller_gain,
        source="eq. 27",
        cause="A misprint of the first digit: it must be 1 / 0.22 = 4.55.",
    )
    best = tune_dahlin(process, drift, scan)
    loop = predict_dahlin(process, drift, best)
    yield Figure("Best α", 0.75, best.closed_loop_pole, source="Figure 4", tolerance=0.01)
    yield Figure("Move variance at the best α", None, loop.move_variance, source="eq. 25", cause=_PLOTTED)
    for alpha in (0.25, 0.5, 0.75, 0.9):
        cost = predict_dahlin(process, drift, DahlinTuning(process, scan, alpha)).profile_variance
        yield Figure(f"J at α = {alpha}", None, cost, source="Figure 4", cause=_PLOTTED)


def mill_figures() -> Iterator[Figure]:
    for name, tuning in _CONTROLLERS.items():
        by_rule = replace(tuning, control_time_constant=None).cancelled_lag
        figure = Figure(
            f"Control time constant, controller {name}", tuning.cancelled_lag, by_rule, "s", source="Table 2"
        )
        yield figure.explained("This controller was not set by the rule of eq. 4*.")
    for reading in _DELAY_READINGS:
        moves = {}
        for name in _CONTROLLERS:
            process, tuning = _with_delays(name, reading)
            loop = predict_dahlin(process, _DRIFT, tuning)
            profile, moves[name] = 2 * math.sqrt(loop.profile_variance), 2 * math.sqrt(loop.move_variance)
            yield from _two_sigmas(
                f"controller {name}, {reading} delays", _PREDICTED[name], profile, moves[name], 0.06
            )
            if reading == "truncated":
                yield from _two_sigmas(
                    f"controller {name}, against the mill", _MEASURED[name], profile, moves[name], 0.05
                )
        printed_ratio = round(_PREDICTED["two"][1] / _PREDICTED["one"][1], 3)
        ratio = moves["two"] / moves["one"]
        yield Figure(
            f"Moves of two over one, {reading} delays", printed_ratio, ratio, source="Table 4", relative=0.02
        )
    for name, frequency in (("0", 0.0), ("π", math.pi)):
        density = float(_DRIFT.increment_spectrum(frequency))
        yield Figure(f"Open-loop spectrum at ω = {name}", None, density, source="eq. 31", cause=_PLOTTED)


def simulated_figures() -> Iterator[Figure]:
    for name in _CONTROLLERS:
        process, tuning = _with_delays(name, "truncated")
        system = System()
        system.add("sheet", ProfileProcess(zones=_ZONES, delay=process.delay))
        system.add("dahlin", Dahlin(zones=_ZONES, **tuning.parameters()))
        system.connect("sheet.measurement", "dahlin.measurement")
        system.connect("dahlin.output", "sheet.actuators")
        scans = _scans(system, _SCAN, _SIMULATED_SCANS, "sheet.profile", "dahlin.move")[_SETTLING_SCANS:]
        profile, moves = (2 * float(part.std()) for part in np.hsplit(scans, 2))
        yield from _two_sigmas(f"controller {name}, co-simulated", _PREDICTED[name], profile, moves, 0.06)


def identification_figures() -> Iterator[Figure]:
    """Medians over synthetic bump tests of the mill trial's size, for each way of joining the zones."""
    from scipy.signal import lfilter

    random = np.random.default_rng(0)

    def drifting(*shape: int) -> Array:
        return np.asarray(lfilter(_DRIFT.polynomial, [1, -1], random.normal(0, _DRIFT.deviation, shape)))

    def rels(records: Array, *, posterior: bool) -> tuple[Array, Array]:
        return extended_least_squares(np.diff(records.reshape(len(records), -1)), 1, posterior=posterior)

    unbroken, zones = drifting(_TRIALS, _ZONES * _SCANS), drifting(_TRIALS, _ZONES, _SCANS)
    offset = zones + random.normal(0, 0.5, (_TRIALS, _ZONES, 1))
    centered = zones - zones.mean(axis=2, keepdims=True)
    within_zones = np.diff(zones).reshape(_TRIALS, -1)
    likeliest = [identify_disturbance(trial.T, method="likelihood") for trial in zones]
    joints = "Each joint between two zones is a false step, which biases the estimate."
    methods = (
        ("one unbroken record", rels(unbroken, posterior=False), ""),
        ("one unbroken record, posterior residuals", rels(unbroken, posterior=True), ""),
        ("zones cascaded as in the paper", rels(zones, posterior=False), joints),
        ("cascaded, with offsets between zones", rels(offset, posterior=False), joints),
        ("cascaded, means removed", rels(centered, posterior=False), joints),
        ("cascaded, means removed, posterior residuals", rels(centered, posterior=True), joints),
        (
            "restarted in each zone",
            extended_least_squares(within_zones, 1, restart_every=_SCANS - 1),
            "Every restart forgets the noise before it, which biases the estimate.",
        ),
        (
            "restarted, first 8 differences unused",
            extended_least_squares(within_zones, 1, restart_every=_SCANS - 1, warm_up=8),
            "",
        ),
        (
            "exact likelihood",
            (
                np.array([one.coefficients for one in likeliest]),
                np.array([one.deviation for one in likeliest]),
            ),
            "",
        ),
        (
            "one zone alone",
            rels(zones.reshape(-1, _SCANS), posterior=False),
            "38 scans are too few, as the paper warns.",
        ),
    )
    for method, (coefficients, deviations), cause in methods:
        for symbol, printed, found in (("c1", -0.81, coefficients), ("σ", _DRIFT.deviation, deviations)):
            figure = Figure(
                f"{symbol}, {method}", printed, float(np.median(found)), source="eq. 28", relative=0.02
            )
            yield figure.explained(cause or _SYNTHETIC)


def _with_delays(controller: str, reading: str) -> tuple[FirstOrderModel, DahlinTuning]:
    """The paper truncates delays to whole scans, but its tables may not have."""

    def read(model: FirstOrderModel) -> FirstOrderModel:
        return replace(model, delay=_SCAN * _DELAY_READINGS[reading](model.delay / _SCAN))

    tuning = _CONTROLLERS[controller]
    return read(_MILL), replace(tuning, model=read(tuning.model))


def _two_sigmas(
    name: str, printed: tuple[float, float], profile: float, moves: float, relative: float
) -> Iterator[Figure]:
    # The cause stands even where they agree, since that is only to several per cent.
    yield Figure(
        f"Profile 2σ, {name}", printed[0], profile, source="Table 3", relative=relative, cause=_TOO_LOW
    )
    yield Figure(f"Move 2σ, {name}", printed[1], moves, source="Table 4", relative=relative).explained(
        "The mill's record was only 55 scans long, and the paper's own prediction is further off."
    )


def _scans(system: System, scan_time: float, count: int, *signals: str) -> Array:
    """The signals after each of `count` scans, a row each."""
    frame = system.simulate(stop=count * scan_time, output_interval=scan_time, record=list(signals)).frame
    frame = frame.drop_duplicates("time", keep="last")[:count]
    return np.hstack([frame.filter(like=signal).to_numpy() for signal in signals])
