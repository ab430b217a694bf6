"""Laws with corners, steps and rebounds, which an integrator may leap over or never get past."""

import math

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from scipy.integrate import solve_ivp
from support.fmu_instance import instance_of
from support.sheets import model_with
from support.small_models import GRAVITY
from wetend.modeling import (
    Output,
    Parameter,
    Variable,
    der,
    exp,
    if_else,
    interpolate,
    log,
    maximum,
    pre,
    reinit,
    sample,
    sign,
    sin,
    steady_state,
    tanh,
    time,
    when,
)


def after_one_step(model, stop, *names, tolerance=1e-7):
    with instance_of(model) as fmu:
        fmu.start(tolerance)
        values = fmu.trace([stop], *names)[:, 0]
        assert fmu.messages == []
    return values


def test_pulses_in_time_are_not_leapt_over():
    def equations(m):
        yield m.wave == sin(2 * math.pi * time)
        yield der(m.area) == [
            interpolate(time, [53.0, 53.01, 53.02], [0, 100, 0]),
            interpolate(time % 10, m.points, [0, 10, 0]),
            maximum(0, 1 - abs(time - 70.3)),
            if_else(abs(time - 80.6) < 0.01, 50, 0),
            maximum(m.wave - 0.9, 0),
            sign(m.wave - 0.99) + 1,
        ]

    model = model_with(
        equations, wave=Variable(), area=Output(0.0, shape=6), points=Parameter([3.0, 3.1, 3.2])
    )
    crest = math.acos(0.9)
    areas = [1, 10, 1, 1, 100 * (math.sin(crest) - 0.9 * crest) / math.pi, 200 * math.acos(0.99) / math.pi]
    assert after_one_step(model, 100, *(f"area[{i}]" for i in range(6))) == pytest.approx(areas, rel=1e-4)


def test_a_diode_conducts_at_every_crest():
    def charging(t, voltage, exp=np.exp, sin=np.sin):
        return 1e-9 * exp((10 * sin(100 * math.pi * t) - voltage) / 0.025) - voltage / 10

    model = model_with(lambda m: [der(m.v) == charging(time, m.v, exp, sin)], v=Output(9.4))
    expected = solve_ivp(charging, (0, 0.4), [9.4], "LSODA", max_step=2e-4, rtol=1e-9, atol=1e-9).y[0, -1]
    assert after_one_step(model, 0.4, "v") == pytest.approx([expected], abs=1e-4)


@pytest.mark.parametrize("curvature", [0, 1e-9], ids=["explicit", "implicit"])
def test_a_mass_on_a_belt_sticks_and_then_swings_about_where_it_slipped(curvature):
    def equations(m):
        yield [der(m.x) == m.v, der(m.v) + curvature * der(m.v) ** 3 == -m.x - sign(m.v - 0.1)]

    model = model_with(equations, x=Output(0.0), v=Output(0.1))
    assert after_one_step(model, 9, "x", "v") == pytest.approx([0.9, 0.1], abs=1e-7)
    assert after_one_step(model, 100, "x") == pytest.approx([1 + 0.1 * math.sin(90)], abs=1e-5)


def test_a_sliding_mode_follows_its_surface():
    def equations(m):
        yield der(m.x) == -3 * sign(m.x - sin(time)) + sin(3 * time)

    assert after_one_step(model_with(equations, x=Output(1.0)), 50, "x") == pytest.approx(
        [math.sin(50)], abs=1e-7
    )


def test_very_stiff_friction_breaks_loose_as_a_step_does():
    def equations(m):
        yield [der(m.x) == m.v, der(m.v) == 1.5 * sin(time) - tanh(m.v / 1e-6)]

    loose = math.asin(1 / 1.5)
    speed = 1.5 * (math.cos(loose) - math.cos(3)) - (3 - loose)
    model = model_with(equations, x=Output(0.0), v=Output(0.0))
    with instance_of(model) as fmu:
        fmu.start(1e-6)
        speeds = fmu.trace(3 + 2 * math.pi * np.arange(10), "v")[0]
    assert speeds == pytest.approx(speed, abs=1e-3)


@pytest.mark.parametrize("bounce", [0.1, 0.8])
def test_a_ball_that_comes_to_rest_stops_the_run_and_does_not_fall_through(bounce):
    def equations(m):
        yield [der(m.height) == m.speed, der(m.speed) == -GRAVITY]
        yield when(m.height <= 0, reinit(m.speed, -m.bounce * m.speed))

    at_rest = math.sqrt(2 / GRAVITY) * (1 + bounce) / (1 - bounce)
    with instance_of(
        model_with(equations, height=Output(1.0), speed=Output(0.0), bounce=Parameter(0.5))
    ) as fmu:
        fmu["bounce"] = bounce
        fmu.start()
        with pytest.raises(FMICallException):
            fmu.step_to(20)
        assert "height <= 0 crowd without end" in fmu.messages[0]
        assert at_rest <= fmu["time"] < at_rest + 0.05


def test_a_ball_with_a_state_of_rest_stays_on_the_floor():
    def equations(m):
        yield [der(m.height) == m.speed, der(m.speed) == if_else(m.flying, -GRAVITY, 0)]
        rebound = reinit(m.speed, if_else(m.flying, -0.8 * m.speed, 0))
        yield when(m.height < 0, m.flying == (m.speed < -0.01), rebound)

    model = model_with(equations, height=Output(1.0), speed=Output(0.0), flying=Variable(True))
    assert after_one_step(model, 20, "height", "speed") == pytest.approx([0, 0], abs=1e-8)


def test_a_step_after_the_start_finds_the_steady_state_from_before_it():
    def equations(m):
        yield der(m.x) == if_else(time > 0, 1, 0) - m.x
        yield when(time > 0, m.has_fired == 1)

    model = model_with(equations, lambda m: [steady_state()], x=Output(5.0), has_fired=Output(0))
    assert after_one_step(model, 1, "x", "has_fired") == pytest.approx([1 - 1 / math.e, 1])


def test_ticks_that_only_rounding_parts_are_one_event_and_their_interval_is_fixed():
    def equations(m):
        yield when(sample(m.interval), m.fast == pre(m.fast) + 1)
        yield when(sample(0.3), m.seen == pre(m.seen) + m.fast)

    model = model_with(equations, interval=Parameter(0.1, "s"), fast=Output(0), seen=Output(0))
    assert after_one_step(model, 30.05, "seen") == [sum(3 * k + 1 for k in range(101))]
    with instance_of(model) as fmu:
        assert fmu.variables["interval"].variability == "fixed"


def test_a_power_with_a_parameter_for_its_exponent_may_come_to_zero():
    def equations(m):
        yield der(m.level) == -0.1 * m.level**m.exponent
        yield m.is_real == if_else(log(10 - time) > -100, 1, 0)

    model = model_with(equations, level=Output(1.0), exponent=Parameter(0.5), is_real=Output(1))
    assert after_one_step(model, 40, "level", "is_real") == pytest.approx([0, 0], abs=1e-6)
