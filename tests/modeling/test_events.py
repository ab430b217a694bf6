"""The vocabulary of events, run as FMUs."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.sheets import model_with, simulated
from wetend.foundation.errors import RunError
from wetend.modeling import (
    Input,
    Output,
    Parameter,
    Variable,
    ceil,
    change,
    delay,
    der,
    floor,
    if_else,
    pre,
    reinit,
    require,
    sample,
    sqrt,
    steady_state,
    time,
    when,
)


def last_row(model, stop, *names, **options):
    return simulated(model, stop, record=names, **options).frame.iloc[-1]


def test_a_ball_bounces_at_the_times_of_free_fall():
    def equations(m):
        yield [der(m.height) == -m.falling, der(m.falling) == 9.81, m.speed == -m.falling]
        yield when(
            m.height < 0, reinit(m.speed, -0.8 * pre(m.speed)), m.hits == pre(m.hits) + 1, m.last == time
        )

    ball = model_with(
        equations, height=Output(1.0), falling=Variable(), speed=Output(), hits=Output(0), last=Output()
    )
    end = last_row(ball, 2.0, "hits", "last")
    assert end["hits"] == 3
    assert end["last"] == pytest.approx(math.sqrt(2 / 9.81) * (1 + 2 * 0.8 + 2 * 0.64), abs=1e-6)


def test_pre_makes_a_thermostat_with_hysteresis():
    def equations(m):
        yield m.heating == ((m.warmth < 1) | (pre(m.heating) & (m.warmth < 2)))
        yield der(m.warmth) == if_else(m.heating, 1, -0.5)

    thermostat = model_with(equations, warmth=Output(0.0), heating=Output(False))
    frame = simulated(thermostat, 7.0, record=["warmth"], output_interval=0.5).frame
    assert frame["warmth"].to_numpy() == pytest.approx(
        np.interp(frame["time"], [0, 2, 4, 5, 7], [0, 2, 1, 2, 1]), abs=1e-4
    )


def test_samples_start_at_once_and_actions_see_each_others_new_values():
    def equations(m):
        yield when(sample(m.interval), m.doubled == 2 * m.copy, m.earlier == pre(m.copy))
        yield m.copy == m.ticks + 0.0 * time
        yield when(sample(m.interval), m.ticks == pre(m.ticks) + 1)

    names = ("ticks", "doubled", "earlier")
    clock = model_with(
        equations, interval=Parameter(0.1), copy=Variable(), **{name: Output() for name in names}
    )
    assert last_row(clock, 0.95, *names)[list(names)].tolist() == [10, 20, 9]


def test_change_counts_an_inputs_jumps_and_the_first_when_wins():
    def equations(m):
        yield when(change(m.u), m.jumps == pre(m.jumps) + 1, m.winner == 1)
        yield when(change(m.u), m.winner == 2)

    counter = model_with(equations, u=Input(5.0), jumps=Output(0), winner=Output(0))
    end = last_row(
        counter, 4.0, "jumps", "winner", changes=[(1, {"u": 6.0}), (2, {"u": 6.0}), (3, {"u": 1.0})]
    )
    assert (end["jumps"], end["winner"]) == (2, 1)


def test_a_delay_equation_matches_the_method_of_steps():
    lagging = model_with(lambda m: [der(m.x) == -delay(m.x, 1.0)], x=Output(1.0))
    assert last_row(lagging, 3.0, "x")["x"] == pytest.approx(1 - 3 + 2**2 / 2 - 1 / 6, abs=1e-6)


def test_a_requirement_stops_the_run_at_its_instant():
    draining = model_with(
        lambda m: [der(m.x) == -1, require(m.x > 0, "All <gone> & */ done.")], x=Output(1.25)
    )
    with pytest.raises(RunError, match=r"(?s)(?=.*1\.25).*Trial: All <gone> & \*/ done\."):
        last_row(draining, 100.0, "x")


def test_a_failed_initialisation_names_its_equation():
    restless = model_with(lambda m: [der(m.x) == 1 + m.x**2], lambda m: [steady_state()], x=Output(1.0))
    with pytest.raises(RunError, match=r"Trial: der\(x\) == 1 \+ x \*\* 2"):
        last_row(restless, 1.0, "x")


def test_the_jumps_of_floor_and_its_kin_are_events():
    def equations(m):
        yield der(m.pulses) == if_else(time % 10 < 0.1, 1, 0)
        yield [der(m.stairs) == time // 7, der(m.falling) == ceil(-time / 100)]
        yield when(sample(100.0), m.halved == floor(pre(m.halved) / 2))

    expected = {"pulses": 2.1, "stairs": 7 * 29 * 30 / 2, "falling": -100 - 2 * 10, "halved": 12}
    model = model_with(equations, pulses=Output(), stairs=Output(), falling=Output(), halved=Output(100))
    assert last_row(model, 210, *expected)[list(expected)].to_dict() == pytest.approx(expected, rel=1e-7)


def test_a_level_under_a_root_drains_to_zero_rests_and_rises_again():
    def equations(m):
        yield [
            der(m.rooted) == m.inflow - 0.1 * sqrt(m.rooted),
            der(m.raised) == m.inflow - 0.1 * m.raised**0.5,
        ]

    vats = model_with(equations, inflow=Input(0.0), rooted=Output(1.0), raised=Output(1.0))
    levels = ["rooted", "raised"]
    frame = simulated(vats, 400, changes=[(40, {"inflow": 0.05})], record=levels, output_interval=1).frame
    draining = frame[frame["time"] <= 40]
    for name in levels:
        assert draining[name].to_numpy() == pytest.approx((1 - draining["time"] / 20).clip(0) ** 2, abs=1e-6)
        assert frame[name].iloc[-1] == pytest.approx(0.25)


@pytest.mark.parametrize("speed", [0.0, 5.0], ids=["from the horizontal", "over the top"])
def test_a_pendulum_in_x_and_y_passes_every_point_of_its_circle(speed):
    def equations(m):
        yield [der(m.x) == m.vx, der(m.y) == m.vy, m.x**2 + m.y**2 == 1]
        yield [der(m.vx) == -m.tension * m.x, der(m.vy) == -m.tension * m.y - 9.81]

    pendulum = model_with(
        equations, x=Output(1.0), y=Output(), vx=Variable(), vy=Variable(), tension=Variable()
    )
    frame = simulated(pendulum.with_values(vy=speed), 10, record=["x", "y"], output_interval=0.1).frame
    angle = solve_ivp(
        lambda t, s: [s[1], -9.81 * math.cos(s[0])],
        (0, 10),
        [0, speed],
        t_eval=frame["time"],
        rtol=1e-11,
        atol=1e-12,
    ).y[0]
    assert pytest.approx(np.array([np.cos(angle), np.sin(angle)]), abs=1e-4) == frame[["x", "y"]].to_numpy().T


def test_a_whole_number_is_never_rounded_unseen_and_a_bound_warns():
    model = model_with(
        lambda m: [m.count == m.u, m.share == m.u], u=Input(0.0), count=Output(0), share=Output(maximum=1)
    )
    result = simulated(model, 2, changes=[(1, {"u": 2.0})], record=["count"])
    assert "'share' is above its maximum of 1" in " ".join(map(str, result.warnings))
    with pytest.raises(RunError, match="'count' is declared as a whole number"):
        simulated(model, 2, changes=[(1, {"u": 0.5})], record=["count"])
