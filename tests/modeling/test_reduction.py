import math

import casadi
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq
from support import sheets
from wetend.foundation.errors import InputError, RunError
from wetend.modeling import (
    Input,
    Model,
    Output,
    Parameter,
    Variable,
    atan,
    constant,
    delay,
    der,
    dynamics,
    exp,
    floor,
    if_else,
    log,
    maximum,
    no_event,
    reinit,
    require,
    sin,
    sqrt,
    start,
    steady_state,
    time,
    when,
)
from wetend.modeling.flattening import flatten
from wetend.modeling.reduction import reduce_model


def reduced(model):
    return reduce_model(flatten(model))


def outputs_at(model, stop):
    ode = dynamics(model)
    end = solve_ivp(ode.derivatives, (0, stop), ode.initial_state(), rtol=1e-10, atol=1e-12).y[:, -1]
    return dict(zip(ode.outputs, ode.output_values(stop, end), strict=True))


def model_with(equations, initial=lambda m: (), **declarations):
    variables = {"u": Input(1.0), "x": Output(1.0), "y": Output(0.0), **declarations}
    return sheets.model_with(equations, initial, **variables)


class Tank(Model):
    area = Parameter(0.25, "m2")
    outlet = Parameter(0.01)
    inflow = Input(0.0, "m3/s")
    level = Output(1.0, "m")

    def equations(self):
        yield self.inflow == self.outlet * sqrt(self.level) + self.area * der(self.level)


class RestingTank(Tank):
    def initial_equations(self):
        yield steady_state()


def test_a_tank_drains_as_torricelli_says():
    assert outputs_at(Tank(level=4.0), 10)["level"] == pytest.approx((2 - 0.02 * 10) ** 2)


def test_arrays_follow_the_matrix_exponential():
    class Linear(Model):
        matrix = Parameter([[0.0, 1.0], [-2.0, -0.5]])
        x = Output([1.0, 0.0])

        def equations(self):
            yield der(self.x) == self.matrix @ self.x

    assert list(outputs_at(Linear(), 2).values()) == pytest.approx(expm(2 * Linear().matrix)[:, 0])


def test_a_second_derivative_makes_two_states():
    spring = model_with(lambda m: [der(der(m.x)) == -4 * m.x, m.y == der(m.x)])
    assert outputs_at(spring, 1) == pytest.approx({"x": math.cos(2), "y": -2 * math.sin(2)})


def test_the_derivative_of_an_expression():
    growing = model_with(lambda m: [der(m.x**3) == 3 * m.u, m.y == der(time**2)])
    assert outputs_at(growing, 2) == pytest.approx({"x": 7 ** (1 / 3), "y": 4})


def test_an_implicit_equation_is_solved_and_differentiated():
    ode = dynamics(model_with(lambda m: [m.y * exp(m.y) == m.x, der(m.x) == -m.y]))
    root = brentq(lambda y: y * math.exp(y) - 2, 0, 2, xtol=1e-14)
    assert ode.derivatives(0, [2.0]) == pytest.approx([-root])
    state = casadi.MX.sym("x")
    rate = ode.function(0, state, ode.input_values, ode.parameter_values)[0]
    slope = casadi.Function("slope", [state], [casadi.jacobian(rate, state)])(2.0)
    assert float(slope) == pytest.approx(-root / (2 * (1 + root)))


def test_an_implicit_equation_is_followed_far_from_its_start():
    def equations(m):
        yield [der(m.x) == -1, m.acid - 1e-14 / m.acid == m.x, m.y == -log(m.acid) / math.log(10)]
        yield atan(m.z) == m.u

    ode = dynamics(model_with(equations, x=Variable(1e-3), acid=Variable(1e-3), u=Input(1.4), z=Output(5.0)))
    assert ode.output_values(0, [-1e-3]) == pytest.approx([11, math.tan(1.4)], rel=1e-6)
    assert ode.output_values(0, [1e-3], [-1.0]) == pytest.approx([3, math.tan(-1)], rel=1e-6)
    with pytest.raises(RunError, match="no solution here"):
        ode.output_values(0, [1e-3], [2.0])


def test_a_steady_state_is_found_from_where_the_equation_has_no_slope():
    spilling = model_with(
        lambda m: [der(m.x) == m.u - maximum(m.x - 4, 0), m.y == 0], lambda m: [steady_state()]
    )
    assert dynamics(spilling).initial_state() == pytest.approx([5])


