import numpy as np
import pytest
from scipy.optimize import brentq
from wetend.design import OperatingPoint, find_operating_point, linearize
from wetend.fmus import AirTank, ApproachSystem, Headbox
from wetend.foundation import InputError
from wetend.modeling import Input, Model, Output, Parameter, der, exp, sqrt
from wetend.python_components import PI

SIXTY_PSIG = 74.7 * 6894.757


class Drain(Model):
    """Its flow is implicit, and its start is far from rest."""

    area = Parameter(2.0)
    inflow = Input(2.0)
    level = Output(50.0)
    flow = Output(1.0)

    def equations(self):
        yield self.flow + self.flow**3 == self.level
        yield self.area * der(self.level) == self.inflow - self.flow


class Exothermic(Model):
    """A stirred reactor that has three steady states at its start, and ignites or goes out on either side."""

    coolant = Input(300.0)
    feed_left = Output(0.5)
    temperature = Output(350.0)

    def equations(self):
        rate = 7.2e10 * exp(-8750 / self.temperature) * self.feed_left
        yield der(self.feed_left) == 1 - self.feed_left - rate
        cooling = 2.09 * (self.temperature - self.coolant)
        yield der(self.temperature) == 350 - self.temperature + 209 * rate - cooling


class Root(Model):
    x = Output(0.0)

    def equations(self):
        yield der(self.x) == -sqrt(self.x)


@pytest.mark.parametrize("speed", [5, 10, 15])
def test_the_headbox_has_the_linear_model_derived_by_hand(speed):
    head = 10.5 + speed**2 / (2 * 9.81) - 0.5
    ratio = (head / 10.5) ** (1 / 1.4)
    venting = 2.4 if ratio > 1.577 else 0.4 * ratio**0.4 / (ratio**0.4 - 1)
    alpha1, alpha2, beta = 9.81 / (10 * speed**2), 0.245 / (20 * 1.293 * ratio) * venting, 1.4 * head
    air_scale = 1.4 * head / (10 * 1.293 * ratio)

    system = linearize(Headbox(nominal_jet_speed=speed), outputs=["level", "total_head"])
    measured = system.with_outputs_as_states()
    assert system.inputs == ("stock_flow", "air_flow")
    assert np.allclose(
        measured.A, [[0, -alpha1], [alpha2, -alpha2 - (1 + beta) * alpha1]], rtol=1e-9, atol=1e-12
    )
    assert np.allclose(measured.B, [[0.1, 0], [0.1 * (1 + beta), air_scale]], rtol=1e-9, atol=1e-12)
    assert system.resting_outputs == pytest.approx([0.5, speed**2 / (2 * 9.81)])


def test_an_input_is_found_that_holds_a_wanted_output():
    point = find_operating_point(AirTank(), outputs={"pressure": "515.0383479 kPa"}, free=["u"])
    gain = 1.85 * np.sqrt(735670.6 - SIXTY_PSIG)
    assert point.inputs == pytest.approx({"u": 1 + 105.2 / gain, "outflow": 0})
    assert linearize(AirTank(), point, inputs=["u"]).B[0, 0] == pytest.approx(gain)


def test_two_inputs_are_found_for_two_outputs():
    point = find_operating_point(Headbox(), outputs={"level": 0.6, "jet_speed": 12})
    assert point.inputs["stock_flow"] == pytest.approx(1.2)


def test_an_implicit_model_is_brought_to_rest_and_linearised():
    system = linearize(Drain(), parameters={"area": 4})
    assert system.operating_point.states == pytest.approx({"level": 10})
    assert system.poles == pytest.approx([-1 / (4 * 13)])
    assert system.steady_gain().ravel() == pytest.approx([13, 1])


def test_a_root_inside_a_smooth_law_does_no_harm():
    class Damped(Model):
        x = Output(0.0)

        def equations(self):
            yield der(self.x) == -self.x - self.x**2 * sqrt(self.x**2)

    assert linearize(Damped()).poles == pytest.approx([-1])


def test_the_approach_system_has_the_gain_of_its_dilution_balance():
    system = linearize(
        ApproachSystem(transport="lagged"), inputs=["dilution_opening"], outputs=["thick_stock_consistency"]
    )
    assert system.steady_gain() == pytest.approx(-0.0131 / 0.2 / 0.1308 * (0.03835 - 0.00487), rel=0.01)


@pytest.mark.parametrize("coolant", [280, 305, 320])
def test_a_steady_state_is_found_beyond_a_fold(coolant):
    def heating(temperature):
        speed = 7.2e10 * np.exp(-8750 / temperature)
        return 350 - temperature + 209 * speed / (1 + speed) - 2.09 * (temperature - coolant)

    point = find_operating_point(Exothermic(), inputs={"coolant": coolant})
    assert point.states["temperature"] == pytest.approx(brentq(heating, 280, 450), rel=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: linearize(AirTank()), "no steady state of AirTank: 'pressure' still moves at -105"),
        (lambda: find_operating_point(AirTank(), outputs={"pressure": 9e5}, free=["u"]), "no steady state"),
        (
            lambda: find_operating_point(AirTank(), outputs={"pressure": 5e5}),
            r"free=\[...\], from: u, outflow",
        ),
        (lambda: find_operating_point(Headbox(), inputs={"stok_flow": 1}), "Did you mean 'stock_flow'"),
        (lambda: linearize(Headbox(), outputs=["levl"]), "Did you mean 'level'"),
        (lambda: linearize(Root(), OperatingPoint()), "no finite slope with respect to 'x'"),
        (lambda: find_operating_point(Headbox(), inputs={"air_flow": 0.3}), "has run empty"),
        (lambda: find_operating_point(Headbox(), outputs={"level": 0.5, "jet_speed": 3}), "vent law"),
        (lambda: linearize(PI()), "Give a Model"),
        (lambda: Headbox(nominal_jet_speed=3.13), "vacuum"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
