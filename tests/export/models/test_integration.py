"""The integrator against closed forms and SciPy."""

import math

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq
from support.fmu_instance import instance_of
from support.small_models import Cubic, Lag
from wetend.export.equations import routines
from wetend.modeling import (
    Input,
    Model,
    Output,
    Parameter,
    Variable,
    cos,
    der,
    exp,
    sin,
    sqrt,
    steady_state,
    time,
)


class Logistic(Model):
    x = Output(0.01)

    def equations(self):
        yield der(self.x) == self.x * (1 - self.x)


def test_error_follows_the_importers_tolerance():
    exact = 1 / (1 + 99 * math.exp(-5))
    errors = []
    for tolerance in (1e-4, 1e-7, 1e-10):
        with instance_of(Logistic()) as fmu:
            fmu.start(tolerance)
            fmu.step_to(5)
            errors.append(abs(fmu["x"] - exact))
        assert errors[-1] < 10 * tolerance
    assert errors[0] > 100 * errors[1] > 1e4 * errors[2]


def test_fixed_steps_converge_at_order_five():
    errors = []
    for count in (20, 40):
        with instance_of(Logistic()) as fmu:
            fmu.start(1e-2)  # so loose that each call is one step
            errors.append(
                abs(fmu.trace(np.linspace(0, 5, count + 1)[1:], "x")[0, -1] - 1 / (1 + 99 * math.exp(-5)))
            )
    assert math.log2(errors[0] / errors[1]) == pytest.approx(5, abs=0.5)


def test_a_tiny_state_is_judged_by_its_nominal_value():
    class Bristle(Model):
        z = Output(1e-9, nominal=1e-9)
        w = Variable(0.0, nominal=1e-9)

        def equations(self):
            yield der(self.z) == self.w
            yield der(self.w) == -self.z

    with instance_of(Bristle()) as fmu:
        fmu.start(1e-6)
        fmu.step_to(20)
        assert fmu["z"] == pytest.approx(1e-9 * math.cos(20), abs=2e-14)


def test_a_stiff_problem_follows_its_slow_solution():
    class ProtheroRobinson(Model):
        x = Output(0.0)

        def equations(self):
            yield der(self.x) == -1e9 * (self.x - sin(time)) + cos(time)

    times = np.linspace(1, 50, 8)
    with instance_of(ProtheroRobinson()) as fmu:
        fmu.start()
        assert fmu.trace(times, "x")[0] == pytest.approx(np.sin(times), abs=1e-6)


class Rod(Model):
    cells = Parameter(40)
    heat = Input(1.0)
    temperature = Output(0.0, shape="cells")

    def equations(self):
        padded = [self.heat, *self.temperature, 0.0]
        for i in range(self.cells):
            yield der(self.temperature[i]) == 50 * (padded[i] - 2 * padded[i + 1] + padded[i + 2])


@pytest.mark.parametrize("cells", [1, 2, 3, 4, 5, 6, 7, 8, 9, 40])
def test_every_size_of_linear_algebra_matches_the_matrix_exponential(cells):
    matrix = 50 * (np.eye(cells, k=1) + np.eye(cells, k=-1) - 2 * np.eye(cells))
    steady = np.linspace(1, 0, cells + 2)[1:-1]
    with instance_of(Rod(cells=cells), fmi=3) as fmu:
        fmu.start(1e-9)
        fmu.step_to(0.03)
        assert fmu["temperature"] == pytest.approx(steady - expm(0.03 * matrix) @ steady, abs=1e-8)


def test_a_tape_gives_the_same_bits_as_compiled_code(monkeypatch):
    def final_values(documentation):
        model = type("Mixed", (Cubic,), {"__doc__": documentation})()  # a new text makes a new build
        with instance_of(model) as fmu:
            fmu.start()
            return fmu.trace([0.5, 3.0], "x", "z").tolist()

    compiled = final_values("Compiled.")
    monkeypatch.setattr(routines, "LONGEST_COMPILED", 0)
    monkeypatch.setattr(routines, "LONGEST_COMPILED_IF_RARE", 0)
    assert final_values("Taped.") == compiled


def test_polynomial_inputs_are_followed_for_one_step_only():
    with instance_of(Lag(time_constant=1.0, u=0.0)) as fmu:
        fmu.start(1e-10)
        fmu.fmu.setRealInputDerivatives(fmu.references("u", "u"), [1, 2], [1.0, 4.0])
        fmu.step_to(1.0)  # u = t + 2 t², so x = 2 t² - 3 t + 3 - 3 exp(-t)
        reached = 2 - 3 / math.e
        assert fmu["x"] == pytest.approx(reached, abs=1e-9)
        assert fmu["y"] == pytest.approx(reached**2 + 9, abs=1e-8)
        fmu.step_to(2.0)
        assert fmu["x"] == pytest.approx(3 + (reached - 3) / math.e, abs=1e-9)


