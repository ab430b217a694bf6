"""What people get wrong in their first models, and what they are told."""

import math

import numpy as np
import pytest
from support.sheets import at_start, line, model_with, series, sheet
from wetend.fmus import pulp
from wetend.foundation.errors import InputError
from wetend.modeling import (
    Component,
    Input,
    Model,
    Output,
    Parameter,
    Variable,
    connect,
    der,
    dynamics,
    reinit,
    require,
    start,
    time,
    when,
)
from wetend.modeling.flattening import flatten
from wetend.modeling.reduction import reduce_model

SOURCE, DRAIN = pulp.FlowBoundary(), pulp.PressureBoundary()


def refusal(model):
    with pytest.raises(InputError) as caught:
        reduce_model(flatten(model))
    return str(caught.value)


def forgetful(m):
    yield der(m.x) == -1
    when(m.x < 0, reinit(m.x, 1))


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (lambda m: [der(m.x) == m.gian], "Trial has no 'gian'. Did you mean 'gain'?"),
        (lambda m: [der(m.x) == [1, 2][2]], "Trial at test_mistakes.py:"),
        (lambda m: [der(m.x) == m.x ^ 2], "x**2, not x^2"),
        (lambda m: [der(m.x) == np.where(m.x > 0, 1, 0)], "Use if_else() for if and numpy.where"),
        (lambda m: [der(m.x) == 1, when(m.x > np.ones(2), reinit(m.x, 0))], "one condition, not an array"),
        (forgetful, "a when() has no effect, since it is never yielded"),
        (lambda m: [require(m.x > 0, "No."), der(m.x) == 1][1:], "a require() has no effect"),
        (lambda m: [der(m.x) == 1, start(m.x, m.gain)], "'x' is in m, but 'gain' is in mm"),
    ],
)
def test_a_slip_in_the_equations_is_named(equations, message):
    assert message in refusal(model_with(equations, x=Output(1.0, "m"), gain=Parameter(1.0, "mm")))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        (lambda: {"x": Output(None)}, "must be a number, a Boolean, text or a list"),
        (lambda: {"x": Output(Parameter(1.0))}, r"use start\(\)"),
        (lambda: {"x": Parameter(-1.0, minimum=0)}, r"default of Trial\.x must be at least 0"),
        (lambda: {"x": Output(1.0, nominal=0)}, "its usual size"),
        (lambda: {"x": Output(1.0, 0, 10)}, "Give the rest by name"),
        (lambda: {"x": Parameter("2 bar", "m")}, "cannot be converted"),
        (lambda: {"pipe": pulp.Pipe(length=Parameter(1.0) / 2)}, "Do the arithmetic in build"),
        (lambda: {"initial_equation": lambda m: []}, "Name it initial_equations"),
        (lambda: {"step": lambda m, time, dt: None}, "subclass Component"),
    ],
)
def test_a_bad_declaration_is_refused_at_once(members, message):
    with pytest.raises(InputError, match=message):
        type("Trial", (Model,), members())


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"step": forgetful}, "has a yield, so it would never run"),
        ({"sample_time": Parameter(100.0, "ms")}, "must be declared in 's'"),
        ({"wake": Output()}, "cannot use the name 'wake'"),
    ],
)
def test_a_component_that_could_not_work_is_refused_at_once(members, message):
    with pytest.raises(InputError, match=message):
        type("Trial", (Component,), members)


def test_a_default_may_be_a_quantity():
    assert Parameter("2 bar", "Pa").default == 2e5
    assert Parameter([1, 2], "m").value_type is float


def test_a_state_must_be_real():
    assert "Write its default with a point: 3.0" in refusal(
        model_with(lambda m: [der(m.x) == 0.5], x=Output(3))
    )


def test_a_misspelt_attribute_is_not_kept_unseen():
    with pytest.raises(InputError, match="Did you mean 'length'"):
        pulp.Pipe().lenght = 30.0


def test_a_constructor_of_ones_own_must_call_the_base():
    assert "must call super().__init__" in refusal(model_with(lambda m: [], __init__=lambda m: None))


def test_a_variable_cannot_be_declared_in_build():
    assert "outside the body" in refusal(
        model_with(lambda m: [], build=lambda m: setattr(m, "z", Variable()))
    )


class Decay(Model):
    rate = Parameter(1.0)
    x = Variable(1.0)

    def equations(self):
        yield der(self.x) == -self.rate * self.x


