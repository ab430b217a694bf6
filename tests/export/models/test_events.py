"""State events, time events and checks."""

import math

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from support.fmu_instance import instance_of
from support.small_models import GRAVITY, Ball, Sampler
from wetend.modeling import Input, Model, Output, Parameter, der, if_else, pre, require, sin, time, when


@pytest.mark.parametrize("fmi", [2, 3])
@pytest.mark.parametrize("step_count", [1, 7, 300])
def test_bounces_do_not_depend_on_the_importers_steps(fmi, step_count):
    first = math.sqrt(2 / GRAVITY)
    impacts = first * (1 + 2 * np.cumsum([0, *(0.8 ** np.arange(1, 20))]))
    hits = int(np.sum(impacts < 3))
    flight = 3 - impacts[hits - 1]
    with instance_of(Ball(), fmi) as fmu:
        fmu.start()
        fmu.trace(np.linspace(0, 3, step_count + 1)[1:])
        assert fmu["hits"] == hits
        assert fmu["height"] == pytest.approx(GRAVITY * flight * (first * 0.8**hits - flight / 2), abs=1e-7)


def test_brief_crossings_are_found_although_no_state_asks_for_short_steps():
    class Peaks(Model):
        count = Output(0)

        def equations(self):
            yield when(sin(time) > 0.999, self.count == pre(self.count) + 1)

    with instance_of(Peaks()) as fmu:
        fmu.start()
        fmu.step_to(200 * math.pi)
        assert fmu["count"] == 100


@pytest.mark.parametrize("step", [0.03, 0.1, 0.35, 2.1])
def test_ticks_keep_their_own_times(step):
    with instance_of(Sampler()) as fmu:
        fmu.start()
        now = 0.0
        while now < 2.09:
            now += step  # summed, as many importers do
            fmu.step_to(now)
        assert fmu["ticks"] == 20  # the tick at the end waits for the next step
        assert fmu["area"] == pytest.approx(0.01 * sum(range(21)), abs=1e-9)
        assert fmu["wetend_next_event"] == pytest.approx(2.1, abs=1e-12)


def test_a_tick_at_a_communication_point_sees_the_input_set_there():
    with instance_of(Sampler()) as fmu:
        fmu.start()
        fmu.step_to(0.1)
        fmu["u"] = 5.0
        assert fmu["held"] == 0
        fmu.step_to(0.15)
        assert fmu["held"] == pytest.approx(5.1)


class Threshold(Model):
    limit = Parameter(1.0)
    u = Input(0.0)
    y = Output(0.0)
    rises = Output(0)

    def equations(self):
        yield self.y == if_else(self.u >= 2 * self.limit, 1.0, 0.0)
        yield when(self.u >= 2 * self.limit, self.rises == pre(self.rises) + 1)


def test_inputs_and_parameters_switch_conditions_but_reading_fires_nothing():
    with instance_of(Threshold()) as fmu:
        fmu.start()
        fmu["u"] = 2.0
        assert (fmu["y"], fmu["rises"]) == (1, 0)
        fmu.step_to(1)
        assert (fmu["y"], fmu["rises"]) == (1, 1)
        fmu["limit"] = 1.5
        fmu.step_to(2)
        assert (fmu["y"], fmu["rises"]) == (0, 1)
        fmu.fmu.setRealInputDerivatives(fmu.references("u"), [1], [2.0])
        fmu.step_to(3)
        assert (fmu["y"], fmu["rises"]) == (1, 2)


def test_chatter_is_reported_with_its_condition():
    class Sliding(Model):
        x = Output(1.0)

        def equations(self):
            yield der(self.x) == if_else(self.x > 0, -1.0, 1.0)

    with instance_of(Sliding()) as fmu:
        fmu.start()
        with pytest.raises(FMICallException):
            fmu.step_to(2)
        assert "chatters at t = 1.0" in fmu.messages[0]
        assert "x" in fmu.messages[0].split("chatters")[0]


class Draining(Model):
    level = Output(1.0)

    def equations(self):
        yield der(self.level) == -0.25
        yield require(self.level > 0.5, "Below 50 % (#2).", fatal=False)
        yield require(self.level > 0, "The tank ran dry.")


@pytest.mark.parametrize(("fmi", "warning"), [(2, "Below 50 %% (##2)."), (3, "Below 50 % (##2).")])
def test_checks_warn_once_and_stop_at_the_moment_they_fail(fmi, warning):
    with instance_of(Draining(), fmi) as fmu:
        fmu.start()
        fmu.trace([3.0, 3.5])
        assert len(fmu.messages) == 1
        assert warning in fmu.messages[0]
        with pytest.raises(FMICallException):
            fmu.step_to(100)
        assert "Draining: The tank ran dry." in fmu.messages[1]
        assert fmu["time"] == pytest.approx(4.0, abs=1e-6)
