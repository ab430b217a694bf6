"""The expected values come from a separate implementation of the valve and the loop, over ten seeds."""

import pytest
from support.recomputed import strays
from wetend.cases.studies import bergstrom_valves

# IAE, limited IAE, and the tolerance on a mean of five seeds.
SCORES = {
    1: {"PI-nominal": (11.30, 10.27, 0.7), "PI": (20.0, 17.3, 2), "pulse": (12.8, 10.2, 2)},
    2: {"PI-nominal": (12.54, 10.51, 0.7), "PI": (22.8, 18.3, 2), "pulse": (16.5, 11.3, 2)},
    3: {"PI-nominal": (11.11, 11.07, 0.7), "PI": (17.2, 16.3, 2.5), "pulse": (11.7, 11.5, 1.5)},
    4: {"PI-nominal": (12.6, 11.4, 0.8), "PI": (22.8, 19.3, 2), "pulse": (15.7, 11.7, 2.5)},
}
ESTIMATES = {
    "Test 1, final b1 for reversals": (66, 16.5),
    "Test 1, final b1 for further moves": (77, 19.25),
    "Test 1, final shortest pulse": (0.08, 0.03),
    "Test 1, final gain": (9.11, 0.15),
}


def test_open_loop():
    expected = {"Force after five small pulses": (534, 26.7)}
    for step, force in {1: 468, 2: 540, 3: 699, 4: 802}.items():
        expected[f"Force after the slip, step of {step} mm"] = (force, 50)
    widths = ("0.1", "0.2", "0.5", "1", "2")
    for width, onward, back in zip(
        widths, (11.8, 21.5, 39.2, 54.1, 71.4), (0, 0, 8.2, 33.0, 49.7), strict=True
    ):
        expected[f"Slide, pulse of {width} s"] = (onward, 2)
        expected[f"Slide on reversal, pulse of {width} s"] = (back, 5)
    assert not strays(bergstrom_valves.open_loop_figures(), expected)


@pytest.mark.parametrize("test", [1, *(pytest.param(test, marks=pytest.mark.slow) for test in (2, 3, 4))])
def test_closed_loop(test):
    expected = dict(ESTIMATES) if test == 1 else {}
    for controller, (iae, limited, tolerance) in SCORES[test].items():
        expected[f"Test {test}, {controller}: IAE"] = (iae, tolerance)
        expected[f"Test {test}, {controller}: limited IAE"] = (limited, tolerance)
    figures = list(bergstrom_valves.closed_loop_figures(test))
    assert not strays(figures, expected)
    ours = {figure.name: figure.ours for figure in figures}
    assert ours[f"Test {test}, pulse: IAE"] < 0.85 * ours[f"Test {test}, PI: IAE"]


@pytest.mark.slow
def test_with_large_steps_the_pulse_controller_is_the_worst():
    # The pulse controller's deviation from seed to seed is 14 here, so this is three standard errors.
    expected = {"PI-nominal": (20.7, 1), "PI": (34.0, 2), "pulse": (54, 19)}
    named = {f"Test 1 with large steps, {controller}: IAE": row for controller, row in expected.items()}
    assert not strays(bergstrom_valves.large_step_figures(), named)
