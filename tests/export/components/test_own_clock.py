"""A component's FMU under FMPy alone: its clock, and each capability that it declares."""

import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from support.fmu_instance import instance_of
from support.own_components import Counter, Divider, Pulser
from support.ticks import ticks
from wetend.export import export_fmu
from wetend.modeling.noise import NoiseStream
from wetend.python_components import PI, Sensor, Step

both_versions = pytest.mark.parametrize("fmi", [2, 3])


@pytest.fixture
def exported(tmp_path):
    return lambda component, fmi=2: export_fmu(component, tmp_path / "one.fmu", fmi=fmi, check=False).path


@both_versions
@pytest.mark.parametrize("step", [0.013, 0.1, 0.25, 1.7])
def test_ticks_fall_at_their_own_times_whatever_the_steps(exported, fmi, step):
    with instance_of(exported(Counter(sample_offset=0.05), fmi)) as fmu:
        fmu.start(start=2.0)
        for count in range(1, 30):
            fmu.step_to(2.0 + count * step)
            before_now = [tick for tick in range(600) if 50 + 100 * tick < round(1000 * count * step)]
            assert fmu["ticks"] == len(before_now)
            assert fmu["last_tick"] == ((205 + 10 * before_now[-1]) / 100 if before_now else -1.0)
            assert fmu["wetend_next_event"] == (205 + 10 * len(before_now)) / 100


@both_versions
def test_a_tick_sees_the_input_set_at_its_own_time_however_the_importer_sums_time(exported, fmi):
    with instance_of(exported(Counter(), fmi)) as fmu:
        fmu.start()
        time = 0.0
        for count in range(1, 2001):
            fmu["input"] = float(count)
            time += 0.1
            fmu.step_to(time)
        assert (fmu["ticks"], fmu["total"]) == (2000, 2000 * 2001 / 2)


def test_event_mode_returns_early_at_each_tick_and_wake_up(exported):
    with instance_of(exported(Pulser(), 3), eventModeUsed=True, earlyReturnAllowed=True) as fmu:
        fmu.start()
        seen = []
        while fmu.time < 2.5:
            fmu["input"] = 5.0 + fmu.time
            fmu.fmu.updateDiscreteStates()
            noise = fmu["history"]
            assert np.array_equal(fmu["history"], noise), "reading must not advance it"
            seen.append((fmu.time, fmu["output"]))
            fmu.fmu.enterStepMode()
            fmu.step_to(2.5)
            fmu.fmu.enterEventMode()
    assert seen == [(0.0, 5.0), (0.3, 0.0), (1.0, 6.0), (1.3, 0.0), (2.0, 7.0), (2.3, 0.0)]


@both_versions
def test_fmpy_simulates_the_pi_as_python_steps_it(exported, fmi):
    values = {"gain": 2.0, "integral_time": 3.0, "sample_time": 0.5, "maximum": 4.0, "setpoint": 1.0}
    times = np.arange(41) * 0.5
    signal = np.array(list(zip(times, np.sin(times), strict=True)), [("time", float), ("measurement", float)])
    path = str(exported(PI(**values), fmi))
    result = fmpy.simulate_fmu(path, stop_time=20, output_interval=0.5, input=signal)
    expected = ticks(PI(**values), measurement=np.sin(times).tolist())
    np.testing.assert_allclose(result["output"][1:], expected[:-1], rtol=1e-12)


@both_versions
def test_saved_and_serialised_states_hold_the_clock_and_the_noise(exported, fmi):
    path = exported(Pulser(seed=4), fmi)
    last = "history" if fmi == 3 else "history[0]"
    with instance_of(path) as first, instance_of(path) as second:
        first.start()
        first.step_to(1.1)
        if fmi == 2:
            state = first.fmu.getFMUstate()
            restore, data = first.fmu.setFMUstate, first.fmu.serializeFMUstate(state)
            second.fmu.setFMUstate(second.fmu.deSerializeFMUstate(data))
        else:
            state = first.fmu.getFMUState()
            restore, data = first.fmu.setFMUState, first.fmu.serializeFMUState(state)
            second.fmu.setFMUState(second.fmu.deserializeFMUState(data))
        stream = NoiseStream(4)
        third = [stream.normal() for _ in range(3)][-1]
        for fmu in (first, second, first):
            fmu.time = 1.1
            assert fmu.trace([1.2, 1.4, 2.1], "output").tolist() == [[1.0, 0.0, 1.0]]
            assert np.ravel(fmu[last])[0] == pytest.approx(third, rel=1e-12)
            restore(state)


@both_versions
def test_start_values_tuning_and_reset(exported, fmi):
    with instance_of(exported(Counter(input=2.0, total=10.0), fmi)) as fmu:
        fmu["sample_time"], fmu["total"] = 0.5, 100.0
        fmu.start()
        fmu.step_to(1.0)
        fmu["weight"] = 3.0
        fmu.step_to(2.0)
        assert fmu["total"] == 100 + 2 * 2 + 2 * 6
        fmu.fmu.reset()
        fmu.start()
        fmu.step_to(1.0)
        assert fmu["total"] == 10 + 10 * 2


def test_an_unclocked_component_shows_both_sides_of_its_jump(exported):
    with instance_of(exported(Step(at=1.0, final=3.0))) as fmu:
        fmu.start()
        assert fmu.trace([0.5, 1.0, 1.001], "output").tolist() == [[0.0, 0.0, 3.0]]


@both_versions
def test_an_exception_is_an_fmi_error_with_its_message(exported, fmi):
    with instance_of(exported(Divider(), fmi)) as fmu:
        fmu.start()
        fmu["débit"] = -2.0
        fmu.step_to(1.0)
        assert fmu["double"] == -0.5
        fmu["débit"] = 0.0
        with pytest.raises(FMICallException, match=r"\(error\)"):
            fmu.step_to(2.0)
    assert fmu.messages[0].replace("%%", "%") == "100% of -2 is negative"
    assert "ZeroDivisionError: division by zero (own_components.py, line" in fmu.messages[1]


@pytest.mark.parametrize(
    ("component", "name", "value", "message"),
    [
        (PI(maximum=1.0), "minimum", 2.0, "PI.minimum (2) is above its maximum (1)"),
        (PI(), "sample_time", 0.0, "sample_time must be positive"),
        (Sensor(delay=2.0), "delay", 3.0, "delay must be at most 2"),
    ],
)
def test_values_that_the_component_would_refuse_are_refused(exported, component, name, value, message):
    with instance_of(exported(component)) as fmu, pytest.raises(FMICallException):
        fmu[name] = value
        fmu.start()
    assert message in fmu.messages[0]


def test_text_stays_text(tmp_path):
    path = export_fmu(Divider(), tmp_path / "one.fmu").path
    description = fmpy.read_model_description(path)
    assert description.description == Divider.__doc__
    assert {v.name: v.description for v in description.modelVariables}["débit"] == Divider.débit.meaning
    assert "&lt;tags&gt; &amp; accents" in zipfile.ZipFile(path).read("documentation/index.html").decode()
