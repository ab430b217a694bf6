import numpy as np
import pytest
from wetend.foundation import InputError
from wetend.master import System
from wetend.python_components import (
    PI,
    ConstantReinforcement,
    FlowCascade,
    IdealValve,
    KanoValve,
    Knocker,
    ModifiedIntegralPI,
    Table,
    TransferFunction,
    TwoMoveCompensator,
)


def added_to_a_tent(compensator, times):
    """What is added to a command that rises for 10 s, rests for 10 s and falls for 10 s."""
    system = System()
    system.add("command", Table(times=[0.0, 10.0, 20.0, 30.0], values=[0.0, 1.0, 1.0, 0.0]))
    system.add("cure", compensator)
    system.connect("command.output", "cure.command")
    with system.start(stop=30) as run:
        return [run.advance_to(time) and run.get("cure.output") - run.get("command.output") for time in times]


def test_the_knocker_pulses_along_the_slope_and_rests_with_the_command():
    times = [1, 2.01, 2.49, 2.51, 3.9, 4.2, 14.2, 24.2, 25]
    added = added_to_a_tent(Knocker(amplitude=0.3, interval=2.0, duration=0.5), times)
    assert added == pytest.approx([0, 0.3, 0.3, 0, 0, 0.3, 0, -0.3, 0])


def test_reinforcement_follows_the_sign_of_the_slope():
    added = added_to_a_tent(ConstantReinforcement(amplitude=0.3), [0.5, 1.5, 9.9, 15, 25])
    assert added == pytest.approx([0, 0.3, 0.3, 0, -0.3])


def sampled_loop(compensator=None, changes=()):
    """Kano's valve before a lag of 10 s, under PI. The error, and the opening."""
    system = System()
    system.add("pi", PI(gain=0.5, integral_time=5.0, bias=0.5, setpoint=0.6))
    system.add("valve", KanoValve(stiction=0.05, slip_jump=0.02))
    system.add("plant", TransferFunction(numerator=[0.1], denominator=[1.0, -0.9]))
    system.connect("valve.flow", "plant.input")
    system.connect("plant.output", "pi.measurement")
    if compensator:
        system.add("cure", compensator)
        system.connect("pi.output", "cure.command")
    system.connect("cure.output" if compensator else "pi.output", "valve.command")
    if isinstance(compensator, TwoMoveCompensator):
        system.connect("plant.output", "cure.measurement")
    for time, setpoint in changes:
        system.change(time, {"pi.setpoint": setpoint, "cure.setpoint": setpoint})
    frame = system.simulate(stop=1500, output_interval=1).frame.drop_duplicates("time", keep="last")
    return frame["plant.output"].to_numpy(), frame["valve.opening"].to_numpy()


@pytest.mark.parametrize(
    "compensator",
    [Knocker(amplitude=0.025, interval=3.0, duration=1.0), ConstantReinforcement(amplitude=0.015)],
)
def test_an_added_signal_shrinks_the_cycle_of_a_sampled_loop(compensator):
    plain, cured = (np.abs(sampled_loop(cure)[0][500:] - 0.6).mean() for cure in (None, compensator))
    assert plain > 0.005
    assert cured < 0.8 * plain


def test_two_moves_park_the_stem_and_a_new_set_point_frees_it():
    cure = TwoMoveCompensator(setpoint=0.6, tolerance=0.004)
    output, opening = sampled_loop(cure, [(800, 0.4)])
    for settled, setpoint in ((slice(600, 800), 0.6), (slice(1300, None), 0.4)):
        assert np.ptp(opening[settled]) == 0
        assert output[settled] == pytest.approx(setpoint, abs=0.004)


def test_the_cascade_is_a_pi_on_the_flow_and_does_not_wind_up():
    system = System()
    system.add("cure", FlowCascade(gain=2.0, integral_time=4.0, maximum=1.5, command=0.5, flow=0.4))
    system.change(100, {"cure.flow": 0.6})
    with system.start(stop=200) as run:
        outputs = [run.advance_to(time) and run.get("cure.output") for time in (2, 99, 102)]
    assert outputs == pytest.approx([0.5 + 0.2 * (1 + 2 / 4), 1.5, 1.5 - 0.2 * (1 + 2 / 4)], abs=1e-4)


def test_the_cascade_straightens_a_curved_valve():
    system = System()
    system.add("cure", FlowCascade(gain=0.5, integral_time=1.0, command=0.3))
    system.add("valve", IdealValve(characteristic="equal-percentage"))
    system.connect("cure.output", "valve.command")
    system.connect("valve.flow", "cure.flow")
    assert system.simulate(stop=60)["valve.flow"][-1] == pytest.approx(0.3, abs=1e-4)


def test_the_modified_integral_stops_where_the_missing_flow_offsets_the_error():
    system = System()
    controller = ModifiedIntegralPI(setpoint=1.0, flow=2.0, weight=4.0, fade_start=20.0, fade_rate=5.0)
    system.add("pi", controller)
    with system.start(stop=40) as run:
        held, later, last = (run.advance_to(time) and run.get("pi.output") for time in (20, 30, 40))
    assert held == pytest.approx(2 + 1 / 4, abs=1e-4)
    assert last - later == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize(
    ("compensator", "values", "message"),
    [
        (Knocker, {"duration": 3.0}, "Knocker.duration .* must be shorter than its interval"),
        (Knocker, {"amplitude": -1.0}, "Knocker.amplitude must be at least 0"),
        (ConstantReinforcement, {"interval": 0.0}, "ConstantReinforcement.interval"),
        (TwoMoveCompensator, {"first_move": 0.01}, "first_move .* must exceed 0.055"),
        (FlowCascade, {"integral_time": 0.0}, "FlowCascade.integral_time"),
        (FlowCascade, {"minimum": 1.0, "maximum": 0.0}, "FlowCascade.minimum"),
        (ModifiedIntegralPI, {"fade_rate": -1.0}, "ModifiedIntegralPI.fade_rate"),
    ],
)
def test_bad_parameters_are_refused_by_name(compensator, values, message):
    with pytest.raises(InputError, match=message):
        compensator(**values)
