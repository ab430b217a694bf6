"""The shipped headbox, air-tank and profile cases, against values recomputed from the papers' equations."""

import numpy as np
import pytest
from wetend.cases import load_case

RESTING_HEAD = 10**2 / (2 * 9.81)


def metrics(name, variant=None, values=None):
    case = load_case(name)
    case = case.variant(variant) if variant else case
    return case.with_values(values or {}).run().metrics


def test_headbox_pi():
    found = metrics("headbox-pi")
    assert found["highest_head"] - RESTING_HEAD == pytest.approx(0.0590, rel=0.01)
    assert found["head_settling"] == pytest.approx(84, rel=0.03)


def test_the_other_pairing_is_upset_by_air_until_it_gets_feed_forward():
    plain, fed = metrics("headbox-pi-air"), metrics("headbox-pi-air", "feed-forward")
    assert plain["highest_head"] - RESTING_HEAD == pytest.approx(0.0633, rel=0.01)
    assert plain["head_settling"] == pytest.approx(713, rel=0.03)
    assert fed["head_iae"] < plain["head_iae"] / 2
    assert fed["level_iae"] < plain["level_iae"] / 2


def test_lq_leaves_an_offset_which_only_integral_action_removes():
    plain, integral, estimated = (
        metrics("headbox-lq", variant, {"simulation.stop": 3000}) for variant in (None, "LQI", "LQG")
    )
    # At rest the head follows the flow: it goes as the square of 1.01 less the feedback.
    feedback = 0.171971 * (plain["final_level"] - 0.5) + 0.0291328 * (plain["final_head"] - RESTING_HEAD)
    assert plain["final_head"] == pytest.approx(RESTING_HEAD * (1.01 - feedback) ** 2, abs=1e-5)
    assert plain["final_head"] > RESTING_HEAD + 0.05
    assert (integral["final_head"], integral["final_level"]) == pytest.approx((RESTING_HEAD, 0.5), abs=1e-5)
    # With no control at all, 1 % more flow needs 2.01 % more head.
    assert plain["final_head"] < estimated["final_head"] < 1.0201 * RESTING_HEAD


def test_scheduled_gains_follow_a_change_of_speed_better_than_fixed_ones():
    scheduled, fixed = metrics("headbox-scheduled"), metrics("headbox-scheduled", "fixed")
    assert scheduled["final_speed"] == pytest.approx(5, abs=1e-3)
    assert scheduled["speed_iae"] < fixed["speed_iae"]


@pytest.mark.parametrize(
    ("name", "settling", "error", "energy"),
    [("air-tank-pi", 85.75, 0.0305, 2553), ("air-tank-adrc", 85.56, 0, 2561)],
)
def test_the_air_tank_is_filled(name, settling, error, energy):
    found = metrics(name)
    assert found["settling"] == pytest.approx(settling, abs=0.02)
    assert 60 - found["psig_at_200_s"] == pytest.approx(error, rel=0.01, abs=1e-4)
    assert found["energy"] == pytest.approx(energy, abs=1)


@pytest.mark.parametrize(
    ("anti_windup", "bias", "error"), [(True, 0, 0.185), (False, 1, -0.134), (True, 1, 0.020)]
)
def test_the_pis_offset_depends_on_its_bias_and_windup(anti_windup, bias, error):
    values = {"controller.anti_windup": anti_windup, "controller.bias": bias, "controller.sample_time": 0.05}
    found = metrics("air-tank-pi", values=values)
    assert 60 - found["psig_at_200_s"] == pytest.approx(error, rel=0.01, abs=1e-3)


@pytest.mark.parametrize(
    ("valve", "psig", "longest"), [(1, 60, 0.244), (1, 3, 0.152), (4, 60, 0.087), (4, 3, 0.066)]
)
def test_adrc_chatters_only_beyond_its_longest_stable_sample_time(valve, psig, longest):
    def ripple(sample_time):
        values = {
            "simulation.stop": 2000 * sample_time,
            "simulation.output_interval": sample_time,
            "controller.sample_time": sample_time,
            "controller.setpoint": psig,
            "tank.initial_pressure": (psig + 14.7) * 6894.757,
            "tank.valve_area": valve * 2e-6,
        }
        bare = {"changes": [], "metrics": dict.fromkeys(("settling", "psig_at_200_s"), False)}
        frame = load_case("air-tank-adrc").with_overlay(bare).with_values(values).run().result.frame
        return np.ptp(frame["controller.output"][-50:])

    assert ripple(0.98 * longest) < 1e-6
    assert ripple(1.02 * longest) > 1e-2


def test_the_profile_case_has_the_predicted_deviations():
    found = metrics("profile-dahlin")
    # One zone over 2,000 scans: three standard errors of its deviation are 5 %.
    assert (found["profile_deviation"], found["move_deviation"]) == pytest.approx((0.1826, 0.0841), rel=0.05)
