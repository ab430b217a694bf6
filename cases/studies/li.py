"""Li (2016): the pressure in an air tank, under PI and under linear ADRC."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...design import OperatingPoint, linearize
from ...design.arguments import Array
from ...fmus import AirTank
from ...master import System
from ..loading import load_case
from .figure import Figure

_PSI, _ATMOSPHERE = 6894.757, 14.7
_CONTROLLERS = ("PI", "ADRC")
_STEP_AT, _LOAD_AT = 10.0, 200.0
_SHORT_SAMPLE = 0.002  # the depth of ADRC's dip depends on the sample time, and Li's controller has none
_UNSEEN = 0.06  # psi: a thousandth of the set point, which the thesis's plots cannot show
NOISE_SEEDS = 3

_NOT_PRINTED = "The thesis shows it only in a plot."
_NOISE = "Both are offset, but ADRC more: it passes more noise to a valve that can only add air."
_NO_DENSITY = "The thesis gives no air density. Its coefficient implies 1.369 kg/m3, which is our default."
_WINDUP = "The offset depends on how much the PI has wound up, which the thesis does not describe."
_ENERGY = "The thesis's energy plots come from its hardware. In simulation ADRC uses slightly more."


def figures() -> Iterator[Figure]:
    yield from plant_figures()
    yield from tracking_figures()
    yield from disturbance_figures()
    yield from noise_figures()
    for name, printed, unit in (("PI's offset on the rig", 0.5, "psi"), ("Recovery on the rig", 6, "s")):
        yield Figure(name, printed, None, unit, source="Chapter 5", cause="It was measured on hardware.")


def plant_figures() -> Iterator[Figure]:
    tank = AirTank()
    at_60_psig = OperatingPoint(states={"pressure": _pascals(60)}, inputs={"u": 2.0})

    def gain(model: AirTank) -> float:
        return float(linearize(model, at_60_psig, inputs=["u"]).B[0, 0])

    def litres_per_minute(mass_flow: float, density: float = tank.air_density) -> float:
        return 6e4 * mass_flow / density

    def full_flow(**values: float) -> float:
        model = AirTank(u=5.0, **values)
        mass_flow = linearize(model, OperatingPoint()).operating_point.outputs["mass_flow"]
        return litres_per_minute(mass_flow, model.air_density)

    for density in (1.204, 1.225, 1.293):
        coefficient = gain(AirTank(air_density=density)) / math.sqrt(tank.supply_pressure - _pascals(60))
        figure = Figure(
            f"Coefficient with air of {density} kg/m3", 1.85, coefficient, source="eq. 3.9", relative=0.03
        )
        yield figure.explained(_NO_DENSITY)
    yield Figure(
        "Gain at 60 psig",
        752.55,
        gain(tank),
        "Pa/(s V)",
        source="eq. 3.12",
        cause="The printed gain is that at 68 psig.",
    )
    yield Figure("b0", 0.1, gain(tank) / _PSI, "psi/(s V)", source="Chapter 3", tolerance=0.05)
    flow: dict[str, Any] = {"unit": "L/min", "relative": 0.03}
    yield Figure("Full flow at 3 psig", 1.28, full_flow(), source="4.1", **flow)
    yield Figure(
        "Full flow with air of 1.293 kg/m3", 1.28, full_flow(air_density=1.293), source="4.1", **flow
    )
    yield Figure("Full flow, large valve", 5, full_flow(valve_area=4 * tank.valve_area), source="4.2", **flow)
    yield Figure("Leak", None, tank.leak, "kg/s", cause="It is an input, 0.023 L/min, and not a result.")

    plain = _filling_time()
    yield _unprinted("Filling time", plain, "s")
    yield _unprinted("Filling time, no leak", _filling_time(leak=0.0), "s")
    yield _unprinted("Filling time, compressible law", _filling_time(flow_law="compressible"), "s")
    warm = _filling_time(temperature=313.15)
    yield Figure("Filling time at 40 °C", "faster", warm, "s", source="Chapter 4", holds=warm < plain)
    share = _filling_time(valve_area=4 * tank.valve_area) / plain
    yield Figure("Share of the filling time, large valve", 0.25, share, source="4.2", relative=0.03)


def tracking_figures() -> Iterator[Figure]:
    step = _both("step")
    for band in (0.6, 0.1):
        pi, adrc = (float(run.time[np.abs(run.psig - 60) > band].max()) - _STEP_AT for run in step)
        yield from _claim(f"time to within {band} psi", (pi, adrc), "s", "ADRC a little faster", adrc < pi)
    overshoots = [max(float(run.psig.max()) - 60, 0.0) for run in step]
    yield from _claim("overshoot", overshoots, "psi", "none", max(overshoots) < _UNSEEN)
    pi, adrc = (60 - run.at(200) for run in step)
    yield from _claim("error at 200 s", (pi, adrc), "psi", "little difference", abs(pi - adrc) < _UNSEEN)
    yield from _energies("one step", step, lower="ADRC")
    for scenario, name in (("large-valve", "large valve"), ("warm", "40 °C")):
        pi, adrc = (60 - run.at(200) for run in _both(scenario, stop=200))
        yield from _claim(f"error at 200 s, {name}", (pi, adrc), "psi", "PI worse", abs(pi) > abs(adrc))

    steps = _both("steps")
    for controller, run in zip(_CONTROLLERS, steps, strict=True):
        yield from _step_errors(controller, run, "")
    yield from _step_errors("PI", _run("steps", "PI", values={"tank.leak": 0.0}), ", no leak")
    yield from _energies("three steps", steps, lower="PI")


def disturbance_figures() -> Iterator[Figure]:
    pi_runs = {load: _run("load", "PI", load=load) for load in (-0.1, -1.0)}
    offsets = {load: run.at(_LOAD_AT) - run.at(_LOAD_AT + 15) for load, run in pi_runs.items()}
    for load, offset in offsets.items():
        name, grows = f"PI: added offset, load of {load} V", 0 < offsets[-0.1] < offsets[-1.0]
        yield Figure(name, "grows with the load", offset, "psi", source="4.3", holds=grows)

        adrc = _run("load", "ADRC", load=load, stop=_LOAD_AT + 5, sample_time=_SHORT_SAMPLE)
        after = adrc.time >= _LOAD_AT
        time, dip = adrc.time[after] - _LOAD_AT, 60 - adrc.psig[after]
        yield _unprinted(f"ADRC: dip, load of {load} V", float(dip.max()), "psi")
    yield _unprinted("ADRC: time of the deepest dip", float(time[dip.argmax()]), "s")
    yield Figure(
        "ADRC: time until 90 % of the dip is gone",
        0.2,
        float(time[dip > 0.1 * dip.max()].max()),
        "s",
        source="4.3",
        relative=0.5,
        cause="The printed time holds only for a band that is wider than the dip itself.",
    )
    yield from _energies("load of -1.0 V", (pi_runs[-1.0], _run("load", "ADRC")), lower="ADRC")


def noise_figures() -> Iterator[Figure]:
    errors, deviations = [], []
    for controller in _CONTROLLERS:
        runs = [_run("noise", controller, values={"simulation.seed": seed}) for seed in range(NOISE_SEEDS)]
        settled = runs[0].time >= 200
        errors.append(60 - float(np.mean([run.psig[settled] for run in runs])))
        deviations.append(float(np.mean([run.volts[settled].std() for run in runs])))
    smaller = abs(errors[1]) < abs(errors[0])
    for figure in _claim("mean error with noise", errors, "psi", "both offset, ADRC less", smaller):
        yield figure.explained(_NOISE)
    # Without noise, u rests 0.12 V above shut.
    yield from _claim("deviation of u with noise", deviations, "V", "both noisy", min(deviations) > 0.12)


@dataclass(frozen=True)
class _Record:
    time: Array
    psig: Array
    volts: Array

    def at(self, time: float) -> float:
        return float(np.interp(time, self.time, self.psig))


def _run(
    scenario: str,
    controller: str,
    *,
    stop: float = 400.0,
    sample_time: float = 0.01,
    load: float | None = None,
    values: dict[str, Any] | None = None,
) -> _Record:
    """One of the shipped cases, recorded at every tick."""
    case = load_case(f"air-tank-{scenario}")
    if controller == "ADRC":
        case = case.variant("ADRC")
    overlay: dict[str, Any] = {
        "simulation": {
            "stop": stop,
            "output_interval": sample_time,
            "record": ["tank.pressure", "controller.output"],
        },
        "metrics": dict.fromkeys(case.content.metrics, False),
        "report": {"plots": []},
    }
    if load is not None:
        overlay["changes"] = [
            {"at": _STEP_AT, "set": {"controller.setpoint": 60.0}},
            {"at": _LOAD_AT, "set": {"tank.load": load}},
        ]
    case = case.with_overlay(overlay).with_values({"controller.sample_time": sample_time, **(values or {})})
    frame = case.run().result.frame.drop_duplicates("time", keep="last")
    time, pressure, volts = frame[["time", "tank.pressure", "controller.output"]].to_numpy().T
    return _Record(time, pressure / _PSI - _ATMOSPHERE, volts)


def _filling_time(**values: Any) -> float:
    system = System()
    system.add("tank", AirTank(u=5.0, **values))
    frame = system.simulate(stop=90, tolerance=1e-7, output_interval=0.01).frame
    return float(frame["time"][frame["tank.pressure"] >= _pascals(60)].iloc[0])


def _step_errors(controller: str, run: _Record, remark: str) -> Iterator[Figure]:
    printed, tolerance = (0.05, 0.02) if controller == "PI" else (0.0, 0.001)
    for time, level in ((150, 35), (300, 50), (400, 75)):
        name = f"{controller}: error at {level} psig{remark}"
        yield Figure(name, printed, level - run.at(time), "psi", source="4.1", tolerance=tolerance).explained(
            _WINDUP
        )


def _both(scenario: str, stop: float = 400.0) -> list[_Record]:
    return [_run(scenario, controller, stop=stop) for controller in _CONTROLLERS]


def _claim(
    name: str, ours: Sequence[float], unit: str, words: str, holds: bool, source: str = "Chapter 4"
) -> Iterator[Figure]:
    """What the thesis says of the two controllers together, with a row for each."""
    for controller, value in zip(_CONTROLLERS, ours, strict=True):
        yield Figure(f"{controller}: {name}", words, value, unit, source=source, holds=holds)


def _energies(scenario: str, runs: Sequence[_Record], *, lower: str) -> Iterator[Figure]:
    energies = [float(run.volts[:-1] ** 2 @ np.diff(run.time)) for run in runs]
    holds = _CONTROLLERS[int(np.argmin(energies))] == lower
    for figure in _claim(f"∫u² dt, {scenario}", energies, "V2.s", f"{lower} lower", holds, "Chapter 5"):
        yield figure.explained(_ENERGY)


def _unprinted(name: str, ours: float, unit: str) -> Figure:
    return Figure(name, None, ours, unit, source="Chapter 4", cause=_NOT_PRINTED)


def _pascals(psig: float) -> float:
    return (psig + _ATMOSPHERE) * _PSI
