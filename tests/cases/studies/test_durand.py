"""The expected values come from the paper's equations, integrated as one model by SciPy."""

import pytest
from support.recomputed import strays
from wetend.cases.studies import durand


def levels(name, expected, tolerance):
    return {f"{name}: level after {wait} s": (level, tolerance) for wait, level in expected.items()}


def test_the_limit_cycle():
    expected = {
        "Time of the slip": (17608.682, 0.5),
        "Pressure at the slip": (55944.2, 10),
        "Position at the slip": (0.036238, 1e-5),
        "Friction at the slip": (1700.0, 1),
        "Position 1.56 ms later": (0.036300, 2e-5),
        "Friction 1.56 ms later": (1503.6, 10),
        "Acceleration 1.56 ms later": (146.0, 8),
        "Slips after the step": (12, 0),
        "Time of the first slip": (15833.09, 2),
        "Time of the second slip": (15985.96, 2),
        "Time of the fourth slip": (18903.00, 2),
        "Time of the last slip": (30612.37, 2),
        "Period of the cycle": (2932, 29),
        "Slip towards shut": (5.372, 0.02),
        "Slip towards open": (-5.362, 0.02),
        "Lowest level in the cycle": (0.18043, 3e-4),
        "Highest level in the cycle": (0.21512, 3e-4),
        "Lowest flow in the cycle": (0.003539, 1e-5),
        "Highest flow in the cycle": (0.003865, 1e-5),
        "Lowest command in the cycle": (0.001940, 1e-5),
        "Highest command in the cycle": (0.005463, 1e-5),
    }
    assert not strays(durand.cycle_figures(), expected)


def test_the_cures_that_measure_the_flow():
    expected = {
        **levels("Ideal valve", {30: 0.17138, 100: 0.18758, 200: 0.19580, 400: 0.19954}, 5e-5),
        "Ideal valve: overshoot": (0, 0.01),
        **levels("Cascade", {30: 0.17134, 100: 0.18762, 200: 0.19573, 400: 0.19954}, 3e-4),
        "Cascade: final level": (0.2, 3e-4),
        "Modified integral: slips": (1, 0),
        "Modified integral: time of the first slip": (15878, 2),
        **levels("Modified integral", {7280: 0.18658, 7900: 0.19947}, 2e-4),
        "Modified integral: final level": (0.2, 2e-4),
    }
    assert not strays(durand.cure_figures(), expected)


@pytest.mark.slow
def test_mpc_with_an_ideal_valve():
    expected = levels("MPC, ideal valve", {30: 0.18547, 60: 0.19581, 100: 0.19939}, 2e-4)
    expected["MPC, ideal valve: final level"] = (0.20033, 2e-4)
    assert not strays(durand.ideal_valve_figures(), expected)


def test_mpc_that_is_blind_to_the_valve():
    expected = {
        "Blind MPC: final level": (0.14997, 1e-4),
        "Blind MPC: final command": (0.003753, 5e-6),
        "Blind MPC: final flow": (0.003227, 5e-6),
        "Flow after one step of the command to 0.005325": (0.003727, 5e-6),
    }
    assert not strays(durand.blind_figures(), expected)


@pytest.mark.slow
def test_mpc_with_the_valve_in_its_model_brings_the_level_to_the_set_point():
    expected = {"MPC with the valve model: level after 150 s": (0.2, 0.002)}
    assert not strays(durand.valve_model_figures(), expected)


def test_the_equal_percentage_valve():
    expected = {
        "Equal percentage: stem position for a flow of 0.5379": (0.17684, 1e-4),
        "Equal percentage: stem position for a flow of 0.62113": (0.13581, 1e-4),
        "Equal percentage: flow when 0.62113 is asked for": (0.26487, 1e-4),
    }
    assert not strays(durand.characteristic_figures(), expected)


def test_the_empirical_model_is_identified_from_step_tests():
    expected = {
        "Delay constant": (0.0036, 0.00036),
        "Lag": (0.0145, 0.0036),
        "Smallest reversal that moves": (0.02, 0.003),
        "Share of a reversal of 0.018 that is made": (0.03, 0.01),
        "Share of a reversal of 0.020 that is made": (0.61, 0.01),
        "Highest flow on reopening": (0.51644, 2e-4),
    }
    for name, coefficients in (
        ("One model for all steps", (1.992121, -0.992197, 0.000349, -0.000272)),
        ("Steps down", (1.962086, -0.962484, 0.000382, 0.000016)),
    ):
        for symbol, value in zip(("a1", "a2", "b1", "b2"), coefficients, strict=True):
            expected[f"{name}: {symbol}"] = (value, 2e-5)
    assert not strays(durand.identification_figures(), expected)


def test_the_reactor():
    expected = {
        "Steady density": (0.99804, 1e-4),
        "Steady ethylene": (0.42353, 1e-4),
        "Steady oxide": (0.03199, 1e-4),
        "Steady temperature": (1.00197, 1e-4),
        "Steady yield": (6.411, 0.01),
        "Yield on a steady feed to t = 1": (36.57, 0.02),
        "Yield on a steady feed to t = 2": (32.22, 0.02),
        "Yield under economic MPC, ideal valve": (32.30, 0.05),
    }
    assert not strays([*durand.open_loop_figures(), *durand.economic_figures()], expected)


@pytest.mark.slow
def test_the_feed_budget_is_kept_through_the_sticky_valve_if_the_plan_is_within_its_reach():
    figures = list(durand.sticky_feed_figures())
    ours = {figure.name.removeprefix("Feed shortfall in the "): figure.ours for figure in figures}
    # The paper's own shortfalls are 0.02 and 0.05 %.
    kept = ("first period, first-principles", "second period, first-principles", "second period, reachable")
    assert not strays(figures, {f"Feed shortfall in the {name}": (0, 0.05) for name in kept})
    # This period ends with the diaphragm vented, which the empirical model does not cover.
    assert 0 < ours["first period, reachable"] < ours["first period, empirical"] / 5
    assert ours["Yield under economic MPC, reachable"] > 32.22
