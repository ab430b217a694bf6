"""Runs that go on long after their loops have settled, or have come to rest against a bound."""

import math

import numpy as np
import pytest
from support.probes import probe
from support.systems import lag_ring, linear_response
from wetend.master import System
from wetend.modeling import Component, Input, Output


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
@pytest.mark.parametrize("scheme", ["gauss-seidel", "jacobi"])
@pytest.mark.parametrize("rollback", [True, False])
def test_a_settled_loop_stays_settled(rollback, scheme, tolerance):
    system = lag_ring([1.0, 0.5, 2.0], gain=-4.0, rollback=rollback).system
    result = system.simulate(stop=2000, scheme=scheme, tolerance=tolerance)
    settled = result["time"] > 100  # its slowest mode has decayed to 1e-13 by then
    assert np.abs(result["lag0.y"][settled]).max() < 3 * tolerance
    assert result.steps.accepted < 6000


@pytest.mark.parametrize("rollback", [True, False])
def test_a_change_after_days_of_rest_is_followed(rollback):
    system, at = System(), 1e6
    system.add("first", probe("Lag", rollback=rollback))
    system.add("second", probe("Lag", rollback=rollback), parameters={"T": 2.0})
    system.add("sum", probe("Gain", rollback=rollback), parameters={"k": -4.0})
    system.connect("first.y", "second.u")
    system.connect("second.y", "sum.u")
    system.connect("sum.y", "first.u")
    system.change(at, {"sum.w": 1.0})
    result = system.simulate(stop=at + 20)
    after = result["time"] > at
    exact = linear_response([[-1, -4, 1], [0.5, -0.5, 0], [0, 0, 0]], [0, 0, 1], result["time"][after] - at)
    assert result["second.y"][after] == pytest.approx(exact[1], abs=1e-5)
    assert "noise" not in " ".join(result.warnings)


class Drain(Component):
    level = Input(0.0)
    flow = Output(0.0)

    def step(self, time, dt):
        self.flow = math.sqrt(max(self.level, 0.0))


@pytest.mark.parametrize("scheme", ["gauss-seidel", "jacobi"])
def test_an_empty_tank_stays_empty(scheme):
    system = System()
    system.add("tank", probe("Tank"))
    system.add("drain", Drain())
    system.connect("tank.y", "drain.level")
    system.connect("drain.flow", "tank.u")
    result = system.simulate(stop=10, scheme=scheme, time_limit=60)
    assert result["tank.y"] == pytest.approx(np.maximum(1 - result["time"] / 2, 0) ** 2, abs=1e-5)
    assert result.steps.accepted < 5000


class Opening(Component):
    y = Output(0.0, minimum=0.0, maximum=1.0)

    def step(self, time, dt):
        self.y = min(time / 0.7, 1.0)


def test_an_input_keeps_to_its_bounds_as_it_runs_into_one():
    system = System()
    system.add("valve", Opening())
    system.add("trip", probe("Relay", rollback=False), parameters={"low": -1.0, "high": 1.0})
    system.connect("valve.y", "trip.u")
    assert (system.simulate(stop=2, step=0.04)["trip.y"] == 1).all()
