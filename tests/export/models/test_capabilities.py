"""Each capability that the model description declares, under FMPy."""

import math
from ctypes import c_uint32
from dataclasses import replace

import fmpy
import numpy as np
import pytest
from fmpy import fmi3
from fmpy.fmi1 import FMICallException
from support.fmu_instance import built, instance_of
from support.small_models import GRAVITY, Ball, Cubic, Everything, Lag, Sampler
from wetend.export.equations import model_source
from wetend.export.packaging import FmuOptions, cached_fmu
from wetend.foundation import InputError
from wetend.modeling.flattening import flatten
from wetend.modeling.reduction import reduce_model

both_versions = pytest.mark.parametrize("fmi", [2, 3])
SHOWN = ("z", "late", "count", "is_high")
LATER = np.linspace(1.3, 4.0, 10)


@both_versions
def test_rollback_repeats_every_bit_after_any_detour(fmi):
    with instance_of(Everything(), fmi) as fmu:
        fmu.start()
        fmu.trace([0.4, 1.1])
        saved = fmu.fmu.getFMUState()
        first = fmu.trace(LATER, *SHOWN)
        for detour in (-30.0, 8.0):
            fmu["u"] = detour
            fmu.step_to(fmu.time + 2)
            fmu.fmu.setFMUState(saved)
            fmu.time = 1.1
            assert np.array_equal(fmu.trace(LATER, *SHOWN), first)
        fmu.fmu.freeFMUState(saved)


@both_versions
def test_a_serialised_state_continues_in_another_instance(fmi):
    with instance_of(Everything(), fmi) as fmu, instance_of(Everything(), fmi) as other:
        fmu["u"] = 1.5
        fmu.start()
        fmu.step_to(1.1)
        data = fmu.fmu.serializeFMUState(fmu.fmu.getFMUState())
        other.fmu.setFMUState(other.fmu.deserializeFMUState(data))
        other.time = 1.1
        assert np.array_equal(other.trace(LATER, *SHOWN), fmu.trace(LATER, *SHOWN))


@pytest.mark.parametrize(
    "spoil", [lambda data: data[:-8], lambda data: data[:99] + b"?" + data[100:], lambda _: b"x"]
)
def test_a_damaged_state_is_refused(spoil):
    with instance_of(Everything()) as fmu:
        fmu.start()
        data = fmu.fmu.serializeFMUState(fmu.fmu.getFMUState())
        with pytest.raises(FMICallException):
            fmu.fmu.deserializeFMUState(spoil(data))
        assert "damaged" in fmu.messages[0]


def test_a_state_outlasts_a_change_in_the_generated_code_but_fits_no_other_model():
    class Twin(Lag):
        pass

    source = model_source(reduce_model(flatten(Lag())))
    regenerated = cached_fmu(replace(source, code=source.code + "/* a later release */"), FmuOptions())
    with instance_of(Lag()) as fmu, instance_of(regenerated) as later, instance_of(Twin()) as other:
        fmu["time_constant"] = 0.5
        fmu.start()
        fmu.step_to(1.0)
        data = fmu.fmu.serializeFMUState(fmu.fmu.getFMUState())
        assert later.description.guid != fmu.description.guid
        later.fmu.setFMUState(later.fmu.deserializeFMUState(data))
        later.time = 1.0
        assert later.trace([2.0], "x")[0] == pytest.approx(1 - math.exp(-4), abs=1e-6)
        with pytest.raises(FMICallException):
            other.fmu.deserializeFMUState(data)


@both_versions
def test_reset_and_restore_recover_from_an_error(fmi):
    with instance_of(Everything(), fmi) as fmu:
        fmu.start()
        saved = fmu.fmu.getFMUState()
        first = fmu.trace(LATER, *SHOWN)
        for recover in (lambda: fmu.fmu.setFMUState(saved), lambda: (fmu.fmu.reset(), fmu.start())):
            fmu["u"] = 1e9
            with pytest.raises(FMICallException):
                fmu.step_to(9)
            recover()
            fmu.time = 0.0
            assert np.array_equal(fmu.trace(LATER, *SHOWN), first)


