import math

import pytest
from wetend.python_components import AirValve


def flow(inlet, outlet, opening=0.5):
    valve = AirValve(
        area=2e-4, temperature=300, opening=opening, inlet_pressure=inlet, outlet_pressure=outlet
    )
    valve.step(0.0, 0.0)
    return valve.mass_flow


def test_choked_flow_follows_the_inlet_pressure_alone():
    expected = 0.040418 * 1e-4 * 6e5 / math.sqrt(300)
    assert (flow(6e5, 1e5), flow(6e5, 3e5)) == pytest.approx((expected, expected), rel=2e-4)


def test_a_small_drop_follows_bernoulli_in_either_direction():
    expected = 1e-4 * math.sqrt(2 * 1e5 / (287.05 * 300) * 200)
    assert (flow(1e5, 99800), flow(99800, 1e5)) == pytest.approx((expected, -expected), rel=2e-3)


def test_the_flow_falls_to_nothing_in_a_straight_line():
    assert (flow(1e5, 1e5), flow(0, 0), flow(6e5, 1e5, opening=-1)) == (0, 0, 0)
    assert flow(1e5, 1e5 - 10) == pytest.approx(10 * flow(1e5, 1e5 - 1))