def test_a_pendulum_of_index_three_matches_the_angle_equation():
    class Pendulum(Model):
        x, y = Output(), Output(-0.8)
        vx, vy, tension = Variable(), Variable(), Variable()

        def equations(self):
            yield start(self.x, 0.6)
            yield start(self.vx, 0.0)
            yield [der(self.x) == self.vx, der(self.y) == self.vy]
            yield der(self.vx) == -self.tension * self.x
            yield der(self.vy) == -self.tension * self.y - 9.81
            yield self.x**2 + self.y**2 == 1

    swing = solve_ivp(
        lambda t, s: [s[1], -9.81 * math.sin(s[0])], (0, 1.3), [math.asin(0.6), 0], rtol=1e-11, atol=1e-12
    )
    angle = swing.y[0, -1]
    assert outputs_at(Pendulum(), 1.3) == pytest.approx({"x": math.sin(angle), "y": -math.cos(angle)})


def test_a_curved_constraint_that_never_folds_keeps_plain_states():
    def equations(m):
        yield [der(m.x) + der(m.y) == m.u, m.y == exp(m.x)]

    assert len(dynamics(model_with(equations)).states) == 1


def test_broken_requirements_are_named():
    ode = dynamics(model_with(lambda m: [der(m.x) == m.u, m.y == 0, require(m.x > m.u, "Too low.")]))
    assert ode.broken_requirements(0, [2.0]) == []
    assert ode.broken_requirements(0, [2.0], {"u": 3.0}) == ["Trial: Too low."]


def test_a_prescribed_state_is_differentiated_away():
    driven = dynamics(model_with(lambda m: [m.x == sin(2 * time), m.y == der(der(m.x))]))
    assert driven.states == ()
    assert driven.output_values(0.3, []) == pytest.approx([math.sin(0.6), -4 * math.sin(0.6)])


def test_steady_state_follows_inputs_and_parameters():
    ode = dynamics(RestingTank(inflow=0.02))
    assert ode.initial_state() == pytest.approx([4.0])
    assert ode.initial_state({"inflow": 0.03}, {"outlet": 0.02}) == pytest.approx([2.25])


def test_steady_state_leaves_a_state_to_its_own_initial_equation():
    chain = model_with(
        lambda m: [der(m.x) == m.u - m.x, der(m.y) == 2 * m.x - m.y], lambda m: [steady_state(), m.x == 5]
    )
    assert dynamics(chain).initial_state() == pytest.approx([5, 10])


def test_a_failed_initialisation_names_the_equation():
    with pytest.raises(RunError, match=r"Trial: der\(x\) == u \+ x \*\* 2"):
        dynamics(
            model_with(lambda m: [der(m.x) == m.u + m.x**2, m.y == 0], lambda m: [steady_state()])
        ).initial_state()


def test_a_start_value_follows_parameters_unless_it_is_given():
    class Started(Tank):
        def equations(self):
            yield from super().equations()
            yield start(self.level, 8 * self.area)
            yield start(self.inflow, self.outlet * 3)

    assert dynamics(Started(area=1.0)).initial_state() == pytest.approx([8.0])
    assert dynamics(Started(level=3.0)).initial_state() == pytest.approx([3.0])
    assert dynamics(Started(outlet=2.0)).input_values == pytest.approx([6.0])
    assert dynamics(Started(inflow=0.5)).input_values == pytest.approx([0.5])


def test_feedthrough_is_exact():
    model = model_with(
        lambda m: [
            der(m.x) == m.u,
            m.y == m.x * m.v,
            m.flag == if_else(m.u > 0, 1, 0),
            m.late == delay(m.u, 1),
        ],
        v=Input(),
        flag=Output(),
        late=Output(),
    )
    result = reduced(model)
    expected = {"x": {"x"}, "y": {"x", "v"}, "flag": {"u"}, "late": set(), "der(x)": {"u"}}
    assert dict(result.dependencies) == expected
    assert result.initial_dependencies["late"] == {"u"}
    assert [result.variability[name] for name in ("y", "flag")] == ["continuous", "discrete"]


def test_only_comparisons_of_what_varies_make_events():
    def equations(m):
        yield der(m.x) == if_else(m.x > 2, 0, 1) + if_else(m.x > 2, 1, 2) + if_else(time < m.k, 1, 0)
        yield m.y == no_event(if_else(m.x > 3, 1, 0)) + if_else(m.k > 0, 1, 0) + no_event(floor(m.x))

    switches = reduced(model_with(equations, k=Parameter(1.0))).switches
    assert switches.texts == ("Trial: 2 < x", "Trial: k <= time")
    assert switches.times.numel() == 1


