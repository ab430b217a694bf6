"""What ends a run early, and what the user is then told."""

import numpy as np
import pytest
from support.probes import probe, traced_steps
from support.systems import oscillator
from wetend.master import Interrupted, Observers, SimulationError, System
from wetend.modeling import Component, Output


def troubled(declares=None, **troubles):
    system = System()
    system.add("bad", probe("Trouble", **(declares or {})), parameters={"u": 1.0, **troubles})
    system.add("lag", probe("Lag"))
    system.connect("bad.y", "lag.u")
    return system


def failure_of(system, **settings):
    with pytest.raises(SimulationError) as caught:
        system.simulate(**settings)
    assert caught.value.result.status == "failed"
    return str(caught.value), caught.value.result


def test_a_failing_step_names_component_and_time_and_keeps_the_rows():
    message, result = failure_of(troubled(fail_at=0.55), stop=1, step=0.1)
    assert "'bad'" in message
    assert "t = 0.5 s" in message
    assert result["bad.y"] == pytest.approx(np.arange(6) / 10)


def test_nan_on_a_connection_stops_the_run_with_source_and_time():
    message, result = failure_of(troubled(nan_at=0.55), stop=1, step=0.1)
    assert "'bad.y' is nan at t = 0.6 s, and would feed 'lag.u'" in message
    assert np.isfinite(result["lag.y"]).all()


def test_nan_that_is_only_recorded_is_a_warning():
    system = System()
    system.add("bad", probe("Trouble"), parameters={"nan_at": 0.55})
    result = system.simulate(stop=1, step=0.1)
    assert result.warnings == ("'bad.y' is nan at t = 0.6 s. It feeds nothing, so the run went on.",)


@pytest.mark.parametrize("settings", [{}, {"step": 0.1}], ids=str)
def test_a_discard_is_retried_with_shorter_steps(trace, settings):
    result = troubled(longest=0.004).simulate(stop=1, **settings)
    assert result["bad.y"][-1] == pytest.approx(1.0)
    assert traced_steps(trace, "bad")[1].max() > 0.004


def test_a_discard_without_rollback_is_reported():
    message, _ = failure_of(troubled({"rollback": False}, longest=0.04), stop=1, step=0.1)
    assert "'bad' discarded the step of 0.1 s from t = 0 s" in message


@pytest.mark.parametrize("settings", [{}, {"step": 0.1}, {"output_interval": 0.25}], ids=str)
def test_an_fmu_that_asks_to_stop_ends_the_run_at_its_time(settings):
    result = troubled(stop_at=0.6543).simulate(stop=1, **settings)
    assert (result.status, result.end_time, result["time"][-1]) == ("ok", 0.6543, 0.6543)
    assert result["bad.y"][-1] == pytest.approx(0.6543)
    assert result.message == "'bad' asked to stop at t = 0.6543 s."


def test_a_coupling_that_diverges_is_stopped_and_named():
    system = oscillator(b={"dc": 500.0}).system
    message, result = failure_of(system, stop=1000, step=0.05, inputs="hold", scheme="jacobi")
    assert "The coupling diverges" in message
    assert "Use a tolerance" in message
    assert np.isfinite(result["a.x"]).all()


@pytest.mark.parametrize("rollback", [True, False])
def test_a_noisy_output_does_not_stall_the_run(rollback):
    system = System()
    system.add("bad", probe("Trouble", rollback=rollback), parameters={"u": 1.0, "noise": 0.01})
    result = system.simulate(stop=1, record=["bad.noisy"])
    assert result.steps.accepted < 10_000
    assert "taken for noise" in " ".join(result.warnings)


class Faulty(Component):
    sample_time = 0.1
    y = Output(0.0)

    def step(self, time, dt):
        self.y = 1 / (3 - round(10 * time))


def test_an_exception_in_a_component_gives_its_place_and_cause():
    system = System()
    system.add("mine", Faulty())
    with pytest.raises(
        SimulationError, match=r"'mine' failed at t = 0.3 s \(in step, test_failures"
    ) as caught:
        system.simulate(stop=1)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_ctrl_c_keeps_the_rows_so_far():
    def press(time):
        raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        troubled().simulate(stop=1e4, step=1e-3, observers=Observers(progress=press))
    result = caught.value.result
    assert result.status == "interrupted"
    assert 0 < result["time"][-1] == result.end_time < 1e4


def test_the_time_limit_ends_a_run():
    message, _ = failure_of(troubled(), stop=1e7, step=1e-3, record=[], inputs="hold", time_limit=0.05)
    assert "time limit of 0.05 s" in message


class Restless(Component):
    sample_time = 1.0
    y = Output(0.0)

    def step(self, time, dt):
        self.wake(time)

    def wake(self, time):
        self.wake_at(time + 1e-13)


def test_events_without_end_stop_the_run():
    system = System()
    system.add("mine", Restless())
    message, _ = failure_of(system, stop=2, record=[])
    assert "stalled" in message
    assert "of mine" in message


class Careless(Component):
    sample_time = 1.0
    output, spare = Output(0.0), Output(0.0)

    def step(self, time, dt):
        self.ouput = self.scratch = time


def test_a_misspelt_output_is_pointed_out():
    system = System()
    system.add("mine", Careless())
    (warning,) = system.simulate(stop=2).warnings
    assert "sets 'ouput', which is not declared, but not the output 'output'" in warning


class Cancelling(Component):
    zero, huge = Output(0.0), Output(1.7e308)

    def step(self, time, dt):
        self.zero = (1e4 + time) - 1e4 - time


def test_rounding_noise_around_zero_does_not_stall_the_run():
    system = System()
    system.add("mine", Cancelling())
    system.add("lag", probe("Lag"), parameters={"T": 1e30})
    system.connect("mine.huge", "lag.u", gain=1e-300)
    result = system.simulate(stop=100)
    assert result.steps.accepted < 1000
    assert "'mine.zero' were taken for noise around zero" in result.warnings[0]
    assert (result["mine.huge"] == 1.7e308).all()


def test_growth_too_brief_to_stop_the_run_draws_a_warning():
    result = oscillator(derivatives=True).system.simulate(stop=8, step=0.5)
    assert np.abs(result["a.x"]).max() > 1e3
    assert "may diverge" in result.warnings[0]
