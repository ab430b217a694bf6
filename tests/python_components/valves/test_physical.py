import numpy as np
import pytest
from scipy.integrate import solve_ivp
from wetend import python_components
from wetend.export.models import model_fmu
from wetend.foundation import InputError
from wetend.master import SimulationError, System
from wetend.python_components import (
    CylinderValve,
    FlowControlledValve,
    KarnoppFriction,
    PhysicalValve,
    Positioner,
    SpringDiaphragmValve,
)
from wetend.python_components.valves.ports import Valve


def stepped(valve, commands, held, *signals, **settings):
    system = System()
    system.add("valve", valve, parameters={"command": commands[0]})
    for k, command in enumerate(commands[1:], start=1):
        system.change(k * held, {"valve.command": command})
    record = [f"valve.{signal}" for signal in signals]
    frame = system.simulate(stop=held * len(commands), record=record, **settings).frame
    return frame.drop_duplicates("time")[record].to_numpy().T


def test_all_valves_have_the_same_ports():
    classes = [getattr(python_components, name) for name in python_components.__all__]
    valves = [
        valve for valve in classes if valve.__name__.endswith("Valve") and ".valves." in valve.__module__
    ]
    assert len(valves) >= 12
    for valve in valves:
        assert issubclass(valve, Valve)
        assert {"command", "opening", "flow", "max_command", "max_flow"} <= set(valve.declarations)


def test_the_flow_loop_restarts_from_the_pressure_before_each_step():
    def rates(_, state, command, base):
        x, v, z, integral = state
        error = command - (1 - x / 0.1016)
        pressure = max(0, base - 82737.09 * (error + integral / 0.01))
        bending = v - 1e8 * abs(v) * z / (1423 + 284.7 * np.exp(-((v / 2.54e-4) ** 2)))
        return [
            v,
            (0.06452 * pressure - 52538 * x - 1e8 * z - 9000 * bending - 612.9 * v) / 1.361,
            bending,
            error,
        ]

    # The steps are too short for the flow to arrive, so that the restart matters.
    commands, state, base, expected = [0.6, 0.4, 0.3, 0.45], np.zeros(4), 0.0, [1.0]
    for command in commands:
        scales = np.array([1e-2, 1e-4, 1e-5, 1e-3])
        times = np.linspace(0.005, 0.025, 5)
        path = solve_ivp(
            rates, (0, 0.025), state, "LSODA", times, args=(command, base), rtol=1e-9, atol=1e-9 * scales
        ).y
        expected += list(1 - path[0] / 0.1016)
        base = max(0, base - 82737.09 * (command - expected[-1] + path[3, -1] / 0.01))
        state = np.append(path[:3, -1], 0)
    valve = FlowControlledValve(initial_opening=1.0, restart_on_command_change=True)
    (flow,) = stepped(valve, commands, 0.025, "flow", tolerance=1e-7, output_interval=0.005)
    assert flow == pytest.approx(expected, abs=1e-5)


def test_the_flow_loop_does_not_wind_up_while_the_diaphragm_is_vented():
    (flow,) = stepped(FlowControlledValve(), [1.0, 0.6], 1.0, "flow", output_interval=0.1)
    assert flow[10] == pytest.approx(1 - 1423 / (52538 * 0.1016), abs=0.02)
    assert flow[13] == pytest.approx(0.6, abs=0.002)


def test_a_physical_valve_takes_the_equal_percentage_characteristic():
    valve = FlowControlledValve(characteristic="equal-percentage", rangeability=25.0, max_flow=4.0)
    opening, flow = stepped(valve, [0.1], 2.0, "opening", "flow")
    assert flow[-1] == pytest.approx(0.4, abs=0.002)
    assert flow == pytest.approx(4 * 25 ** (opening - 1))


def test_a_sealed_cylinder_is_an_adiabatic_spring():
    valve = CylinderValve(positioner=Positioner(gain=0.0), initial_force=3000.0)
    position, first, second = stepped(valve, [0.5], 1.0, "position", "opening_pressure", "closing_pressure")
    assert position[-1] - position[0] > 0.005
    for pressure, length in ((first, 0.015 + position), (second, 0.105 - position)):
        assert pressure * length**1.4 == pytest.approx(pressure[0] * 0.06**1.4, rel=1e-4)


def test_a_chamber_fills_at_the_choked_rate():
    held = {"friction.coulomb": 1e5, "friction.static": 1e5}
    valve = CylinderValve(initial_pressure=200e3, **held)
    (pressure,) = stepped(valve, [1.0], 0.01, "opening_pressure")
    inflow = 10e-6 * 653e3 * 0.040418 / np.sqrt(293)
    assert pressure[-1] - 200e3 == pytest.approx(0.01 * 1.4 * 287 * 293 * inflow / (0.01131 * 0.06), rel=1e-3)


@pytest.mark.parametrize("values", [{}, {"friction": KarnoppFriction(coulomb=800.0, static=1200.0)}])
def test_the_cylinder_reaches_both_end_stops_and_comes_back(values):
    position, flow = stepped(
        CylinderValve(**values), [1.5, -0.5, 0.5], 10.0, "position", "flow", output_interval=1
    )
    assert position[[10, 20]] == pytest.approx([0.09, 0], abs=1e-4)
    assert flow[[10, 20]].tolist() == [1, 0]
    assert flow[-1] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("valve", "values", "message"),
    [
        (SpringDiaphragmValve, {"mass": -1.0}, "SpringDiaphragmValve.mass must be finite and above zero"),
        (SpringDiaphragmValve, {"spring_rate": 0.0}, "SpringDiaphragmValve.spring_rate"),
        (SpringDiaphragmValve, {"friction.static": 10.0}, r"static \(10 N\) is below"),
        (SpringDiaphragmValve, {"friction": Positioner()}, "must be a friction law"),
        (SpringDiaphragmValve, {"initial_opening": 1.2}, "initial_opening must be at most 1"),
        (FlowControlledValve, {"integral_time": 0.0}, "FlowControlledValve.integral_time"),
        (CylinderValve, {"stroke": 0.0}, "CylinderValve.stroke"),
        (CylinderValve, {"supply_pressure": 80.0}, "must exceed exhaust_pressure"),
        (CylinderValve, {"initial_force": 1e5}, "leaves a chamber with no air"),
        (CylinderValve, {"positioner": KarnoppFriction()}, "must be a positioner"),
    ],
)
def test_bad_parameters_are_refused_by_name(valve, values, message):
    assert issubclass(valve, PhysicalValve)
    with pytest.raises(InputError, match=message):
        valve(**values)


@pytest.mark.parametrize(
    ("name", "message"), [("friction.static", "static is below coulomb"), ("mass", "mass and stroke must be")]
)
def test_a_bad_change_is_refused_beforehand_and_stops_the_bare_fmu_at_its_time(name, message):
    def run(valve):
        system = System()
        system.add("valve", valve)
        system.change(1, {f"valve.{name}": 0.0})
        system.simulate(stop=2)

    with pytest.raises(InputError, match=f"t = 1 s.*{name.rpartition('.')[2]}"):
        run(SpringDiaphragmValve())
    with pytest.raises(SimulationError, match=f"{message}.*t = 1 s"):
        run(model_fmu(SpringDiaphragmValve()))