def test_implicit_equations_hold_through_a_large_jump():
    def root(x, u):
        return brentq(lambda z: z**3 + z - (u - x), -200, 200, xtol=1e-14)

    with instance_of(Cubic()) as fmu:
        fmu.start(1e-9)
        assert fmu["z"] == pytest.approx(1.0, abs=1e-12)
        x = 0.0
        for end, u in ((1.0, 2.0), (2.0, -1e6), (3.0, 0.0)):
            fmu["u"] = u
            fmu.step_to(end)
            x = solve_ivp(lambda _, y, u=u: [root(y[0], u)], (0, 1), [x], rtol=1e-11, atol=1e-11).y[0, -1]
            assert (fmu["x"], fmu["z"]) == pytest.approx((x, root(x, u)), rel=1e-7)


def test_flow_through_square_laws_starts_at_zero_and_reverses():
    class TwoOrifices(Model):
        pressure = Input(0.0)
        flow = Output(0.0)

        def equations(self):
            yield self.pressure == 3 * self.flow * abs(self.flow) + self.flow * abs(self.flow)

    with instance_of(TwoOrifices()) as fmu:
        fmu.start()
        for end, pressure in enumerate((16.0, 0.0, -4.0, 36.0), start=1):
            fmu["pressure"] = pressure
            fmu.step_to(end)
            assert fmu["flow"] == pytest.approx(
                math.copysign(math.sqrt(abs(pressure) / 4), pressure), abs=1e-8
            )


class Reactor(Model):
    feed = Input(2.0)
    x = Output(30.0)

    def equations(self):
        yield der(self.x) == self.feed - exp(self.x) - self.x**2

    def initial_equations(self):
        yield steady_state()


def test_steady_state_is_found_from_far_away_and_follows_inputs_set_while_initialising():
    with instance_of(Reactor()) as fmu:
        fmu.begin()
        for feed in (2.0, 9.0):
            fmu["feed"] = feed
            assert fmu["x"] == pytest.approx(
                brentq(lambda x, f=feed: f - math.exp(x) - x * x, 0, 5), abs=1e-10
            )


def test_a_failed_initialisation_names_the_equation():
    with instance_of(Reactor(feed=-1.0)) as fmu:
        with pytest.raises(FMICallException):
            fmu.start()
        assert "Initialisation failed" in fmu.messages[0]
        assert "exp(x)" in fmu.messages[0]


def test_a_state_that_blows_up_is_named_with_the_time():
    class Runaway(Model):
        calm = Output(1.0)
        wild = Output(1.0)

        def equations(self):
            yield der(self.calm) == -self.calm
            yield der(self.wild) == self.wild**2

    with instance_of(Runaway()) as fmu:
        fmu.start()
        with pytest.raises(FMICallException):
            fmu.step_to(2)
        assert "wild" in fmu.messages[0]
        assert fmu["time"] == pytest.approx(1.0, abs=1e-5)


def test_a_tank_fills_from_empty_although_the_root_has_no_slope_there():
    class Tank(Model):
        level = Output(0.0)

        def equations(self):
            yield der(self.level) == 1 - sqrt(self.level)

    with instance_of(Tank()) as fmu:
        fmu.start(1e-9)
        fmu.step_to(2 * (math.log(2) - 0.5))  # t = -2 (r + ln(1 - r)) with r = sqrt(level)
        assert fmu["level"] == pytest.approx(0.25, abs=1e-7)


def test_a_transient_faster_than_the_clock_can_show_is_followed():
    class Quench(Model):
        rate = Input(0.0)
        hot = Output(1.0)
        cold = Output(0.0)

        def equations(self):
            exchange = self.rate * (self.hot - self.cold) * (1 + self.hot**2)
            yield [der(self.hot) == -exchange, 3 * der(self.cold) == exchange]

    with instance_of(Quench()) as fmu:
        fmu.start()
        fmu.step_to(1e6)
        fmu["rate"] = 1e12
        fmu.step_to(1e6 + 1)
        assert [fmu["hot"], fmu["cold"]] == pytest.approx([0.25, 0.25], abs=1e-5)


def test_a_pole_in_time_is_not_stepped_over():
    class Pole(Model):
        x = Output(1.0)

        def equations(self):
            yield der(self.x) == 1 / (1.3 - time)

    with instance_of(Pole()) as fmu:
        fmu.start()
        with pytest.raises(FMICallException):
            fmu.step_to(2)
        assert fmu["time"] == pytest.approx(1.3)
