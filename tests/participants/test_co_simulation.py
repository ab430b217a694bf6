"""Co-simulation in FMI 1 and 2, on an FMU that refuses calls in an illegal order."""

import logging
import math

import numpy as np
import pytest
from support.single import Single
from support.suppliers import lag, old_lag, ramp
from wetend.foundation import InputError, RunError
from wetend.participants.description import InputShape
from wetend.participants.interface import DISCARDED, DONE, STOPPED, Experiment, Wiring
from wetend.participants.opening import open_runnable


def response_to_square(time):
    """Of y' = t^2 - y, from y = 1."""
    return time**2 - 2 * time + 2 - math.exp(-time)


@pytest.mark.parametrize("package", [lag, lambda: old_lag("co-simulation")])
def test_polynomial_inputs_are_followed(write, package):
    with Single(write(package()), {"u": 0.0}) as single:
        for number in range(20):
            time = number / 10
            single.follow("u", time**2, 2 * time, 2.0)
            single.advance_to((number + 1) / 10)
        assert single["y"] == pytest.approx(response_to_square(2.0), abs=1e-13)


def test_an_fmu_that_takes_only_slopes_gets_the_line_to_the_same_end(write):
    with Single(write(lag("linear")), {"u": 0.0}, ["u"]) as single:
        single.follow("u", 1.0, 2.0, 6.0)
        single.advance_to(0.5)
        assert single["u"] == 1 + 2 * 0.5 + 3 * 0.25


def test_an_fmu_that_refuses_the_derivatives_that_it_declares_is_held(write):
    with Single(write(lag("error SetRealInputDerivatives")), {"u": 0.0}, values={"T": 2.0}) as single:
        assert single.participant.description.capabilities.input_shape is InputShape.HELD
        assert "inputs are held" in single.participant.warnings[0]
        assert single.run(1.0, 1)[0, 0] == pytest.approx(math.exp(-0.5), rel=1e-14)


def test_output_slopes_and_integers_are_fresh_after_each_step(write):
    with Single(write(lag()), {"u": 0.0}, ["y", "seconds"]) as single:
        single.participant.wants_slopes = True
        assert single.run(0.5, 5, "seconds").ravel().tolist() == [0, 1, 1, 2, 2]
        assert single.participant.output_slopes[0] == pytest.approx(-math.exp(-2.5), rel=1e-14)


def test_a_written_value_can_be_read_back_and_survives_rollback(write):
    with Single(write(lag())) as single:
        single.write("T", 4.0)
        assert (single.read("T"), single.read("y")) == (4.0, 1.0)
        single.participant.save()
        for _ in range(3):
            assert single.run(0.5, 2)[-1, 0] == pytest.approx(math.exp(-0.25), rel=1e-14)
            single.participant.restore()
            single.time = 0.0


@pytest.mark.parametrize("serializable", [True, False])
@pytest.mark.parametrize("isolate", [False, True])
def test_a_snapshot_can_be_resumed_long_after(write, serializable, isolate):
    package = lag() if serializable else lag().edited(' canSerializeFMUstate="true"', "")
    with Single(write(package), {"u": 3.0}, ["y", "seconds"], isolate=isolate) as single:
        single.run(0.25, 2)
        snapshot = single.participant.snapshot()
        assert isinstance(snapshot, bytes) == serializable
        single.participant.save()
        first = single.run(0.25, 6, "y", "seconds")
        single.participant.snapshot()
        for _ in range(2):
            single.participant.resume(snapshot)
            single.time = 0.5
            assert np.array_equal(single.run(0.25, 6, "y", "seconds"), first)
        assert first[-1, 0] == pytest.approx(3 - 2 * math.exp(-2), rel=1e-14)


def test_a_stored_state_continues_in_another_instance(write):
    path = write(lag())
    with Single(path) as one, Single(path) as other:
        one.run(1.0, 1)
        one.write("T", 2.0)
        other.participant.resume(one.participant.snapshot())
        other.time = 1.0
        assert other.run(1.0, 1)[0, 0] == pytest.approx(math.exp(-1.5), rel=1e-14)
        with pytest.raises(InputError, match="damaged"):
            other.participant.resume(b"nonsense")


@pytest.mark.parametrize(("fault", "outcome"), [("discard", DISCARDED), ("stop", STOPPED)])
def test_a_discard_is_told_from_a_wish_to_stop(write, fault, outcome):
    with Single(write(lag(f"{fault} DoStep 1"))) as single:
        assert [single.advance_to(end) for end in (0.5, 1.0, 1.5)] == [DONE, DONE, outcome]
        assert single.participant.reached == 1.0
        assert "x=1.5" in single.participant.recent_log()[-1]
    assert not single.participant.warnings


