"""Li (2016): the pressure in an air tank, under PI and under linear ADRC."""

import math
from collections.abc import Iterator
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
NOISE_SEEDS = 3

_NOT_PRINTED = "The thesis shows it only in a plot, or in words."
_NO_DENSITY = "The thesis gives no air density. Its coefficient implies 1.369 kg/m3, which is our default."
_WINDUP = "The offset depends on how much the PI has wound up, which the thesis does not describe."
_ENERGY = "The thesis's energy plots come from its hardware. In simulation ADRC uses slightly more."


def figures() -> Iterator[Figure]:
    yield from plant_figures()
    yield from tracking_figures()
    yield from disturbance_figures()
    yield from noise_figures()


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
    yield _unprinted("Filling time at 40 °C", _filling_time(temperature=313.15), "s", "faster")
    share = _filling_time(valve_area=4 * tank.valve_area) / plain
    yield Figure("Share of the filling time, large valve", 0.25, share, source="4.2", relative=0.03)


def tracking_figures() -> Iterator[Figure]:
    for controller in _CONTROLLERS:
        step = _run("step", controller)
        for band in (0.6, 0.1):
            time = float(step.time[np.abs(step.psig - 60) > band].max()) - _STEP_AT
            yield _unprinted(f"{controller}: time to within {band} psi", time, "s", "ADRC a little faster")
        yield _unprinted(f"{controller}: overshoot", max(float(step.psig.max()) - 60, 0.0), "psi", "none")
        yield _unprinted(f"{controller}: error at 200 s", 60 - step.at(200), "psi", "little difference")
        yield _energy(controller, "one step", step)
        for scenario, name in (("large-valve", "large valve"), ("warm", "40 °C")):
            error = 60 - _run(scenario, controller, stop=200).at(200)
            yield _unprinted(f"{controller}: error at 200 s, {name}", error, "psi", "PI worse")

        steps = _run("steps", controller)
        yield from _step_errors(controller, steps, "")
        yield _energy(controller, "three steps", steps)
    yield from _step_errors("PI", _run("steps", "PI", values={"tank.leak": 0.0}), ", no leak")


def disturbance_figures() -> Iterator[Figure]:
    for load in (-0.1, -1.0):
        pi = _run("load", "PI", load=load)
        offset = pi.at(_LOAD_AT) - pi.at(_LOAD_AT + 15)
        yield _unprinted(f"PI: added offset, load of {load} V", offset, "psi", "grows with the load")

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
    yield _energy("PI", "load of -1.0 V", pi)
    yield _energy("ADRC", "load of -1.0 V", _run("load", "ADRC"))


def noise_figures() -> Iterator[Figure]:
    for controller in _CONTROLLERS:
        runs = [_run("noise", controller, values={"simulation.seed": seed}) for seed in range(NOISE_SEEDS)]
        settled = runs[0].time >= 200
        yield Figure(
            f"{controller}: mean error with noise",
            "both offset, ADRC less",
            60 - float(np.mean([run.psig[settled] for run in runs])),
            "psi",
            source="4.3",
            cause="Both are offset, but ADRC more: it passes more noise to a valve that can only add air.",
        )
        deviation = float(np.mean([run.volts[settled].std() for run in runs]))
        yield _unprinted(f"{controller}: deviation of u with noise", deviation, "V", "both noisy")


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


def _energy(controller: str, scenario: str, run: _Record) -> Figure:
    energy = float(run.volts[:-1] ** 2 @ np.diff(run.time))
    words = "PI lower" if scenario == "three steps" else "ADRC lower"
    return Figure(
        f"{controller}: ∫u² dt, {scenario}", words, energy, "V2.s", source="Chapter 5", cause=_ENERGY
    )


def _unprinted(name: str, ours: float, unit: str, words: str | None = None) -> Figure:
    return Figure(name, words, ours, unit, source="Chapter 4", cause=_NOT_PRINTED)


def _pascals(psig: float) -> float:
    return (psig + _ATMOSPHERE) * _PSI