def test_parts_may_stand_in_nested_lists_and_dictionaries():
    def build(m):
        m.grid = [[Decay(rate=row + 0.5 * column) for column in range(2)] for row in range(2)]
        m.named = {"fast": Decay(rate=9.0), "slow": Decay()}

    model = model_with(lambda m: [], build=build).with_values(
        **{"named.slow.rate": 0.1, "grid[1,0].rate": 7.0}
    )
    ode = dynamics(model)
    assert dict(zip(ode.states, -ode.derivatives(0, ode.initial_state()), strict=True)) == {
        "grid[0,0].x": 0,
        "grid[0,1].x": 0.5,
        "grid[1,0].x": 7,
        "grid[1,1].x": 1.5,
        "named.fast.x": 9,
        "named.slow.x": 0.1,
    }


def test_floor_division_remainder_and_round_follow_python():
    model = model_with(lambda m: [m.y == [time // 2, -7 % (time + 1), round(time, 1)]], y=Output(shape=3))
    assert dynamics(model).output_values(5.26, []) == pytest.approx([2, -7 % 6.26, 5.3])


def test_a_parts_free_input_may_be_read_or_driven_from_the_right():
    def showing(m):
        yield from line(m.source, m.drain)
        yield m.shown == 2 * m.source.flow

    def driving(m):
        yield from showing(m)
        yield m.shown == math.pi

    parts = {"source": pulp.FlowBoundary(flow=0.3), "drain": DRAIN, "shown": Output()}
    assert at_start(sheet(showing, **parts), "shown") == pytest.approx(0.6)
    assert at_start(sheet(driving, **parts), "source.flow") == pytest.approx(math.pi / 2)


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (lambda m: [connect(m.source.port, m.tank.inlet)], "Its ports are: ports[0], ports[1]."),
        (
            lambda m: [connect(m.source.port, m.tank)],
            "a whole Tank. Name one of its ports: ports[0], ports[1].",
        ),
        (lambda m: [connect(m.source.port, pulp.Tank.ports)], "Tank is a class"),
    ],
)
def test_a_wrong_end_of_a_connection_is_named(equations, message):
    assert message in refusal(sheet(equations, source=SOURCE, tank=pulp.Tank()))


@pytest.mark.parametrize(
    ("declared", "target", "message"),
    [
        (Parameter(2.0, "bar"), "height", "'source.height' is in m, but 'wanted' is in bar"),
        (Parameter(2.0, "mm"), "height", "'source.height' is in m, but 'wanted' is in mm"),
        (Input(50.0, "degC"), "temperature", "'source.temperature' is in K, but 'wanted' is in degC"),
    ],
)
def test_a_value_handed_to_a_part_must_be_in_its_unit(declared, target, message):
    source = pulp.FlowBoundary(**{target: declared})
    assert message in refusal(
        sheet(lambda m: line(m.source, m.drain), wanted=declared, source=source, drain=DRAIN)
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [({"consistency": 3.5}, "written '3.5 %'"), ({"temperature": 50}, "at least 273.15 K")],
)
def test_percent_and_celsius_are_not_taken_for_si(values, message):
    with pytest.raises(InputError, match=message):
        pulp.FlowBoundary(**values)


class Lawless(pulp.TwoPort):
    pass


class Overruled(pulp.Pump):
    def equations(self):
        yield from super().equations()
        yield self.flow == 0.1


@pytest.mark.parametrize(
    ("part", "count"), [(Lawless, "1 equation too few"), (Overruled, "1 equation too many")]
)
def test_the_unbalanced_component_is_named_and_no_other(part, count):
    pipe = pulp.Pipe(transport=pulp.Lagged())
    message = refusal(series(source=DRAIN, own=part(), pipe=pipe, valve=pulp.ControlValve(), drain=DRAIN))
    assert f"By itself, own ({part.__name__}) has {count}." in message
    assert message.count("By itself") == 1


def test_a_flow_input_in_series_with_inertia_names_the_pipe():
    flow = Input(0.1, "m3/s")
    parts = {"source": pulp.FlowBoundary(flow=flow), "pipe": pulp.Pipe(inertia=True), "drain": DRAIN}
    model = sheet(lambda m: line(m.source, m.pipe, m.drain), flow=flow, **parts)
    assert "tie it to pipe.flow" in refusal(model)