def test_what_depends_only_on_parameters_is_computed_once():
    result = reduced(
        model_with(lambda m: [der(m.x) == exp(m.k) * sin(m.k) * m.x, m.y == m.x], k=Parameter(1.0))
    )
    assert not casadi.depends_on(result.derivatives, result.parameters.symbols)
    assert result.constants.numel() == 1


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (lambda m: [der(m.x) == m.u], r"1 equation too few.\nIt is under-determined in: y\."),
        (lambda m: [der(m.x) == 1, m.y == 1, m.y == m.u], r"(?s)1 equation too many.*y == 1\n.*y == u$"),
        (lambda m: [m.x == 1, m.x == m.u], r"(?s)wrong places.*under-determined in: y.*x == u"),
        (lambda m: [m.x == m.y, m.y == m.x], "repeat|same thing"),
        (lambda m: [m.x == m.u, m.y == der(m.x)], r"(?s)derivative of the input 'u'.*x == u"),
        (lambda m: [m.x == 1, m.y == 1, when(m.u > 0, reinit(m.x, 0))], "needs a state, but 'x'"),
        (lambda m: [m.x == 1, m.y == 1, when(time > 0, m.u == 1)], "cannot set 'u', which is an input"),
        (lambda m: [m.x == 1, m.y == delay(m.x, m.u)], "parameters only, not on 'u'"),
        (lambda m: [m.x == 1, when(time == 5, m.y == 1)], r"when\(time == 5\) would never fire"),
        (lambda m: [der(m.x) == 1, when(m.x == 5, m.y == 1)], r"when\(x == 5\) would never fire"),
    ],
)
def test_an_unsound_model_is_refused_with_the_cause(equations, message):
    with pytest.raises(InputError, match=message):
        reduced(model_with(equations))


def test_too_many_initial_equations_are_refused():
    with pytest.raises(InputError, match=r"(?s)too many initial equations.*y == 3\n.*x == 2"):
        reduced(model_with(lambda m: [der(m.x) == 1, m.y == m.x], lambda m: [m.x == 2, m.y == 3]))


UNITS = {"u": Input(1.0, "m3/s"), "x": Output(1.0, "m"), "y": Output(0.0, "m/s"), "p": Parameter(1.0, "mm")}


@pytest.mark.parametrize(
    "speed",
    [
        lambda m: m.u / m.x**2,
        lambda m: sqrt(constant(9.81, "m/s2") * m.x),
        lambda m: 0.3 * m.x,
        lambda m: sin(time),
        lambda m: if_else(m.x > 0, m.x / time, 0) * exp(-time),
    ],
)
def test_consistent_or_unstated_units_pass(speed):
    model = model_with(lambda m: [der(m.x) == m.y, m.y == speed(m)], **UNITS)
    assert reduced(model).states.names == ("x",)


@pytest.mark.parametrize(
    ("speed", "message"),
    [
        (lambda m: m.u, "'y' is in m/s, but 'u' is in m3/s"),
        (lambda m: (m.x + m.p) / time, "'x' is in m, but 'p' is in mm"),
        (lambda m: if_else(m.x > m.u, 1, 0), "'u' is in m3/s, but 'x' is in m"),
        (lambda m: exp(m.x / m.p), r"exp\(\) needs a plain number or radians, but 'x / p' is in 1000\."),
        (lambda m: delay(der(m.x), m.p), "'p' is in mm, but 'time' is in s"),
    ],
)
def test_mismatched_units_are_refused(speed, message):
    with pytest.raises(InputError, match=message):
        reduced(model_with(lambda m: [der(m.x) == m.y, m.y == speed(m)], **UNITS))


def test_a_long_chain_of_loops_stays_sparse_and_accurate():
    class Ladder(Model):
        rungs = Parameter(200)
        v = Output(0.0, shape="rungs")

        def equations(self):
            yield self.v[0] == 1
            yield self.v[2:] - 2.5 * self.v[1:-1] + self.v[:-2] == 0
            yield self.v[-1] == 0

    assert dynamics(Ladder()).output_values(0, [])[:30] == pytest.approx(0.5 ** np.arange(30), abs=1e-7)