@both_versions
def test_two_instances_of_one_binary_share_nothing(fmi):
    with instance_of(Lag(), fmi) as fmu:
        first = fmu.fmu.component
        fmu.start()
        fmu.fmu.instantiate()
        second = fmu.fmu.component
        fmu["u"] = 3.0
        fmu.start()
        for end in (1.0, 2.0):
            for fmu.fmu.component, u in ((first, 1.0), (second, 3.0)):
                fmu.fmu.doStep(end - 1, 1.0)
                assert fmu["x"] == pytest.approx(u * (1 - math.exp(-end / 2)), abs=1e-6)
        fmu.fmu.component = first
        (fmu.fmu.fmi3FreeInstance if fmi == 3 else fmu.fmu.fmi2FreeInstance)(second)


@both_versions
def test_derivatives_pass_through_implicit_equations(fmi):
    with instance_of(Cubic(), fmi) as fmu:
        fmu.start()
        fmu.step_to(0.5)
        z = fmu["z"]
        slope = 1 / (3 * z**2 + 1)
        along = fmu.fmu.getDirectionalDerivative(
            fmu.references("z", "der(x)", "x"), fmu.references("u", "x"), [5, 2]
        )
        assert along == pytest.approx([3 * slope, 3 * slope, 2], rel=1e-9)
        in_time = fmu.fmu.getOutputDerivatives if fmi == 3 else fmu.fmu.getRealOutputDerivatives
        assert in_time(fmu.references("x", "z"), [1, 1]) == pytest.approx([z, -z * slope], rel=1e-9)


def test_output_derivatives_include_the_inputs_slope():
    with instance_of(Lag()) as fmu:
        fmu.start()
        fmu.fmu.setRealInputDerivatives(fmu.references("u"), [2], [1.0])
        fmu.step_to(2.0)
        expected = fmu["x"] * (3 - fmu["x"]) + 3 * 2
        assert fmu.fmu.getRealOutputDerivatives(fmu.references("y"), [1]) == pytest.approx([expected])


def test_derivatives_while_initialising_are_by_start_values():
    with instance_of(Lag(x=2.0)) as fmu:
        fmu.begin()
        along = fmu.fmu.getDirectionalDerivative(
            fmu.references("y", "der(x)"), fmu.references("x", "gain"), [1.0, 3.0]
        )
        assert along == pytest.approx([4.0, 1.0], rel=1e-7)
        assert fmu["y"] == 7


@both_versions
def test_only_tunable_parameters_change_during_a_run(fmi):
    with instance_of(Lag(), fmi) as fmu:
        fmu.start()
        fmu.step_to(1)
        fmu["time_constant"] = 0.5
        fmu.step_to(2)
        assert fmu["x"] == pytest.approx(1 - math.exp(-0.5 - 2), abs=1e-6)
        with pytest.raises(FMICallException):
            fmu["gain"] = 2.0
        assert "gain can be set only before" in fmu.messages[0]


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda fmu: fmu.__setitem__("time_constant", 0.0), "time_constant must be at least 1e-09, not 0"),
        (lambda fmu: fmu.__setitem__("u", math.nan), "The input u cannot be"),
        (lambda fmu: fmu.__setitem__("y", 1.0), "y is computed"),
        (lambda fmu: fmu.fmu.getReal([99]), "value reference 99"),
        (lambda fmu: fmu.fmu.getInteger(fmu.references("x")), "x is real, not integer"),
        (lambda fmu: fmu.fmu.doStep(0.0, 0.0), "longer than zero"),
        (lambda fmu: fmu.fmu.doStep(1.0, 1.0), "the last one ended at 0"),
        (lambda fmu: fmu.fmu.doStep(0.0, 11.0), "after the stop time"),
        (lambda fmu: fmu.fmu.enterInitializationMode(), "may not be called in Step Mode"),
    ],
)
def test_misuse_is_an_error_that_says_what_was_wrong(misuse, message):
    with instance_of(Lag()) as fmu:
        fmu.start(stop=10.0)
        with pytest.raises(FMICallException):
            misuse(fmu)
        assert message in fmu.messages[0]


def test_fmi3_arrays_travel_whole():
    with instance_of(Everything(), 3) as fmu:
        fmu["rates"] = [0.0, 2.0, 2.0]
        fmu["x"] = [4.0, 1.0, 1.0]
        fmu.start()
        fmu.step_to(1)
        x = fmu["x"]
        assert x[0] == 4
        assert x[1] == pytest.approx(x[2])
        assert x[1] != pytest.approx(1)
        with pytest.raises(FMICallException):
            fmu.fmu.getFloat64(fmu.references("x"), 2)


