"""The case wet-end, against its balances and against itself at a tighter tolerance."""

import math

import numpy as np
import pytest
from wetend.cases import load_case

SEEDS = list(range(8))


@pytest.fixture(scope="module")
def comparison():
    return load_case("wet-end").compare()


def frame_of(comparison, label):
    return comparison.runs_of(label)[0].result.frame.drop_duplicates("time", keep="last").set_index("time")


def test_every_run_meets_its_tolerance(comparison):
    assert comparison.passed
    assert [run.result.warnings for run in comparison.runs] == [()] * 3


def test_the_three_plants_fit_together_at_rest(comparison):
    start = frame_of(comparison, "sticky valves").loc[:190]
    resting = {
        "approach.basis_weight": 0.0488,
        "approach.thick_stock_flow": 0.1308,
        "box.jet_speed": 15,
        "box.level": 0.5,
        "air_valve.mass_flow": 0.245,
        "tank.pressure": 74.696 * 6894.757,
    }
    for name, value in resting.items():
        assert start[name].to_numpy() == pytest.approx(value, rel=1e-3), name


def test_the_second_grade_satisfies_the_balances(comparison):
    end = frame_of(comparison, "ideal valves").loc[2700:].mean()
    assert (end["approach.basis_weight"], end["box.jet_speed"]) == pytest.approx((0.052, 15.3), rel=1e-3)
    # A choked vent passes air as the adiabatic cushion's pressure to the power (κ + 1) / 2κ.
    before, after = (101325 + 500 * speed**2 - 9810 * 0.5 for speed in (15, 15.3))
    assert end["air_valve.mass_flow"] == pytest.approx(0.245 * (after / before) ** (2.4 / 2.8), rel=1e-4)
    # White water of 0.487 % brings the chest's 3.95 % down to 3.5 %. The open valve passes 0.0655 m3/s.
    dilution = end["approach.thick_stock_flow"] * (3.95 - 3.5) / (3.95 - 0.487)
    assert end["dilution_valve.opening"] == pytest.approx(dilution / 0.0655, rel=0.01)


def test_a_sticky_stem_moves_only_by_slips(comparison):
    moves = np.abs(np.diff(frame_of(comparison, "sticky valves").loc[2000:, "stock_valve.opening"]))
    assert 0.02 <= moves.max() < 0.025
    assert np.count_nonzero(moves) < 0.05 * len(moves)


@pytest.mark.parametrize("metric", ["variation_light", "variation_heavy"])
def test_friction_costs_variation_and_knockers_win_most_of_it_back_for_travel(comparison, metric):
    sticky, ideal, knocked = (comparison.mean(metric, label) for label in comparison.labels)
    assert sticky > 2 * ideal
    assert ideal < knocked < (ideal + sticky) / 2
    assert comparison.mean("stock_travel", "knockers") > 10 * comparison.mean("stock_travel")


@pytest.mark.slow
@pytest.mark.parametrize("label", ["ideal valves", "knockers"])
def test_a_tighter_tolerance_moves_no_metric_by_two_percent(comparison, label):
    tighter = load_case("wet-end").variant(label).with_values({"simulation.tolerance": 1e-7})
    assert tighter.run().metrics == pytest.approx(comparison.runs_of(label)[0].metrics, rel=0.02)


@pytest.mark.slow
def test_hunting_paths_diverge_so_their_means_over_seeds_must_agree():
    case = load_case("wet-end")
    usual, tighter = (
        [
            case.with_values({"simulation.tolerance": tolerance, "simulation.seed": seed}).run().metrics
            for seed in SEEDS
        ]
        for tolerance in (1e-6, 1e-7)
    )
    for metric in usual[0]:
        values = np.array([[metrics[metric] for metrics in runs] for runs in (usual, tighter)])
        means, error = values.mean(axis=1), math.sqrt(values.var(axis=1, ddof=1).sum() / len(SEEDS))
        assert abs(means[0] - means[1]) < 3 * error, metric
