"""Declaring a system: connections of every kind, start values, and the refusal of mistakes."""

from collections import deque

import numpy as np
import pytest
from support.blocks import Hold, Kinds, Vector
from support.probes import probe
from support.systems import mixed_system
from wetend.foundation import InputError
from wetend.master import System
from wetend.modeling import Component, Input, Output


def meter(unit):
    class Meter(Component):
        sample_time = 1.0
        u, y = Input(0.0, unit), Output(0.0, unit)

        def step(self, time, dt):
            self.y = self.u

    return Meter()


def pair(first, second, **values):
    system = System()
    system.add("a", first, parameters=values)
    system.add("b", second)
    return system


@pytest.mark.parametrize(
    ("source", "target", "given", "expected"),
    [("mm", "m", 250.0, 0.25), ("degC", "K", 20.0, 293.15), ("psig", "Pa", 60.0, 60 * 6894.757293 + 101325)],
)
def test_units_are_converted_on_connections_and_values(source, target, given, expected):
    system = pair(meter(source), meter(target), u=given)
    system.add("c", meter(target), parameters={"u": f"{given} {source}"})
    system.connect("a.y", "b.u")
    result = system.simulate(stop=1)
    assert [result["b.y"][0], result["c.y"][0]] == pytest.approx([expected] * 2, rel=1e-9)


def test_gain_and_offset_follow_the_conversion():
    system = pair(meter("mm"), meter("m"), u=500.0)
    system.connect("a.y", "b.u", gain=4.0, offset=1.0)
    assert system.simulate(stop=1)["b.y"][0] == pytest.approx(3.0)


def test_unlike_units_are_refused_unless_conversion_is_off():
    system = pair(meter("m"), meter("kg"), u=2.0)
    with pytest.raises(InputError, match=r"a\.y -> b\.u.*convert_units"):
        system.connect("a.y", "b.u")
    system.connect("a.y", "b.u", convert_units=False)
    assert system.simulate(stop=1)["b.y"][0] == 2.0


def test_elements_and_slices_of_arrays():
    system = System()
    a = system.add("a", Vector(bias=[1.0, 2.0, 3.0]))
    b = system.add("b", Vector(), parameters={"u": [0.0, 0.0, 9.0]})
    scalar = system.add("scalar", Hold())
    system.connect(a.y[1:3], b.u[0:2])
    system.connect("b.y[1]", scalar.u)
    result = system.simulate(stop=1)
    assert [result[name][0] for name in ("b.y[0]", "b.y[1]", "b.y[2]", "scalar.y")] == [2.0, 3.0, 9.0, 3.0]


def test_whole_numbers_flags_and_text_travel_at_the_same_tick():
    system = pair(Kinds(), Kinds(), count_in=2**60)
    for name in ("count", "flag", "word"):
        system.connect(f"a.{name}", f"b.{name}_in")
    result = system.simulate(stop=1, output_interval=1)
    assert result["b.count"].tolist() == [2**60 + 2, 2**60 + 4]
    assert result["b.flag"].tolist() == [False, True]
    assert result["b.word"].tolist() == ["<1><1>", "<2><2>"]