@pytest.mark.parametrize("package", [lag, lambda fault: old_lag("co-simulation", fault)])
@pytest.mark.parametrize("call", ["SetReal", "DoStep", "GetReal"])
def test_every_status_is_checked_and_the_error_quotes_the_formatted_log(write, caplog, package, call):
    path = write(package(f"error {call} 1.5"))
    with Single(path, {"u": 0.0}, name="plant") as single, pytest.raises(RunError) as failure:
        single.run(0.1, 20)
    message = str(failure.value)
    assert message.startswith("'plant' reported an error in fmi")
    assert f"{call} at t = 1.{4 if call == 'GetReal' else 5} s" in message
    assert "x=1.5 y #" in message
    assert "\033" not in message
    assert caplog.record_tuples == [("wetend.fmu", logging.ERROR, r"plant: [trouble] x=1.5 y # \x1b[2J")]


def test_fmi_3_messages_are_not_formats(write):
    with pytest.raises(RunError, match="100% of x is lost"), Single(write(ramp("error DoStep"))) as single:
        single.run(0.1, 1)


def test_a_warning_is_a_success_and_is_reported_once(write):
    with Single(write(lag("warn DoStep"))) as single:
        assert single.run(0.1, 10)[-1, 0] == pytest.approx(math.exp(-1), rel=1e-13)
        (warning,) = single.participant.warnings
        assert "x=1.5 y" in warning


def test_a_refusal_to_instantiate_comes_with_its_reason(write):
    with pytest.raises(RunError, match=r"(?s)refused to be instantiated.*the table is missing"):
        Single(write(lag("refuse")))


def test_after_a_fatal_error_no_instance_is_called_but_a_new_run_works(write, tmp_path, monkeypatch):
    monkeypatch.setenv("LAG_FREES", str(frees := tmp_path / "frees.txt"))
    path = write(lag("fatal DoStep 1"))
    with Single(path) as one, Single(path, name="b") as other, pytest.raises(RunError, match="fatal"):
        one.run(0.5, 3)
    assert not frees.exists()
    assert not other.participant.warnings
    with Single(path) as again:
        assert again.run(1.0, 1)[0, 0] == pytest.approx(math.exp(-1), rel=1e-14)


@pytest.mark.parametrize(("fault", "mode"), [("none", 64), ("error DoStep", 32)])
def test_closing_twice_frees_once_and_terminates_only_a_sound_instance(
    write, tmp_path, monkeypatch, fault, mode
):
    monkeypatch.setenv("LAG_FREES", str(frees := tmp_path / "frees.txt"))
    with Single(write(lag(fault))) as single:
        if fault != "none":
            with pytest.raises(RunError):
                single.run(0.1, 1)
        single.participant.close()
    assert frees.read_text() == f"a in mode {mode}\n"
    assert not single.participant.warnings


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"t": 1.0}, "Did you mean 'T'"),
        ({"y": 1.0}, "calculated by the FMU"),
        ({"T": "slow"}, "does not fit 'T'"),
    ],
)
def test_wrong_start_values_are_refused(write, temporary, values, words):
    with pytest.raises(InputError, match=words):
        Single(write(lag()), values=values)
    assert not list(temporary.iterdir())


def test_an_unconnected_input_takes_its_start_value(write):
    with Single(write(lag()), values={"u": 5.0}) as single:
        assert single.run(1.0, 1)[0, 0] == pytest.approx(5 - 4 * math.exp(-1), rel=1e-14)


def test_fmi_1_negates_its_aliases(write):
    with Single(write(old_lag("co-simulation")), outputs=["y", "minus_y"]) as single:
        assert single.run(1.0, 1, "y", "minus_y")[0] == pytest.approx([math.exp(-1), -math.exp(-1)])
        assert single.read("minus_y") == -single.read("y")


def test_fmi_1_is_initialised_with_the_last_of_its_initial_inputs(write):
    participant = open_runnable(write(old_lag("co-simulation", "settled"))).participant("a")
    participant.instantiate({})
    variables = participant.description.variables
    participant.wire(Wiring([variables["u"]], [variables["y"]]))
    participant.begin_initialization(Experiment(0.0, 1.0, None))
    for value in (2.0, 3.0):
        participant.inputs[0] = value
        participant.evaluate_initial()
        assert participant.outputs[0] == value
    participant.end_initialization()
    participant.step(0.0, 1.0)
    assert participant.outputs[0] == 3.0
    participant.close()
