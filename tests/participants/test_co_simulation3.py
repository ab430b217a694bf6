"""Co-simulation in FMI 3, on an FMU that refuses calls in an illegal order."""

import numpy as np
import pytest
from support.single import Single
from support.suppliers import ramp
from wetend.participants.interface import DISCARDED, DONE, EARLY, STOPPED

CLOCKS = ["x", "sampled", "sample", "alarm", "wrapped", "growing"]


@pytest.mark.parametrize("fault", ["none", "short - 0.03"])
def test_inputs_follow_their_polynomial_also_across_early_returns(write, fault):
    with Single(write(ramp(fault)), {"u": 0.0}, ["x"]) as single:
        for number in range(20):
            time = number / 10
            single.follow("u", 3 * time**2, 6 * time, 6.0)
            assert single.advance_to((number + 1) / 10) == DONE
        assert single["x"] == pytest.approx(8.0, rel=1e-13)
        assert not single.events


def test_a_state_event_ends_the_step_with_the_values_before_it(write):
    with Single(write(ramp()), {"u": 2.0}, ["x"], values={"level": 0.5}) as single:
        participant = single.participant
        assert (participant.step(0.0, 1.0), participant.reached, single["x"]) == (EARLY, 0.25, 0.5)
        assert (participant.update(0.25, False, False), single["x"]) == (DONE, 0.0)
        single.time = 0.25
        single.advance_to(0.9)
        assert single.events == pytest.approx([0.5, 0.75])
        assert single["x"] == pytest.approx(0.3)


def test_held_inputs_and_parameters_change_in_an_event(write):
    with Single(write(ramp()), {"u": 1.0, "offset": 0.0, "single": 0.0}, ["y", "doubled"]) as single:
        single.run(0.1, 12)
        single["offset"], single["single"] = 10.0, 0.1
        assert single.run(0.1, 2, "y", "doubled")[-1].tolist() == [pytest.approx(11.4), 2 * np.float32(0.1)]
        single["offset"] = 20.0
        single.participant.update(single.time, False, False)
        assert single["y"] == pytest.approx(21.4)
        single.write("level", 1.45)
        assert single.run(0.1, 1)[0, 0] == pytest.approx(20.05)


def test_a_held_input_is_set_again_after_rollback(write):
    with Single(write(ramp()), {"u": 0.0, "offset": 1.0}) as single:
        single.run(0.1, 3)
        single.participant.save()
        start = single.time
        for offset in (2.0, 2.0, 1.0, 3.0):
            single["offset"] = offset
            assert single.run(0.1, 2).ravel().tolist() == [offset, offset]
            single.participant.restore()
            single.time = start


def test_plain_runs_do_without_event_mode_unless_the_fmu_insists(write):
    for fault, events in (("none", False), ("insistent", True)):
        with Single(write(ramp(fault)), {"u": 1.0, "single": 0.25}, ["x", "doubled"], plain=True) as single:
            assert single.participant.description.capabilities.events == events
            single.follow("u", 1.0, 100.0)
            assert single.run(0.5, 2, "x", "doubled")[-1].tolist() == [1.0, 0.5]


def test_an_fmu_that_insists_on_undeclared_event_mode_gets_it(write):
    with Single(write(ramp("insistent").edited(' hasEventMode="true"', "")), {"u": 1.0}) as single:
        assert single.run(0.5, 2)[-1, 0] == 1.0
        assert "insists on event mode" in single.participant.warnings[0]


def test_discard_and_stop(write):
    with Single(write(ramp("discard - 0.3")), {"u": 1.0}) as single:
        assert [single.advance_to(end) for end in (0.5, 0.25)] == [DISCARDED, DONE]
    with Single(write(ramp("stop - 0.7")), {"u": 1.0}) as single:
        assert [single.advance_to(end) for end in (0.5, 1.0)] == [DONE, STOPPED]
        assert (single.participant.reached, single["y"]) == pytest.approx((0.7, 0.7))


def test_time_based_clocks_tick_on_time(write):
    with Single(write(ramp("clocks")), {"u": 1.0, "bias": 100.0}, CLOCKS) as single:
        assert single.participant.next_event == 0.05
        single.advance_to(0.7)
        assert single.events == pytest.approx([0.05, 0.1, 0.3, 0.55, 0.6])
        assert (single["sample"], single["growing"], single["alarm"]) == (3, 3, 0)
        single["bias"] = 200.0
        single.advance_to(0.75)
        assert single["sampled"] == single.read("sampled") == pytest.approx(100.55)
        single.advance_to(0.8)
        assert single["sampled"] == pytest.approx(200.8)


def test_a_periodic_clock_does_not_drift(write):
    package = ramp("clocks").edited('"0.25" shiftDecimal="0.05"', '"0.1"')
    with Single(write(package), outputs=["sample"]) as single:
        single.advance_to(100.0)
        assert (single["sample"], single.participant.next_event) == (1001, 1001 * 0.1)


def test_a_triggered_clock_starts_a_countdown_and_an_output_clock_counts(write):
    with Single(write(ramp("clocks")), {"u": 1.0, "trigger": 0}, CLOCKS, values={"level": 0.43}) as single:
        single.advance_to(0.12)
        single["trigger"] = 1
        single.advance_to(0.46)
        assert (single["alarm"], single["wrapped"]) == (0, 1)
        assert single.participant.next_event == pytest.approx(0.47)
        single.advance_to(1.0)
        assert (single["alarm"], single["wrapped"]) == (1, 2)


def test_clocks_are_part_of_the_state(write):
    path, inputs = write(ramp("clocks")), {"u": 1.0, "bias": 5.0}
    with Single(path, inputs, CLOCKS) as one, Single(path, inputs, CLOCKS) as other:
        one.advance_to(0.4)
        one.participant.save()
        other.participant.resume(one.participant.snapshot())
        expected = one.run(0.07, 12, *CLOCKS)
        one.participant.restore()
        for single in (one, other):
            single.time = 0.4
            assert np.array_equal(single.run(0.07, 12, *CLOCKS), expected)
