"""The exported plants, run by FMPy alone, against the papers' equations integrated by SciPy."""

import subprocess
import sys

import numpy as np
import pytest
from fmpy import simulate_fmu
from fmpy.validation import validate_fmu
from scipy.integrate import solve_ivp
from support.command import wetend
from wetend.fmus import AirTank, Headbox
from wetend.master import SimulationError, System

KAPPA, P0, RHO0 = 1.4, 103005.0, 1.293
CHOKED = 1.2**2.5


def exported(folder, *arguments):
    path = folder / "plant.fmu"
    outcome = wetend("export", *arguments, "-o", path)
    assert outcome.status == 0, outcome.err
    assert validate_fmu(str(path)) == []
    return str(path)


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    return exported(tmp_path_factory.mktemp("box"), "Headbox")


def both_ways(fmu, names, schedule, length, motion, state, values):
    """FMPy's rows and SciPy's states, at each whole second of `schedule`: input pairs held for `length`."""
    table = [(index * length + end, *pair) for index, pair in enumerate(schedule) for end in (0, length)]
    signals = np.array(table, dtype=[(name, float) for name in ("time", *names)])
    stop = length * len(schedule)
    rows = simulate_fmu(fmu, stop_time=stop, output_interval=1.0, input=signals, start_values=values)
    states = [state]
    for pair in schedule:
        times = np.arange(1.0, length + 1)
        piece = solve_ivp(motion, (0, length), states[-1], "DOP853", times, args=pair, rtol=1e-11, atol=1e-12)
        states.extend(piece.y.T)
    _, first = np.unique(rows["time"].round(9), return_index=True)
    return rows[first], np.array(states).T


def vent_flux(r):
    if r < CHOKED:
        return np.sqrt(2 * KAPPA / (KAPPA - 1) * P0 * RHO0 * (r ** (KAPPA - 1) - 1))
    return np.sqrt(2 * KAPPA / (KAPPA + 1) * P0 * RHO0 * r ** (KAPPA + 1)) / CHOKED


def jet_speed(level, density):
    return np.sqrt(2 * 9.81 * level + 2 * P0 * ((density / RHO0) ** KAPPA - 1) / 1000)


@pytest.mark.parametrize(
    ("speed", "choked"), [(5, {False}), (10, {False}), (13.8, {False, True}), (15, {True})]
)
def test_the_headbox_follows_nilssons_equations(box, speed, choked):
    resting = (1 + (speed**2 / (2 * 9.81) - 0.5) / 10.5) ** (1 / KAPPA)

    def motion(_, state, stock, air):
        level, density = state
        filling = stock - jet_speed(level, density) / speed
        venting = 0.245 * vent_flux(density / RHO0) / vent_flux(resting)
        return [filling / 10, (air - venting + density * filling) / (10 - 10 * (level - 0.5))]

    schedule = [(1, 0.245), (1.04, 0.245), (1.04, 0.26), (0.97, 0.26), (0.97, 0.23)]
    start, values = [0.5, resting * RHO0], {"nominal_jet_speed": speed}
    rows, (level, density) = both_ways(box, ("stock_flow", "air_flow"), schedule, 40, motion, start, values)
    assert set((density / RHO0 > CHOKED).tolist()) == choked
    jet = jet_speed(level, density)
    assert rows["level"] == pytest.approx(level, abs=1e-5 * 0.5)
    assert rows["jet_speed"] == pytest.approx(jet, abs=1e-5 * speed)
    assert rows["total_head"] == pytest.approx(jet**2 / (2 * 9.81), abs=1e-5 * 5)
    assert rows["air_pressure"] == pytest.approx(P0 * (density / RHO0) ** KAPPA, abs=1e-5 * 1e5)


def test_the_exported_headbox_refuses_a_speed_that_needs_a_vacuum(box):
    script = f"import fmpy; fmpy.simulate_fmu({box!r}, start_values={{'nominal_jet_speed': 2}})"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "vacuum" in done.stdout
    assert "fmi2ExitInitializationMode failed" in done.stderr


RT, SUPPLY, VOLUME = 287.05 * 293.15, 735670.6, 4.2e-4


def incompressible(pressure, volts):
    return 1.85 * np.sqrt(SUPPLY - pressure) * volts


def compressible(pressure, volts):
    x = np.maximum(pressure / SUPPLY, 0.5)
    return RT / VOLUME * 0.013 * 0.62 * 2e-6 * volts / 4 * SUPPLY / np.sqrt(RT) * np.sqrt(2 * x * (1 - x))


@pytest.mark.parametrize("law", [incompressible, compressible])
def test_the_air_tank_follows_lis_equations(tmp_path, law):
    def motion(_, state, u, outflow):
        return law(state, np.clip(u, 1, 5) - 1) - 105.2 - RT / VOLUME * outflow

    fmu = exported(tmp_path, "AirTank", "--set", f"flow_law={law.__name__}")
    schedule = [(1, 0), (7, 0), (3, 0), (3, 5e-6), (0, 5e-6), (5, 0)]
    rows, (pressure,) = both_ways(fmu, ("u", "outflow"), schedule, 30, motion, [17.7 * 6894.757], {})
    assert pressure.min() < SUPPLY / 2 < pressure.max()
    assert rows["pressure"] == pytest.approx(pressure, abs=1e-5 * 1e5)
    assert rows["mass_flow"][-1] == pytest.approx(law(pressure[-1], 4) * VOLUME / RT, abs=1e-5 * 1e-5)


def alone(model, stop):
    system = System()
    system.add("plant", model)
    return system.simulate(stop=stop)


@pytest.mark.parametrize("start", [2e5, 9e5])
def test_a_tight_tank_ends_at_the_supply_pressure_from_either_side(start):
    result = alone(AirTank(u=5, leak=0, initial_pressure=start), 400)
    assert result.frame["plant.pressure"].iloc[-1] == pytest.approx(SUPPLY, rel=1e-6)


def test_a_tank_that_leaks_below_the_atmosphere_warns():
    assert "below atmospheric" in str(alone(AirTank(), 400).warnings)


@pytest.mark.parametrize(
    ("values", "message"), [({"stock_flow": 0.3}, "run empty"), ({"air_flow": 0}, "is full")]
)
def test_a_headbox_that_empties_or_floods_says_so(values, message):
    with pytest.raises(SimulationError, match=message):
        alone(Headbox(**values), 2000)
