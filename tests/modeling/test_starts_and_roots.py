"""Which solution a model takes, where its equations leave a choice."""

import math

import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support.sheets import model_with, simulated
from wetend.foundation.errors import InputError
from wetend.modeling import (
    Input,
    Output,
    Parameter,
    Variable,
    cos,
    der,
    dynamics,
    exp,
    if_else,
    sin,
    start,
    steady_state,
    time,
)


def at_end(model, stop, name, **options):
    result = simulated(model, stop, record=[name], tolerance=1e-5, **options)
    assert not result.warnings
    return result.frame[name].iloc[-1]


def test_of_two_tied_states_the_one_that_is_given_a_value_starts_from_it():
    def equations(m):
        yield [m.b == 2 * m.a, der(m.a) + der(m.b) == -3 * m.a]

    model = model_with(equations, a=Output(1.0), b=Output(2.0))
    assert at_end(model.with_values(a=3.0), 1, "a") == pytest.approx(3 / math.e, rel=1e-5)
    assert at_end(model.with_values(b=3.0), 1, "a") == pytest.approx(1.5 / math.e, rel=1e-5)
    assert at_end(model.with_values(a=3.0, b=6.0), 1, "a") == pytest.approx(3 / math.e, rel=1e-5)
    at_odds = simulated(model.with_values(a=3.0, b=5.0), 1, record=["a"])
    assert "is not used" in at_odds.warnings[0]


def test_a_given_guess_or_a_bound_picks_the_root():
    def equations(m):
        yield m.x**2 + m.x == 6 + time

    assert at_end(model_with(equations, x=Output(0.0)), 6, "x") == pytest.approx(3)
    assert at_end(model_with(equations, x=Output(0.0)).with_values(x=-9.0), 6, "x") == pytest.approx(-4)
    assert at_end(model_with(equations, x=Output(0.0, maximum=0)), 6, "x") == pytest.approx(-4)


@pytest.mark.parametrize(("rate", "step"), [(-1e-3, 0.0), (0.0, -0.02)], ids=["ramp", "step"])
def test_a_titration_keeps_its_concentrations_positive(rate, step):
    def equations(m):
        yield [m.acid * m.alkali == 1e-14, m.acid - m.alkali == 0.01 + m.rate * time + m.dose]

    concentrations = {name: Output(1e-7, minimum=0) for name in ("acid", "alkali")}
    model = model_with(equations, rate=Parameter(0.0), dose=Input(0.0), **concentrations)
    assert at_end(model.with_values(rate=rate), 20, "alkali", changes=[(5, {"dose": step})]) == pytest.approx(
        0.01
    )


def test_a_temperature_that_is_guessed_at_zero_is_found():
    model = model_with(lambda m: [exp(23.2 - 3816.4 / (m.boiling - 46.1)) == 1e5], boiling=Output(0.0))
    assert at_end(model, 1, "boiling") == pytest.approx(46.1 + 3816.4 / (23.2 - math.log(1e5)))


def test_a_reactor_does_not_start_below_absolute_zero():
    def heating(temperature, reacting):
        return 350 - temperature + 209 * reacting + 2.09 * (310 - temperature)

    def equations(m):
        reacting = 7.2e10 * exp(-8750 / m.temperature) * m.feed
        yield [der(m.feed) == 1 - m.feed - reacting, der(m.temperature) == heating(m.temperature, reacting)]

    model = model_with(equations, lambda m: [steady_state()], feed=Output(0.9), temperature=Output(320.0))
    expected = brentq(lambda t: heating(t, 1 / (1 + math.exp(8750 / t) / 7.2e10)), 300, 500)
    assert at_end(model, 0.01, "temperature") == pytest.approx(expected)


def test_a_state_that_is_at_rest_anywhere_keeps_its_start_value():
    def equations(m):
        yield der(m.x) == m.flow * (7 - m.x)

    ode = dynamics(model_with(equations, lambda m: [steady_state()], flow=Input(0.0), x=Output(2.0)))
    assert [ode.initial_state({"flow": flow})[0] for flow in (0.0, 1e-9)] == pytest.approx([2, 7])


def test_a_state_that_cannot_be_brought_to_rest_is_named():
    model = model_with(lambda m: [der(m.x) == m.u], lambda m: [steady_state()], u=Input(0.0), x=Output(2.0))
    assert at_end(model, 1, "x") == 2
    assert "'x' does not start at rest" in simulated(model.with_values(u=1.0), 1, record=["x"]).warnings[0]


def test_a_tiny_state_with_no_nominal_value_is_judged_by_its_own_size():
    model = model_with(lambda m: [der(m.x) == m.v, der(m.v) == -2500 * m.x], x=Output(1.0), v=Variable(0.0))
    assert at_end(model.with_values(x=1e-9), 10, "x") == pytest.approx(1e-9 * math.cos(500), rel=1e-3, abs=0)


def test_an_equation_may_be_chosen_from_some_with_different_units():
    def equations(m):
        yield m.voltage + m.resistance * m.current == 10
        yield if_else(time < 1, m.current == 0, m.voltage == 0)

    declared = {"voltage": Output(0.0, "V"), "current": Output(0.0, "A"), "resistance": Parameter(2.0, "ohm")}
    ode = dynamics(model_with(equations, **declared))
    assert [ode.output_values(t, []).tolist() for t in (0, 2)] == [[10, 0], [0, 5]]


def test_terms_that_cancel_do_not_order_the_equations():
    def equations(m):
        yield [m.a == m.b, m.y + m.a - m.b == time, m.a**3 + m.a == 10 * m.y]

    ode = dynamics(model_with(equations, a=Output(), b=Output(), y=Output()))
    assert ode.output_values(1, []) == pytest.approx([2, 2, 1])


def test_an_equation_that_repeats_another_is_refused():
    model = model_with(lambda m: [m.x + m.y == 1, 2 * m.x + 2 * m.y == 2], x=Output(), y=Output())
    with pytest.raises(InputError, match="under-determined in: x, y"):
        dynamics(model)


@pytest.mark.parametrize("angle", [0.0, math.pi / 2, math.pi])
def test_a_pendulum_in_x_and_y_starts_anywhere_on_its_circle(angle):
    def equations(m):
        yield [der(m.x) == m.vx, der(m.y) == m.vy, m.x**2 + m.y**2 == 1]
        yield [der(m.vx) == -m.pull * m.x, der(m.vy) == -m.pull * m.y - 9.81]
        yield start([m.x, m.y], [sin(m.angle), -cos(m.angle)])
        yield start([m.vx, m.vy], [3 * cos(m.angle), 3 * sin(m.angle)])

    unknowns = {name: Variable(0.0) for name in ("x", "y", "vx", "vy", "pull")}
    model = model_with(equations, angle=Parameter(math.pi / 2), **unknowns)
    swing = solve_ivp(lambda t, z: [z[1], -9.81 * math.sin(z[0])], (0, 2), [angle, 3], rtol=1e-9, atol=1e-9)
    assert at_end(model.with_values(angle=angle), 2, "x") == pytest.approx(math.sin(swing.y[0, -1]), abs=1e-4)