def test_inputs_hold_their_sources_values_before_initialisation_ends():
    system = pair(probe("Lag"), probe("Relay"), y0=0.9)  # the relay starts on only if its input is low
    system.connect("a.y", "b.u")
    result = system.simulate(stop=0.1)
    assert (result["a.y"][0], result["b.y"][0]) == (0.9, 0.0)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda s: s.connect("a.yy", "b.u"), "no variable 'yy'.*'y'"),
        (lambda s: s.connect("aa.y", "b.u"), "no component 'aa'.*'a'"),
        (lambda s: s.connect("b.u", "a.y"), "runs? backwards"),
        (lambda s: s.connect("a.y", "b.u") or s.connect("b.y", "b.u"), "already fed by 'a.y'"),
        (lambda s: s.connect("a.y", "b.u") or s.change(1, {"b.u": 1.0}), "is connected"),
        (lambda s: s.change(1, {"a.y0": 1.0}), "cannot change during a run"),
        (lambda s: s.add("a", Hold()), "already a component 'a'"),
        (lambda s: s.add("c", probe("Lag"), parameters={"t": 1}), "no variable 't'"),
        (lambda s: s.add("c", probe("Lag"), parameters={"y": 1}), "computed by the FMU"),
        (lambda s: s.add("c", Hold(), step=1.0), "sample_time"),
        (lambda s: s.add("c", 42), "Add a Model"),
        (lambda s: s.connect(s.add("c", Vector()).y, "b.u"), r"shape \(3,\)"),
        (lambda s: s.connect(s.add("c", Vector()).y[3], "b.u"), "outside the array"),
        (lambda s: s.connect(s.add("c", Kinds()).word, "b.u"), "cannot be connected"),
        (lambda s: s.simulate(), "Say when the run ends"),
        (lambda s: s.simulate(stop=1, tolerence=1e-3), "no setting 'tolerence'.*'tolerance'"),
        (lambda s: s.simulate(stop=1, tolerance=1e-3, step=0.1), "not both"),
        (lambda s: s.simulate(stop=float("nan")), "finite number"),
        (lambda s: s.simulate(stop=1, record=["c.*"]), "matches no variable"),
    ],
)
def test_mistakes_are_refused_with_their_remedy(mistake, words):
    with pytest.raises(InputError, match=words):
        mistake(pair(probe("Lag"), probe("Lag")))


def test_check_tells_the_plan_without_running(trace):
    overview = mixed_system(rollback=False).check(stop=4)
    assert overview.order.index("a") < overview.order.index("b")
    assert overview.participants["rigid"].pace == "steps of 0.1 s"
    assert not overview.participants["a"].capabilities.rollback
    assert overview.unconnected == {"pi.setpoint": 1.0}
    assert not list(trace.iterdir())


def test_every_step_has_a_reason():
    result = mixed_system().simulate(stop=4, tolerance=1e-3)
    assert sum(result.limits.values()) == result.steps.accepted == len(result["time"]) - 1
    assert {"tick of pi", "b.F", "end time"} <= result.limits.keys()
    assert all(report.calls and report.seconds > 0 for report in result.participants.values())


class Queue(Component):
    """A delay line that declares nothing."""

    sample_time = 1.0
    y = Output(0.0)

    def __init__(self):
        super().__init__()
        self.line = deque([-1.0, -1.0])

    def step(self, time, dt):
        self.line.append(time)
        self.y = self.line.popleft()


def test_undeclared_memory_survives_neither_a_run_nor_a_rollback(tmp_path):
    system = System()
    system.add("queue", Queue())
    expected = np.array([-1.0, -1.0, 0.0, 1.0, 2.0])
    assert (system.simulate(stop=4)["queue.y"] == expected).all()
    with system.start(stop=4) as simulation:
        saved = simulation.save()
        simulation.advance_to(3)
        simulation.restore(saved)
        simulation.advance_to(4)
        with pytest.raises(InputError, match="Declare it as a State"):
            simulation.checkpoint(tmp_path / "saved")
    assert (simulation.finish()["queue.y"] == expected).all()


@pytest.mark.parametrize(
    ("source", "target", "gain", "doubted"),
    [("mm", "m", 1.0, True), ("kg", "m", 1.0, True), ("mm", "m", 1e-3, False), ("N.m", "J", 1.0, False)],
)
def test_units_that_an_fmu_names_but_does_not_define_are_doubted(source, target, gain, doubted):
    system = System()
    system.add("a", probe("Lag", unit=source))
    system.add("b", probe("Lag", unit=target))
    system.connect("a.y", "b.u", gain=gain)
    assert ("passes values unchanged" in " ".join(system.simulate(stop=1).warnings)) == doubted
