"""The Modelica Association's Reference FMUs in a system: FMI 2 and 3, co-simulation and Model Exchange.

In co-simulation they take Euler steps of a size of their own, so there the closed form is Euler's.
"""

import math
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from support.command import wetend
from support.suppliers import Package, lag, ramp
from support.third_party import reference_fmu
from wetend.foundation import InputError
from wetend.master import System

CS, ME = "co-simulation", "model-exchange"
EACH_VERSION = pytest.mark.parametrize("fmi", [2, 3])
EACH_INTERFACE = pytest.mark.parametrize("interface", [CS, ME])


def alone(name, fmi, interface, **parameters):
    system = System()
    system.add("a", reference_fmu(name, fmi), interface=interface, parameters=parameters)
    return system


def euler(rates, start, step, count):
    states = [np.array(start, float)]
    for _ in range(count):
        states.append(states[-1] + step * np.array(rates(0, states[-1])))
    return np.array(states)


@EACH_VERSION
def test_dahlquist_decays(fmi):
    result = alone("Dahlquist", fmi, ME, k=2).simulate(stop=3, tolerance=1e-7, output_interval=0.1)
    assert result["a.x"] == pytest.approx(np.exp(-2 * result["time"]), abs=1e-6)
    result = alone("Dahlquist", fmi, CS, k=2).simulate(stop=3, step=0.1)
    assert result["a.x"] == pytest.approx(0.8 ** np.arange(31), rel=1e-12)


def test_fmi_3_is_asked_for_the_states_that_its_description_does_not_list(tmp_path):
    with zipfile.ZipFile(reference_fmu("Dahlquist", 3)) as packed:
        package = Package({name: packed.read(name) for name in packed.namelist()})
    package = package.edited("<ContinuousStateDerivative ", "<Forgotten ").edited(
        " derivative=", " forgotten="
    )
    system = System()
    system.add("a", package.write(tmp_path / "Dahlquist.fmu"), interface=ME)
    assert system.simulate(stop=1)["a.x"][-1] == pytest.approx(math.exp(-1), rel=1e-6)


@EACH_VERSION
def test_van_der_pol_oscillates(fmi):
    def rates(_, x):
        return [x[1], (1 - x[0] ** 2) * x[1] - x[0]]

    result = alone("VanDerPol", fmi, ME).simulate(stop=10, tolerance=1e-7)
    exact = solve_ivp(rates, (0, 10), [2, 0], "DOP853", result["time"], rtol=1e-11, atol=1e-12).y
    assert result["a.x0"] == pytest.approx(exact[0], abs=1e-5)
    result = alone("VanDerPol", fmi, CS).simulate(stop=10, step=0.1)
    assert result["a.x0"] == pytest.approx(euler(rates, [2, 0], 0.01, 1000)[::10, 0], abs=1e-10)


def bounces():
    """The time of each bounce and the speed after it, until the ball is too slow to leave the floor."""
    time, speed = math.sqrt(2 / 9.81), 0.7 * math.sqrt(2 * 9.81)
    while speed >= 0.1:
        yield time, speed
        time, speed = time + 2 * speed / 9.81, 0.7 * speed


def height(time):
    start, speed = max([(0, 0), *((at, speed) for at, speed in bounces() if at <= time)])
    return max((start == 0) + (time - start) * (speed - 9.81 / 2 * (time - start)), 0)


@EACH_VERSION
def test_the_ball_bounces_at_the_exact_times_in_model_exchange(fmi):
    result = alone("BouncingBall", fmi, ME).simulate(stop=3, tolerance=1e-7)
    assert result["a.h"] == pytest.approx(list(map(height, result["time"])), abs=1e-6)
    for at, _ in bounces():
        assert np.abs(result["time"] - at).min() < 1e-6


@EACH_VERSION
@pytest.mark.parametrize("settings", [{"step": 0.01, "inputs": "hold"}, {"step": 0.01}])
def test_the_ball_bounces_on_its_own_grid_in_co_simulation(fmi, settings):
    heights, speed = [1.0], 0.0
    for _ in range(2000):
        heights.append(heights[-1] + 1e-3 * speed)
        speed -= 1e-3 * 9.81
        if heights[-1] <= 0 and speed < 0:
            heights[-1], speed = 0.0, -0.7 * speed
    result = alone("BouncingBall", fmi, CS).simulate(stop=2, **settings)
    assert result["a.h"] == pytest.approx(
        np.array(heights)[np.rint(result["time"] * 1000).astype(int)], abs=1e-9
    )


