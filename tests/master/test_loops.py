"""Algebraic loops: at initialisation, at ticks and while stepping."""

import numpy as np
import pytest
from support.blocks import Clock, Hold
from support.probes import probe
from wetend.master import SimulationError, System
from wetend.modeling import Component, Input, Output


def loop(first, second=None, **declares):
    """first.y = f(second.y) + sin(t), and second.y = g(first.y)."""
    system = System()
    system.add("drive", Clock(frequency=1.0))
    system.add("first", probe("Gain", **declares), parameters=first)
    system.add("second", probe("Gain", **declares), parameters=second or {})
    system.connect("drive.y", "first.w")
    system.connect("first.y", "second.u")
    system.connect("second.y", "first.u")
    return system


@pytest.mark.parametrize(
    "declares", [{}, {"rollback": False}, {"derivatives": True}, {"dependencies": False}], ids=str
)
@pytest.mark.parametrize("settings", [{}, {"step": 0.1}, {"scheme": "jacobi"}], ids=str)
@pytest.mark.parametrize("gain", [2.0, -5.0, 0.5])
def test_a_linear_loop_is_solved(gain, settings, declares):
    result = loop({"k": gain, "b": 1.0}, **declares).simulate(stop=3, **settings)
    assert result["first.y"] == pytest.approx((1 + np.sin(result["time"])) / (1 - gain), abs=1e-8)


def test_a_nonlinear_loop_is_solved():
    result = loop({"k": -1.0, "q": -1.0, "b": 2.0}).simulate(stop=3)
    assert result["first.y"] == pytest.approx(np.sqrt(3 + np.sin(result["time"])) - 1, abs=1e-8)


def test_without_rollback_the_run_says_what_is_done_instead():
    system = loop({"k": 2.0}, rollback=False)
    assert "negligible steps" in system.simulate(stop=1).warnings[0]
    (found,) = system.check(stop=1).loops
    assert found.variables == ("first.y", "second.y")
    assert "No rollback" in found.method


def test_a_loop_that_cannot_be_iterated_is_named_when_it_diverges():
    with pytest.raises(SimulationError, match=r"diverges: '(first|second)\.y'") as failure:
        loop({"k": 2.0}, rollback=False, fixed_step=0.01).simulate(stop=10)
    assert "lags by a step" in " ".join(failure.value.result.warnings)


def test_an_unsolvable_loop_gives_its_variables_and_residual():
    with pytest.raises(SimulationError, match=r"first\.y, second\.y .* t = 0 s: the residual is 1 on"):
        loop({"k": 1.0, "b": 1.0}).simulate(stop=1)


def test_the_iteration_limit_can_be_set():
    with pytest.raises(SimulationError, match="raise loop_iterations"):
        loop({"k": -1.0, "q": -1.0, "b": 20.0}).simulate(stop=1, loop_iterations=1)


def test_sampled_components_in_a_loop_agree_and_tick_once():
    system = System()
    system.add("first", Hold(gain=2.0, offset=1.0))
    system.add("second", Hold())
    system.connect("first.y", "second.u")
    system.connect("second.y", "first.u")
    result = system.simulate(stop=1, output_interval=0.1)
    assert result["first.y"] == pytest.approx(-1.0, abs=1e-9)
    assert result["second.ticks"].tolist() == list(range(1, 12))


class Reciprocal(Component):
    u = Input(2.0)
    y = Output(0.0)

    def step(self, time, dt):
        self.y = 1 + 1 / self.u


def test_a_loop_starts_from_its_inputs_own_start_values():
    system = System()
    for name in ("first", "second"):
        system.add(name, Reciprocal())
    system.connect("first.y", "second.u")
    system.connect("second.y", "first.u")
    assert system.simulate(stop=1)["first.y"] == pytest.approx((1 + 5**0.5) / 2)