def leave_event_mode(fmu):
    outcome = fmu.fmu.updateDiscreteStates()
    fmu.fmu.enterStepMode()
    return outcome


def test_fmi3_returns_early_at_a_state_event_and_handles_it_in_event_mode():
    with instance_of(Ball(), 3, eventModeUsed=True, earlyReturnAllowed=True) as fmu:
        fmu.start()
        leave_event_mode(fmu)
        has_event, _, is_early, reached = fmu.step_to(1.0)
        assert (has_event, is_early) == (True, True)
        assert reached == pytest.approx(math.sqrt(2 / GRAVITY), abs=1e-9)
        assert fmu["speed"] == pytest.approx(-math.sqrt(2 * GRAVITY))
        fmu.fmu.enterEventMode()
        leave_event_mode(fmu)
        assert fmu["speed"] == pytest.approx(0.8 * math.sqrt(2 * GRAVITY))
        while fmu.step_to(1.0)[0]:  # the condition turns false again as the ball leaves the floor
            fmu.fmu.enterEventMode()
            leave_event_mode(fmu)
        assert (fmu.time, fmu["hits"]) == (1.0, 1)


def test_fmi3_announces_time_events():
    with instance_of(Sampler(), 3, eventModeUsed=True) as fmu:
        fmu.start()
        assert leave_event_mode(fmu)[-2:] == (True, 0.1)
        assert fmu.step_to(0.1)[0]
        fmu.fmu.enterEventMode()
        fmu["u"] = 2.0
        assert leave_event_mode(fmu)[-1] == pytest.approx(0.2)
        assert fmu["held"] == pytest.approx(2.1)


def with_intermediate_updates(fmu, names, update):
    """FMPy passes no intermediate variables, so the instance is made again with them."""
    fmu.fmu.fmi3FreeInstance(fmu.fmu.component)
    fmu.update = fmi3.fmi3IntermediateUpdateCallback(update)
    references = (c_uint32 * len(names))(*fmu.references(*names))
    fmu.fmu.component = fmu.fmu.fmi3InstantiateCoSimulation(
        b"tested", fmu.description.guid.encode(), None, False, False, False, True, references, len(names),
        None, fmi3.fmi3LogMessageCallback(), fmu.update,
    )  # fmt: skip


def test_fmi3_follows_the_importers_curve_shows_its_steps_and_stops_on_request():
    def exact(t):
        return (math.sin(5 * t) - 10 * math.cos(5 * t) + 10 * math.exp(-t / 2)) / 101

    seen = []

    def update(_, now, should_set, may_get, is_finished, may_return, wants_return, return_time):
        if should_set:
            fmu["u"] = math.sin(5 * now)
        if may_get and is_finished:
            seen.append(fmu["x"] - exact(now))
        wants_return[0], return_time[0] = may_return and now > 1, 3.0

    with instance_of(Lag(u=0.0), 3) as fmu:
        with_intermediate_updates(fmu, ["u", "x"], update)
        fmu.start()
        assert fmu.step_to(10.0)[2:] == (True, 3.0)
        assert fmu["x"] == pytest.approx(exact(3), abs=1e-6)
        assert len(seen) > 10
        assert np.abs(seen).max() < 1e-6


@both_versions
def test_model_exchange_under_cvode_agrees_with_co_simulation(fmi):
    path = built(Everything(has_history=False), fmi, model_exchange=True)
    ends = [
        fmpy.simulate_fmu(path, stop_time=2.9, fmi_type=kind, relative_tolerance=1e-9, output_interval=0.1)[
            -1
        ]
        for kind in ("ModelExchange", "CoSimulation")
    ]
    for name in ends[0].dtype.names:
        assert ends[0][name] == pytest.approx(ends[1][name], abs=1e-6)
    assert ends[0]["count"] == 12


@both_versions
def test_model_exchange_locates_state_events(fmi):
    result = fmpy.simulate_fmu(built(Ball(), fmi, model_exchange=True), stop_time=1, fmi_type="ModelExchange")
    assert result["time"][result["hits"] == 1][0] == pytest.approx(math.sqrt(2 / GRAVITY), abs=1e-6)


def test_a_model_with_history_is_refused_for_model_exchange():
    with pytest.raises(InputError, match="delays and plug flows"):
        built(Everything(), model_exchange=True)