@EACH_VERSION
@EACH_INTERFACE
def test_the_stair_climbs_each_second_and_stops_the_run(fmi, interface):
    result = alone("Stair", fmi, interface).simulate(stop=20, step=0.2, output_interval=0.2)
    assert list(result["a.counter"]) == [1 + row // 5 for row in range(46)]
    assert (result.status, result.end_time) == ("ok", 9)


SHARED_TYPES = {
    "Float64_continuous": (0.1, -1e300),
    "Float64_discrete": (5e-324, -1.7976931348623157e308),
    "Int32": (-(2**31), 2**31 - 1),
    "Boolean": (True, False),
    "String": ('å, "q"\n=1+1', "水"),
    "Enumeration": (2, 1),
}
TYPES_OF_FMI_3 = {
    "Float32_continuous": (0.5, float(np.float32(0.1))),
    "Float32_discrete": (float(np.finfo(np.float32).max), -0.25),
    "Binary": (b"\0\xff\0", b""),
    **{f"Int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 64)},
    **{f"UInt{bits}": (2**bits - 1, 2 ** (bits - 1) + 1) for bits in (8, 16, 32, 64)},
}


@pytest.mark.parametrize(
    ("fmi", "interface", "how"),
    [(2, CS, "here"), (2, ME, "supervised"), (3, CS, "supervised"), (3, ME, "here"), (3, CS, "isolated")],
)
def test_every_type_is_set_connected_and_recorded_without_loss(fmi, interface, how):
    types = SHARED_TYPES | (TYPES_OF_FMI_3 if fmi == 3 else {})
    path, system = reference_fmu("Feedthrough", fmi), System()
    system.add("b", path, interface=interface, isolate=how == "isolated")
    system.add("a", path, interface=interface, parameters={f"{n}_input": v[0] for n, v in types.items()})
    for name in types:
        system.connect(f"a.{name}_output", f"b.{name}_input")
    system.change(0.5, {f"a.{name}_input": values[1] for name, values in types.items()})
    result = system.simulate(stop=1, step=0.1, supervised=how == "supervised")
    for name, (before, after) in types.items():
        recorded = dict(zip(result["time"].tolist(), result[f"b.{name}_output"].tolist(), strict=True))
        assert [recorded[time] for time in (0, 0.4, 0.6, 1)] == [before, before, after, after], name


def test_extreme_integers_text_and_bytes_reach_the_results_file(tmp_path):
    given = {"Int64": -(2**63), "UInt64": 2**64 - 1, "String": 'å, "q"', "Binary": "00ff", "Boolean": "true"}
    settings = [word for name, value in given.items() for word in ("--set", f"{name}_input={value}")]
    settings += ["--set", "Enumeration_input=Option 2", "--out", tmp_path / "out"]
    outcome = wetend("run", reference_fmu("Feedthrough", 3), *settings)
    assert outcome.status == 0, outcome.err
    last = pd.read_csv(tmp_path / "out" / "results.csv", dtype=str).iloc[-1]
    for name, value in (given | {"Enumeration": 2, "Boolean": 1}).items():
        assert last[f"Feedthrough.{name}_output"] == str(value)


@pytest.mark.parametrize(
    ("name", "value"), [("UInt8", 256), ("UInt64", -1), ("Int64", 2**63), ("Float32_discrete", 1e39)]
)
def test_a_value_that_its_type_cannot_hold_is_refused(name, value):
    with pytest.raises(InputError, match=f"{name}_input"):
        alone("Feedthrough", 3, CS, **{f"{name}_input": value}).simulate(stop=1)


A = np.array([[-0.5, 0.25, 0], [0, -0.25, 0.1], [0.1, 0, -0.4]])
C = np.arange(12.0).reshape(4, 3)
D = np.eye(4, 3)[::-1]
U = np.array([1.0, 2, 3])


@EACH_INTERFACE
def test_a_structural_parameter_resizes_the_arrays(interface):
    result = alone("StateSpace", 3, interface, A=A, C=C, D=D, r=4).simulate(stop=5, step=1)
    if interface == ME:
        states = np.array([np.linalg.solve(A, (expm(A * time) - np.eye(3)) @ U) for time in range(6)])
    else:
        states = euler(lambda _, x: A @ x + U, np.zeros(3), 1e-3, 5000)[::1000]
    assert list(result.frame) == ["time", "a.y[0]", "a.y[1]", "a.y[2]", "a.y[3]"]
    assert result.frame.to_numpy()[:, 1:] == pytest.approx(states @ C.T + D @ U, rel=1e-6)


def test_a_structural_parameter_can_be_set_from_the_command_line(tmp_path):
    outcome = wetend("run", reference_fmu("StateSpace", 3), "--set", "r=4", "--out", tmp_path / "out")
    assert outcome.status == 0, outcome.err
    assert list(pd.read_csv(tmp_path / "out" / "results.csv").iloc[0]) == [0, 1, 2, 3, 0]


def test_a_shape_mismatch_is_refused_before_the_run():
    with pytest.raises(InputError, match=r"'a.C' needs the shape \(4, 3\), not \(3, 3\)"):
        alone("StateSpace", 3, CS, r=4, C=np.eye(3))
    with pytest.raises(InputError, match=r"'a.C' needs the shape \(4, 3\), not \(3, 4\)"):
        alone("StateSpace", 3, CS, r=4, C=C.T)
    system = alone("StateSpace", 3, CS, r=4)
    system.add("b", reference_fmu("StateSpace", 3))
    with pytest.raises(InputError, match=r"a\.y.*4.*b\.u.*3"):
        system.connect("a.y", "b.u")
    system.connect("a.y[0:3]", "b.u")
    assert system.simulate(stop=1, step=1)["b.y[2]"][0] == 3


def mixed_loop(tmp_path):
    """A Model Exchange lag of FMI 2, which a co-simulation integrator of FMI 3 holds at zero."""
    system = System()
    plant = system.add("plant", lag().write(tmp_path / "Lag.fmu"), interface=ME)
    integral = system.add("integral", ramp().write(tmp_path / "Ramp.fmu"))
    system.connect(plant.y, integral.u, gain=-4)
    system.connect(integral.x, plant.u)
    return system


def monolithic(time):
    return (expm(np.array([[-1, 1], [-4, 0]]) * time) @ [1, 0])[0]


@pytest.mark.parametrize(("inputs", "least_order"), [("hold", 0.9), ("predict", 1.9)])
def test_model_exchange_beside_co_simulation_converges_as_the_step_shrinks(tmp_path, inputs, least_order):
    runs = [mixed_loop(tmp_path).simulate(stop=4, step=step, inputs=inputs) for step in (0.04, 0.01)]
    coarse, fine = (np.abs(run["plant.y"] - list(map(monolithic, run["time"]))).max() for run in runs)
    assert math.log(coarse / fine, 4) > least_order


def test_model_exchange_beside_co_simulation_can_be_stepped_by_the_caller(tmp_path):
    with mixed_loop(tmp_path).start(stop=4, tolerance=1e-7) as simulation:
        simulation.advance_to(1)
        saved = simulation.save()
        for _ in range(2):
            simulation.advance_to(3)
            assert simulation.get("plant.y") == pytest.approx(monolithic(3), abs=1e-6)
            simulation.restore(saved)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-5, 1e-6, 1e-7, 1e-8])
