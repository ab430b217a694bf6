import pytest
from support.recomputed import misses
from wetend.cases.studies import zhang


def test_the_worked_example():
    expected = {
        "Process pole": "0.7788",
        "Process numerator": "0.2212",
        "Scans until a bump shows": "3.00",
        "Controller gain over 1 - α": "4.521",
        "Best α": "0.750",
        "Move variance at the best α": "2.052",
        "J at α = 0.25": "1.3917",
        "J at α = 0.5": "1.2083",
        "J at α = 0.75": "1.125",
        "J at α = 0.9": "1.2434",
    }
    assert not misses(zhang.worked_example_figures(), expected)


def test_the_mill_predictions():
    expected = {
        "Control time constant, controller one": "129.88",
        "Control time constant, controller two": "51.97",
        "Moves of two over one, truncated delays": "2.498",
        "Moves of two over one, rounded delays": "2.542",
        "Open-loop spectrum at ω = 0": "1.678e-4",
        "Open-loop spectrum at ω = π": "0.01523",
    }
    two_sigmas = {
        "one, truncated": (0.3652, 0.1681),
        "two, truncated": (0.3596, 0.4199),
        "one, rounded": (0.3652, 0.1681),
        "two, rounded": (0.3616, 0.4273),
        "one, exact": (0.3659, 0.1679),
        "two, exact": (0.3611, 0.4249),
    }
    figures = list(zhang.mill_figures())
    assert not misses(figures, expected)
    ours = {figure.name: figure.ours for figure in figures}
    # The readings of the delay differ by less than 1 %, so that would not tell them apart.
    for name, pair in two_sigmas.items():
        found = [ours[f"{signal} 2σ, controller {name} delays"] for signal in ("Profile", "Move")]
        assert found == pytest.approx(pair, abs=2e-4), name


def test_a_co_simulation_of_68_zones_has_the_predicted_variances():
    variances = [(figure.ours / 2) ** 2 for figure in zhang.simulated_figures()]
    assert variances == pytest.approx([(x / 2) ** 2 for x in (0.3652, 0.1681, 0.3596, 0.4199)], rel=0.03)


def test_the_medians_of_every_way_to_identify_the_disturbance():
    medians = {
        "one unbroken record": (-0.800, 0.1725),
        "one unbroken record, posterior residuals": (-0.806, 0.1715),
        "zones cascaded as in the paper": (-0.730, 0.1802),
        "cascaded, with offsets between zones": (-0.456, 0.228),
        "cascaded, means removed": (-0.787, 0.1744),
        "cascaded, means removed, posterior residuals": (-0.798, 0.1737),
        "restarted in each zone": (-0.771, 0.1756),
        "restarted, first 8 differences unused": (-0.797, 0.1719),
        "exact likelihood": (-0.812, 0.1706),
    }
    ours = {figure.name: figure.ours for figure in zhang.identification_figures()}
    for method, (c1, deviation) in medians.items():
        assert ours[f"c1, {method}"] == pytest.approx(c1, abs=0.015), method
        assert ours[f"σ, {method}"] == pytest.approx(deviation, rel=0.02), method
    # One zone's estimates scatter five times as widely, so the reference, a median of only 300 of them,
    # has a standard error of 0.018 itself. Ours is a median of 20,400.
    assert ours["c1, one zone alone"] == pytest.approx(-0.59, abs=2 * 0.018)
    assert ours["σ, one zone alone"] == pytest.approx(0.199, rel=0.02)
