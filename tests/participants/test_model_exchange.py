import math

import numpy as np
import pytest
from support.single import Single
from support.suppliers import lag, old_lag
from wetend.foundation import RunError

ME = "model-exchange"
BOTH_VERSIONS = pytest.mark.parametrize("package", [lag, lambda fault="none": old_lag(ME, fault)])


@BOTH_VERSIONS
def test_polynomial_inputs_are_integrated(write, package):
    with Single(write(package()), {"u": 0.0}, interface=ME) as single:
        for number in range(10):
            time = number / 5
            single.follow("u", time**2, 2 * time, 2.0)
            single.advance_to((number + 1) / 5)
        assert single["y"] == pytest.approx(2 - math.exp(-2), abs=1e-6)


@BOTH_VERSIONS
@pytest.mark.parametrize("plain", [False, True])
def test_state_and_time_events(write, package, plain):
    half = math.log(2)  # the time from 0 to 0.5, until the lag doubles at the time 2
    third = 2 + 2 * (3 * half - 2)
    with Single(write(package("saw")), {"u": 1.0}, values={"y0": 0.0}, interface=ME, plain=plain) as single:
        assert single.participant.next_event == (math.inf if plain else 2.0)
        single.run(1.5, 2)
        assert single.events == pytest.approx([] if plain else [half, 2 * half, 2.0, third], abs=1e-6)
        assert single["y"] == pytest.approx(1 - math.exp(-(3 - third) / 2), abs=1e-6)


def test_a_parameter_is_tuned_in_an_event(write):
    with Single(write(lag()), interface=ME) as single:
        single.run(1.0, 1)
        single.write("T", 2.0)
        assert single.run(1.0, 1)[0, 0] == pytest.approx(math.exp(-1.5), abs=1e-6)


def without_fmu_state():
    package = lag().edited(
        '<ModelExchange modelIdentifier="Lag" canGetAndSetFMUstate="true" canSerializeFMUstate="true"/>',
        '<ModelExchange modelIdentifier="Lag" completedIntegratorStepNotNeeded="true"/>',
    )
    return (
        package.edited('Indicators="1"', 'Indicators="0"')
        .edited('"discrete"', '"fixed"')
        .edited('"tunable"', '"fixed"')
    )


@pytest.mark.parametrize("package", [lambda: lag("saw"), without_fmu_state])
def test_rollback_replays_exactly(write, package):
    with Single(write(package()), {"u": 1.0}, values={"y0": 0.0}, interface=ME) as single:
        single.run(0.25, 2)
        single.participant.save()
        snapshot = single.participant.snapshot()
        expected = single.run(0.3, 8)
        for go_back in (single.participant.restore, lambda: single.participant.resume(snapshot)):
            go_back()
            single.time = 0.5
            assert np.array_equal(single.run(0.3, 8), expected)


def test_there_is_no_rollback_where_it_could_not_be_exact(write):
    package = without_fmu_state().edited(' completedIntegratorStepNotNeeded="true"', "")
    with Single(write(package), interface=ME) as single:
        assert not single.participant.description.capabilities.rollback


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("error GetDerivatives 0.5", r"(?s)error in fmi2GetDerivatives at t = 0\.[45].*x=1\.5 y"),
        ("explode", r"cannot be integrated .* at t = (0\.9999|1)"),
        ("restless", "did not settle"),
    ],
)
def test_failures_name_their_cause_and_time(write, fault, words):
    with pytest.raises(RunError, match=words), Single(write(lag(fault)), interface=ME) as single:
        single.run(2.0, 1)