def test_a_state_event_of_model_exchange_is_passed_when_its_step_is_repeated(tmp_path, tolerance):
    result = mixed_loop(tmp_path).simulate(stop=1, tolerance=tolerance)
    assert result.limits["located event"] < 10
    assert result["plant.y"][-1] == pytest.approx(monolithic(1), abs=10 * tolerance)


@pytest.mark.parametrize("inputs", ["predict", "hold"])
def test_clocks_of_fmi_3_tick_on_time_in_a_system(tmp_path, inputs):
    system = System()
    system.add("a", ramp("clocks").write(tmp_path / "Ramp.fmu"), parameters={"u": 2})
    result = system.simulate(stop=1, step=0.1, inputs=inputs, output_interval=0.1, record=["a.sampled"])
    last_tick = 0.05 + 0.25 * np.floor((result["time"][1:] - 0.05 + 1e-9) / 0.25)
    assert result["a.sampled"][1:] == pytest.approx(2 * last_tick, rel=1e-12)


@pytest.mark.parametrize("settings", [{}, {"step": 0.25}])
def test_an_early_return_of_fmi_3_reaches_the_others_at_its_time(tmp_path, settings):
    system = System()
    saw = system.add("saw", ramp().write(tmp_path / "Saw.fmu"), parameters={"level": 0.3})
    area = system.add("area", ramp().write(tmp_path / "Area.fmu"))
    system.connect(saw.x, area.u)
    result = system.simulate(stop=1, **settings)
    assert result["area.x"][-1] == pytest.approx(3 * 0.3**2 / 2 + 0.1**2 / 2, rel=1e-4)
