"""Time delay and plug flow."""

import math

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from support.fmu_instance import instance_of
from support.small_models import Pipe
from wetend.modeling import Input, Model, Output, Parameter, cos, delay, der, exp, plug_flow, sin, time


class Feedback(Model):
    lag = Parameter(1.0)
    x = Output(1.0)

    def equations(self):
        yield der(self.x) == -delay(self.x, self.lag)


def by_the_method_of_steps(t, lag):
    return sum(
        (-1) ** k * (t - (k - 1) * lag) ** k / math.factorial(k) for k in range(min(int(t / lag) + 2, 60))
    )


@pytest.mark.parametrize("lag", [1.0, 0.013])
@pytest.mark.parametrize("step_count", [1, 400])
def test_a_delay_equation_matches_the_method_of_steps(lag, step_count):
    with instance_of(Feedback(lag=lag)) as fmu:
        fmu.start(1e-8)
        fmu.trace(np.linspace(0, 6, step_count + 1)[1:])
        assert fmu["x"] == pytest.approx(by_the_method_of_steps(6, lag), abs=2e-7)


def test_a_delay_must_be_positive_and_cannot_be_tuned():
    with instance_of(Feedback(lag=0.0)) as fmu:
        assert fmu.variables["lag"].variability == "fixed"
        with pytest.raises(FMICallException):
            fmu.start()
        assert "positive" in fmu.messages[0]


def test_a_narrow_pulse_survives_a_long_delay_in_one_step():
    class Echo(Model):
        u = Input(0.0)
        area = Output(0.0)

        def equations(self):
            yield der(self.area) == delay(self.u * exp(-(((time - 1) / 0.1) ** 2)), 500.0)

    with instance_of(Echo(u=1.0)) as fmu:
        fmu.start(1e-8)
        fmu.trace([*np.linspace(0.1, 2, 20), 1000.0])
        assert fmu["area"] == pytest.approx(0.1 * math.sqrt(math.pi), abs=1e-6)


def assert_front(fmu, name, at, before, after):
    assert fmu.trace([at - 1e-7, at + 1e-7], name)[0] == pytest.approx([before, after], abs=1e-9)


def test_a_front_leaves_sharp_after_one_volume_of_varying_flow():
    with instance_of(Pipe(flow=0.5)) as fmu:
        fmu.start(1e-9)
        fmu.step_to(1.0)
        fmu["feed_a"] = 1.0
        fmu.fmu.setRealInputDerivatives(fmu.references("flow"), [1], [0.5])
        fmu.step_to(2.0)  # 0.75 volumes have passed, and the flow stays at 1
        assert_front(fmu, "at_b", 2.25, 0.0, 1.0)


def test_fronts_wait_through_a_stop_and_come_back_out_in_reverse_order():
    with instance_of(Pipe(flow=0.5, feed_a=1.0, feed_b=7.0)) as fmu:
        fmu.start()
        fmu.step_to(0.5)
        fmu["feed_a"] = 2.0
        fmu.step_to(1.5)
        fmu["flow"] = 0.0
        fmu.step_to(10.0)
        fmu["flow"] = -0.25
        assert_front(fmu, "at_a", 12.0, 2.0, 1.0)
        assert_front(fmu, "at_a", 13.0, 1.0, 0.0)
        assert_front(fmu, "at_a", 14.0, 0.0, 7.0)


def test_solids_balance_through_steps_reversals_and_stops():
    random = np.random.default_rng(5)
    with instance_of(Pipe(ripple=0.5)) as fmu:
        fmu.start()
        for end in np.cumsum(random.uniform(0.05, 1.5, 60)):
            fmu["feed_a"], fmu["feed_b"] = random.uniform(0, 2, 2)
            fmu["flow"] = random.choice([0.0, random.uniform(-1, 1.5)], p=[0.15, 0.85])
            fmu.fmu.setRealInputDerivatives(
                fmu.references("flow"), [1], [random.choice([0.0, random.normal()])]
            )
            fmu.step_to(end)
        fmu["feed_a"], fmu["flow"] = 0.0, 1.0
        fmu.step_to(fmu.time + 2)  # flushed clean, as it began
        assert abs(fmu["solids"]) < 1e-6 * fmu["throughput"]


def test_a_smooth_profile_returns_under_a_flow_that_swings_through_zero():
    class Sloshing(Model):
        leaving = Output(0.0)

        def equations(self):
            yield self.leaving == plug_flow(0.4 * cos(time), sin(2 * time), 0.0, 0.0).a

    # The position is 0.4 sin t, so what leaves at t in (pi/2, pi) entered at pi - t.
    times = np.linspace(1.7, 3.1, 15)
    with instance_of(Sloshing()) as fmu:
        fmu.start(1e-8)
        assert fmu.trace(times, "leaving")[0] == pytest.approx(np.sin(2 * (math.pi - times)), abs=1e-6)


def test_short_steps_do_not_swell_the_history():
    def saved_bytes(step_count):
        with instance_of(Pipe(flow=0.1, feed_a=1.0, ripple=0.5)) as fmu:
            fmu.start(1e-5)
            fmu.trace(np.linspace(0, 12, step_count + 1)[1:])
            return len(fmu.fmu.serializeFMUState(fmu.fmu.getFMUState()))

    assert saved_bytes(10_000) < 4 * saved_bytes(10)


def test_a_small_signal_is_delayed_as_accurately_as_a_large_one():
    class Faint(Model):
        declared = Output(0.0, nominal=1e-8)
        late = Output(0.0, shape=2)

        def equations(self):
            yield self.declared == 1e-8 * cos(5 * time)
            yield [
                self.late[0] == delay(self.declared, 3.0),
                self.late[1] == delay(1e-8 * sin(5 * time), 3.0),
            ]

    with instance_of(Faint()) as fmu:
        fmu.start()
        late = fmu.trace([50.0], "late[0]", "late[1]")[:, 0]
    assert 1e8 * late == pytest.approx([math.cos(235), math.sin(235)], abs=1e-5)
